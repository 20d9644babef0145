"""A problem's designs and results among the rows of a sheet."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from microga_ray.problem.evaluations import Note, printable
from microga_ray.problem.schema import Schema
from microga_ray.problem.variables import Choice, Integer, Real, Variable
from microga_ray.storage import tables
from microga_ray.storage.sheets.sheet import Columns, Row

_FAILED = re.compile(
    r"\s*(fail(ed|ure)?|error|invalid|time(d )?out|crash(ed)?|diverged|(not |un)converged)\b",
    re.IGNORECASE,
)


def columns_of(schema: Schema, required: Iterable[str], units: dict[str, str]) -> Columns:
    needed, names = dict.fromkeys(required), [*schema.variables, *schema.outputs]
    numeric = {name for name in names if _is_numeric(schema.variables.get(name))}
    optional = [name for name in names if name not in needed]
    return Columns(list(needed), optional, numeric, units, aliases(schema))


def aliases(schema: Schema) -> dict[str, str]:
    """A history has columns of its own, such as `status`, and renames the user's of that name."""
    pairs = zip([*schema.variables, *schema.outputs], tables.history_names(schema), strict=True)
    return {name: alias for name, alias in pairs if alias != name}


def own_columns(others: Mapping[str, Any]) -> dict[str, str]:
    """The headers under which these columns have `id`, `status` and the history's other names."""
    return {name.lower(): name for name in others if name.lower() in tables.HISTORY_COLUMNS}


def failure_in(results: Iterable[Any], others: Mapping[str, Any]) -> Note | None:
    """If a word such as "failed" stands for a result, or under `status`."""
    own = {name: others[header] for name, header in own_columns(others).items()}
    for cell in (own.get("status"), *results):
        if isinstance(cell, str) and _FAILED.match(cell):
            status = cell if cell in ("invalid", "timeout", "crashed") else "error"
            return Note(status, printable(str(own.get("error") or cell).strip()))
    return None


def encode(schema: Schema, row: Row) -> list[float]:
    try:
        return schema.encode(row.values)
    except ValueError as error:
        raise ValueError(f"{row.place(culprit(schema, error))}: {error}") from None


def culprit(schema: Schema, error: ValueError) -> str | None:
    """The variable that `Schema.encode` could not read."""
    named = (name for name in schema.variables if str(error).startswith(f"variable {name!r}"))
    return next(named, None)


def check_blanks(schema: Schema, rows: list[Row]) -> None:
    for name, variable in schema.variables.items():
        if isinstance(variable, Choice) and {"", None} <= set(variable.labels):
            for row in (each for each in rows if each.values.get(name) == ""):
                raise ValueError(
                    f"{row.place(name)}: an empty {name!r} may be '' or None; use Parquet"
                )


def _is_numeric(variable: Variable | None) -> bool:
    if isinstance(variable, Choice):
        return set(map(type, variable.labels)) <= {int, float, type(None)}
    return isinstance(variable, Real | Integer | None)
