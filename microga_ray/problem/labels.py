"""Values that carry names: records, and the rows and tables of NumPy, pandas, Arrow and their kin.

They are known by their attributes, so none of those libraries is imported.
"""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

_NUMBERED = re.compile(r"[xfgh]\d+")  # the names that stand for places


@dataclasses.dataclass(frozen=True)
class Record:
    """Values that have an order and labels. The labels need not be text, nor distinct."""

    labels: list[Any]
    values: list[Any]


def by_name(given: Any, names: Iterable[str]) -> Any:
    """What carries names as a mapping, and anything else as it is.

    A record goes by position, as a list, only if none of its labels speaks against that.
    """
    if isinstance(given, Mapping) or (record := as_record(given)) is None:
        return given
    wanted = list(names)
    if not set(wanted) <= set(record.labels) and _agrees_by_position(record.labels, wanted):
        return record.values
    for name in wanted:
        if record.labels.count(name) > 1:
            raise ValueError(f"{record.labels.count(name)} values are called {name!r}; keep one")
    return dict(zip(record.labels, record.values, strict=True))


def as_record(given: Any) -> Record | None:
    """The fields of a record, or the columns of a table. None if it has no labels."""
    if isinstance(given, Record):
        return given
    if hasattr(given, "_asdict"):
        return _of_mapping(given._asdict())
    if dataclasses.is_dataclass(given):
        fields = dataclasses.fields(given)
        return _of_mapping({field.name: getattr(given, field.name) for field in fields})
    if isinstance(given, SimpleNamespace):
        return _of_mapping(vars(given))
    if isinstance(given, np.ndarray | np.void):
        return _of_mapping({name: given[name] for name in given.dtype.names or ()})
    return _of_library(given)


def as_rows(given: Any) -> Any:
    """A table, or a dict of columns, as a list of rows. Anything else as it is."""
    record = _of_mapping(given) if isinstance(given, Mapping) else as_record(given)
    if record is None or not all(isinstance(plain(each), list) for each in record.values):
        return given
    columns = [plain(each) for each in record.values]
    if len(set(map(len, columns))) > 1:
        raise ValueError("the columns differ in length")
    rows = [Record(record.labels, list(cells)) for cells in zip(*columns, strict=True)]
    if isinstance(given, Mapping):
        return [dict(zip(row.labels, row.values, strict=True)) for row in rows]
    return rows


def is_table(given: Any) -> bool:
    """Whether labels belong to columns, unlike those of a record whose fields hold lists."""
    if isinstance(given, np.ndarray):
        return bool(given.dtype.names) and given.ndim > 0
    return len(getattr(given, "shape", ())) == 2 or is_column(given)


def is_column(given: Any) -> bool:
    """Whether this is a column of Arrow or Polars, whose cells may be records."""
    has_cells = hasattr(given, "to_pylist") or hasattr(given, "to_list")
    return has_cells and not hasattr(given, "iloc") and not hasattr(given, "columns")


def plain(value: Any) -> Any:
    """An array or a scalar of any library as Python's own, with None for what is marked missing."""
    if type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return None
    if hasattr(value, "coords") and hasattr(value, "shape"):  # xarray
        value = np.asarray(value)
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "mM":
        return value.astype(str).tolist()  # as a bare count, a time would lose its unit
    for method in ("tolist", "to_list", "to_pylist", "as_py"):
        if hasattr(value, method):
            return getattr(value, method)()
    return value


def is_misplaced(label: Any, place: int, names: list[str]) -> bool:
    """Whether a label is, in any case, one of the names other than that of its place."""
    same = [at for at, name in enumerate(names) if name.casefold() == str(label).casefold()]
    return bool(same) and place not in same


def _agrees_by_position(labels: list[Any], names: list[str]) -> bool:
    if not any(isinstance(label, str) for label in labels):
        return True
    if len(labels) < len(names) or any(
        is_misplaced(label, place, names) for place, label in enumerate(labels)
    ):
        return False
    return all(
        _NUMBERED.fullmatch(name) or name.casefold() == str(label).casefold()
        for name, label in zip(names, labels, strict=False)
    )


def _of_mapping(mapping: Mapping[Any, Any]) -> Record | None:
    return Record(list(mapping), list(mapping.values())) if mapping else None


def _of_library(given: Any) -> Record | None:
    if hasattr(given, "iloc"):  # pandas
        labels = list(given.keys())
        if given.ndim == 1:
            return Record(labels, given.tolist())
        return Record(labels, [given.iloc[:, at] for at in range(len(labels))])
    if hasattr(given, "column_names"):  # Arrow
        return Record(given.column_names, given.columns)
    if hasattr(given, "get_columns"):  # Polars
        return Record(given.columns, given.get_columns())
    if hasattr(given, "coords") and hasattr(given, "shape"):  # xarray
        for axis in reversed(given.dims):
            if all(isinstance(label, str) for label in given[axis].values.tolist()):
                labels = given[axis].values.tolist()
                return Record(labels, [given.isel({axis: at}) for at in range(len(labels))])
    elif hasattr(given, "keys") and hasattr(given, "__getitem__"):  # such as a database's row
        return _of_mapping({key: given[key] for key in list(given.keys())})
    return None
