"""Reading what an objective returns, by the same rules in every form.

What carries names is read by name, what is marked as missing becomes NaN, and what is not a real
number is refused.
"""

import json
import math
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.problem import labels
from microga_ray.problem.evaluations import InvalidReturnError, Note, failure, printable
from microga_ray.problem.labels import plain

# The types that are real numbers whatever their value.
REALS = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_})
_MOST_EXTRAS = 500


def read_return(names: list[str], value: Any) -> tuple[list[float], dict[str, Any]]:
    """The outputs of one evaluation in the order of `names`, and the extras."""
    if value is None:
        raise InvalidReturnError(f"the objective returned nothing; return {_wanted(names)}")
    value = value if type(value) is dict else _by_name(names, _lone_row(value))
    if type(value) is dict or isinstance(value, Mapping):
        _check_keys(names, value)
        extras = {key: each for key, each in value.items() if key not in names}
        return [_number(name, value[name]) for name in names], extras and _cells(extras)
    items = _flatten(value, names, [])
    if len(items) == 1 and _is_missing(items[0]):
        items *= len(names)
    if len(items) != len(names):
        shown = reprlib.repr(value)
        raise InvalidReturnError(
            f"the objective returned {len(items)} values; return {_wanted(names)}\nIt gave {shown}"
        )
    return [_number(name, item) for name, item in zip(names, items, strict=True)], {}


def read_batch(names: list[str], value: Any, count: int) -> tuple[Floats, dict[int, Note]]:
    """Like `read_return`, for a vectorised call on `count` designs. A bad row fails alone."""
    if type(value) is not np.ndarray or value.dtype.names:
        value = _columns_by_name(names, value)
    if isinstance(value, Mapping):
        _check_keys(names, value)
        outputs, failed = _read_blocks(names, tuple(value[name] for name in names), count)
        extras = {key: each for key, each in value.items() if key not in names}
        return outputs, _extras_by_row(extras, count) | failed
    if isinstance(value, list) and len(value) == count:
        return _read_rows(names, value)
    return _read_blocks(names, value, count)


def pair_up(designs: Any, results: Any) -> list[tuple[Any, Any]]:
    """The arguments of `tell`, which are one design and its result, or several of each."""
    designs = labels.as_rows(designs) if labels.is_table(designs) else designs
    if _is_labelled(designs) or not np.iterable(designs):
        return [(designs, results)]
    if (designs := list(designs)) and not (_is_labelled(designs[0]) or np.ndim(designs[0])):
        return [(designs, results)]
    if len(designs) != len(results := labels.as_rows(results)):
        raise ValueError(f"{len(designs)} designs came with {len(results)} results")
    return list(zip(designs, results, strict=True))


def _is_labelled(value: Any) -> bool:
    record = labels.as_record(value)
    is_named = record and any(isinstance(label, str) for label in record.labels)
    return isinstance(value, Mapping | labels.Record) or bool(is_named)


def _wanted(names: list[str]) -> str:
    listed = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
    return f"{len(names)} ({listed})"


def _lone_row(value: Any) -> Any:
    """The row of a table that has just one."""
    rows = plain(labels.as_rows(value)) if labels.is_table(value) else value
    return rows[0] if isinstance(rows, list) and len(rows) == 1 and rows[0] is not None else value


def _by_name(names: list[str], value: Any) -> Any:
    """A mapping, or else something that goes by position."""
    if type(value) in (tuple, list) and len(value) == len(names):
        own = [getattr(each, "name", None) for each in value]  # as a column of pandas has
        if all(isinstance(name, str) for name in own) and set(own) == set(names):
            return dict(zip(own, value, strict=True))
    try:
        return labels.by_name(value, names)
    except ValueError as error:
        raise InvalidReturnError(str(error)) from None


def _check_keys(names: list[str], value: Mapping[Any, Any]) -> None:
    for name in names:
        if name not in value:
            keys = reprlib.repr(list(value))
            raise InvalidReturnError(
                f"the objective returned no {name!r}, only {keys}; add that key"
            )


def _flatten(value: Any, names: list[str], items: list[Any]) -> list[Any]:
    """Add the single values within `value` to `items`."""
    if type(value) in REALS:
        items.append(value)
    elif not isinstance(value, Mapping) and (record := labels.as_record(value)):
        for label, each in zip(record.labels, record.values, strict=True):
            _check_place(label, len(items), names)
            _flatten(each, names, items)
    elif isinstance(value := plain(value), tuple | list):
        for each in value:
            _flatten(each, names, items)
    else:
        items.append(value)
    return items


def _check_place(label: Any, place: int, names: list[str]) -> None:
    if labels.is_misplaced(label, place, names):
        raise InvalidReturnError(
            f"the objective returned {label!r} as value {place + 1}; "
            f"return a dict, or {_wanted(names)} in that order"
        )


def _is_missing(item: Any) -> bool:
    return item is None or (isinstance(item, float | np.floating) and math.isnan(item))


def _number(name: str, value: Any) -> float:
    if type(value) in REALS and type(value) is not int:  # which may be too large
        return float(value)
    try:
        (item,) = _flatten(value, [], [])
        if isinstance(item, str | bytes | complex | np.complexfloating):
            raise TypeError
        return math.nan if item is None else float(item)
    except (TypeError, ValueError, OverflowError):
        raise InvalidReturnError(
            f"{name!r} is {reprlib.repr(value)}; return one real number"
        ) from None


def _columns_by_name(names: list[str], value: Any) -> Any:
    """A mapping of columns, a tuple of columns or blocks, a list of rows, or an array."""
    is_series = hasattr(value, "iloc") and value.ndim == 1
    # The labels of a Series are those of the designs, unless they are all of the outputs.
    if labels.is_column(value) or (is_series and not set(names) <= set(value.index)):
        return plain(value)
    named = _by_name(names, value)
    return tuple(named) if isinstance(named, list) and named is not value else named


def _read_rows(names: list[str], rows: list[Any]) -> tuple[Floats, dict[int, Note]]:
    outputs, notes = np.full((len(rows), len(names)), np.nan), {}
    for row, value in enumerate(rows):
        try:
            outputs[row], extras = read_return(names, value)
        except InvalidReturnError as error:
            notes[row] = failure(error)
        else:
            notes.update({row: Note(extras=extras)} if extras else {})
    return outputs, notes


def _read_blocks(names: list[str], value: Any, count: int) -> tuple[Floats, dict[int, Note]]:
    """Read an array, or columns and blocks such as F and G that stand side by side."""
    try:
        cells = _side_by_side(names, value) if isinstance(value, tuple | list) else _array(value)
    except InvalidReturnError:
        raise
    except (TypeError, ValueError):
        cells = np.empty(())
    if not cells.ndim:
        raise InvalidReturnError(
            f"the vectorised objective returned {reprlib.repr(value)}; "
            f"return rows of {_wanted(names)} for {count} designs"
        )
    if cells.shape != (count, len(names)) and (cells.shape, len(names)) != ((count,), 1):
        raise InvalidReturnError(
            f"the vectorised objective returned shape {cells.shape} for {count} designs; "
            f"return shape {(count, len(names))}, with rows of {_wanted(names)}"
        )
    if cells.dtype == object:
        return _read_rows(names, cells.tolist())
    return cells.reshape(count, -1), {}


def _side_by_side(names: list[str], blocks: Any) -> np.ndarray[Any, Any]:
    arrays: list[np.ndarray[Any, Any]] = []
    for block in blocks:
        if labels.is_table(block) and (record := labels.as_record(block)):
            width = sum(each.shape[1] if each.ndim > 1 else 1 for each in arrays)
            for place, label in enumerate(record.labels, width):
                _check_place(label, place, names)
            arrays += map(_array, record.values)
        else:
            arrays.append(_array(block))
    return np.column_stack(arrays)


def _array(value: Any) -> np.ndarray[Any, Any]:
    """Floats if there are only real numbers. Else objects, which have to be read one by one."""
    if not isinstance(value, tuple | list | np.ma.MaskedArray):
        array = np.asarray(value)
        if array.dtype.kind in "biuf":
            return np.asarray(array, float)
    return np.array(plain(value), object)


def _extras_by_row(extras: dict[Any, Any], count: int) -> dict[int, Note]:
    """An extra is a column, or one value for all designs."""
    columns = {
        key: each if isinstance(each, tuple | list) and len(each) == count else [each] * count
        for key, each in zip(extras, map(plain, extras.values()), strict=True)
    }
    return {
        row: Note(extras=_cells(dict(zip(columns, cells, strict=True))))
        for row, cells in enumerate(zip(*columns.values(), strict=True))
    }


def _cells(extras: dict[Any, Any]) -> dict[str, Any]:
    return {printable(str(key)): _cell(extras[key]) for key in list(extras)[:_MOST_EXTRAS]}


def _cell(value: Any) -> Any:
    """An extra as a table holds it: a number, a boolean, text or nothing."""
    value = value if type(value) in (float, int, str) else plain(value)
    if value is None or type(value) in (bool, float) or (type(value) is int and abs(value) < 2**63):
        return value
    try:
        text = json.dumps(value) if isinstance(value, list | tuple | dict) else str(value)
    except (TypeError, ValueError):
        text = str(value)
    return printable(text, 100_000)
