"""Tables as files for other programs."""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from microga_ray import checks
from microga_ray.storage.sheets.delimited import write_csv
from microga_ray.storage.sheets.units import with_unit


def export(table: pa.Table, path: Path, units: Mapping[str, str]) -> Path:
    """Only a workbook is for people, so only its headers show the `units`."""
    kind = checks.one_of("file type", path.suffix.lower(), [".csv", ".json", ".parquet", ".xlsx"])
    path.parent.mkdir(parents=True, exist_ok=True)
    if kind == ".parquet":
        pq.write_table(table, path)
    elif kind == ".json":
        path.write_text(to_json(table.to_pylist()) + "\n", encoding="utf-8")
    elif kind == ".xlsx":
        from microga_ray.storage.sheets import workbook  # noqa: PLC0415 - openpyxl

        checks.whole("the number of rows in a workbook", len(table), 0, workbook.MOST_ROWS)
        header = [with_unit(name, units.get(name)) for name in table.column_names]
        path.write_bytes(workbook.to_workbook(header, _rows(table)))
    else:  # with a byte-order mark, by which Excel knows UTF-8
        with open(path, "w", encoding="utf-8-sig", newline="") as file:
            write_csv(file, table.column_names, _rows(table))
    return path


def to_json(value: Any) -> str:
    """Strict JSON, with null for what is not finite."""
    return json.dumps(_finite(value), indent=1, allow_nan=False, default=str)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _rows(table: pa.Table) -> Iterator[Any]:
    for batch in table.to_batches(2**14):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)
