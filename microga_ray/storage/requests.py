"""The designs that were asked for, by id.

A result names its request in the history's column `ask_id`. So a request is told exactly if its
result is saved, and a kill cannot leave the two apart.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.problem.schema import Schema

if TYPE_CHECKING:
    import pyarrow as pa

FIRST_ID = 1001  # not to be taken for the number of a row, or for an id in the history


@dataclass
class Request:
    id: int
    genes: Floats
    asked_at: float  # seconds since 1970
    is_given_up: bool = False
    answer: int | None = None  # its result's id in the history

    @property
    def is_pending(self) -> bool:
        return self.answer is None and not self.is_given_up


def id_column(schema: Schema) -> str:
    return _free("ask_id", schema)


def genes_of(schema: Schema, requests: list[Request]) -> Floats:
    return np.array([each.genes for each in requests], float).reshape(-1, len(schema.genes))


def to_table(schema: Schema, requests: list[Request]) -> "pa.Table":
    from microga_ray.storage import tables  # noqa: PLC0415 - Arrow

    table = tables.variables_table(schema, genes_of(schema, requests))
    own = {
        "ask_id": [each.id for each in requests],
        "asked_at": [each.asked_at for each in requests],
        "given_up": [each.is_given_up for each in requests],
    }
    for at, (name, values) in enumerate(own.items()):
        table = table.add_column(at, _free(name, schema), [values])
    return table


def from_table(schema: Schema, table: "pa.Table", history: "pa.Table") -> list[Request]:
    from microga_ray.storage import tables  # noqa: PLC0415 - Arrow

    genes = tables.read_designs(schema, table.select(list(schema.variables))).genes
    ids, times, given_up = (column.to_pylist() for column in table.columns[:3])
    named = history[name].to_pylist() if (name := id_column(schema)) in history.column_names else []
    answers = {request: row for row, request in enumerate(named)}
    rows = zip(ids, genes, times, given_up, strict=True)
    return [Request(*row, answers.get(row[0])) for row in rows]


def _free(name: str, schema: Schema) -> str:
    is_taken = name in schema.variables or name in schema.outputs
    return _free(f"{name}_", schema) if is_taken else name
