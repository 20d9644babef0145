"""Sorting given rows into results, designs to evaluate and what no longer fits, and saying so."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from microga_ray import checks
from microga_ray.problem.evaluations import Evaluations, Note, concatenate
from microga_ray.problem.labels import plain
from microga_ray.problem.region import Region
from microga_ray.storage.initial.sources import GivenRow, rows_of
from microga_ray.storage.run_data import RunData
from microga_ray.storage.sheets import designs
from microga_ray.storage.tables import HISTORY_COLUMNS

_NO_LONGER_ALLOWED = ("is outside the bounds", "is not one of", "plus whole steps")
_NAMES_SHOWN = 12


@dataclass
class WarmStart:
    designs: Evaluations
    left_out: Counter[str] = field(default_factory=Counter)  # by reason
    ignored: dict[str, None] = field(default_factory=dict)  # columns

    def account(self, outputs: list[str]) -> str:
        """What became of the rows."""
        given = self.designs
        missing, waiting = ~np.isfinite(given.outputs), ~given.evaluated
        taken = int((~waiting).sum())
        parts = [f"took {_count(taken - given.failures, 'result')}"]
        parts[0] += f" and {_count(given.failures, 'failure')}" if given.failures else ""
        if waiting.any():
            lacking = [name for name, gaps in zip(outputs, missing.T) if gaps[waiting].any()]  # noqa: B905
            count = _count(int(waiting.sum()), "design")
            parts.append(f"{count} will be evaluated, for lack of {_listed(lacking)}")
        parts += [f"left out {_count(n, 'row')} {why}" for why, n in self.left_out.items()]
        if self.ignored:
            parts.append(f"ignored the columns {_listed(list(self.ignored))}")
        return "; ".join(parts)


def read_initial(region: Region, source: Any, assume: Mapping[str, Any] | None = None) -> WarmStart:
    """`assume` has the values of variables that `source` lacks."""
    schema, assumed = region.schema, _checked(region, assume or {})
    unconditional = [name for name, each in schema.variables.items() if each.when is None]
    start, is_run = WarmStart(schema.no_evaluations), isinstance(source, RunData)
    genes, outputs, notes = [], list[list[float]](), {}
    unfit: dict[str | None, list[str]] = {}  # what is wrong with rows, by variable
    for row in rows_of(schema, source, [name for name in unconditional if name not in assumed]):
        design, results, note = _split(region, row, assumed)
        try:
            genes.append(schema.encode(design))
        except ValueError as error:
            name = designs.culprit(schema, error)
            was_evaluated = is_run or note or np.isfinite(results).all()
            if not was_evaluated or not any(each in str(error) for each in _NO_LONGER_ALLOWED):
                raise ValueError(f"{row.place(name)}: {error}") from None
            unfit.setdefault(name, []).append(f"{row.place(name)}: {error}")
            continue
        if note:
            notes[len(outputs)] = note
        outputs.append(results)
        start.ignored |= {name: None for name in row.others if name not in HISTORY_COLUMNS}
    for errors in unfit.values():
        if not genes:
            raise ValueError(f"no design lies within this problem's bounds, as in {errors[0]}")
        start.left_out[f"that the problem does not allow ({errors[0]})"] = len(errors)
    if genes:
        start.designs = Evaluations(np.array(genes, float), np.array(outputs, float), notes)
        start.designs = distinct(_within(region, start.designs, start.left_out))
    return start


def merge(stored: Evaluations, given: Evaluations) -> Evaluations:
    """The initial designs of a resumed run. A row that is given anew replaces the stored one.

    It is known by its design or by its results, since either may have been corrected.
    """
    designs = set(map(tuple, given.genes[given.evaluated].tolist()))
    results = set(map(tuple, given.outputs.tolist()))  # NaN equals nothing
    rows = zip(map(tuple, stored.genes.tolist()), map(tuple, stored.outputs.tolist()), strict=True)
    kept = [at for at, row in enumerate(rows) if row[0] not in designs and row[1] not in results]
    return distinct(concatenate([stored.take(kept), given]))


def distinct(given: Evaluations) -> Evaluations:
    """In order, each result once. A design with none stays once, and only if it has no other."""
    complete = np.isfinite(given.outputs).all(axis=1)
    rank = np.where(complete, 0, np.where(given.evaluated, 1, 2))
    order = np.argsort(rank, kind="stable")
    first_of_design = order[np.unique(given.genes[order], axis=0, return_index=True)[1]]
    results = np.hstack([given.genes, given.outputs])[complete]
    first_of_result = np.flatnonzero(complete)[np.unique(results, axis=0, return_index=True)[1]]
    return given.take(np.union1d(first_of_design, first_of_result).tolist())


def _checked(region: Region, assume: Any) -> dict[str, Any]:
    if not isinstance(assume, Mapping):
        raise TypeError(f"assume must map variables to their earlier values, not {assume!r}")
    for name, value in assume.items():
        checks.one_of("variable", name, region.schema.variables, "assume")
        with checks.about(f"assume {name!r}"):
            region.schema.variables[name].encode(value)
    return dict(assume)


def _split(
    region: Region, row: GivenRow, assumed: dict[str, Any]
) -> tuple[Any, list[float], Note | None]:
    """A row's design, its results, and its failure or extras."""
    design, names = row.values, region.schema.outputs
    cells: list[Any] = [None] * len(names)
    if isinstance(design, Mapping):
        design, cells = assumed | dict(design), [plain(design.get(name)) for name in names]
    elif np.iterable(design) and len(both := list(design)) == len(region.schema.genes) + len(names):
        design, cells = both[: -len(names)], [plain(cell) for cell in both[-len(names) :]]
    note = row.note or designs.failure_in(cells, row.others)
    if note and note.failed:
        return design, [math.nan] * len(names), note
    results = []
    for name, cell in zip(names, cells, strict=True):
        try:
            results.append(math.nan if cell is None else float(cell))
        except (TypeError, ValueError):
            text = f"{name!r} is {cell!r}; give a number, 'failed', or nothing"
            raise ValueError(f"{row.place(name)}: {text}") from None
    return design, results, note if note and (note.extras or note.error) else None


def _within(region: Region, given: Evaluations, left_out: Counter[str]) -> Evaluations:
    """Less those that break a requirement. Those yet to be evaluated are rounded for the solver."""
    if given.failures == len(given.genes):
        left_out["that all failed, since the objective may have been mended"] = given.failures
        return given.take([])
    waiting = ~given.evaluated
    given.genes[waiting] = region.canonical(given.genes[waiting])
    broken = region.broken(given.genes)
    left_out.update(f"for breaking {each!r}" for each in broken if each)
    return given.take([row for row, requirement in enumerate(broken) if not requirement])


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(map(repr, names[:_NAMES_SHOWN])) + more
