"""What a filled-in sheet adds to a run, and what it corrects. Nothing is changed here."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from microga_ray.problem.evaluations import Evaluations, Note, Told, concatenate
from microga_ray.problem.region import Region
from microga_ray.storage.requests import Request, id_column
from microga_ray.storage.sheets import designs, rounded
from microga_ray.storage.sheets.batch import BatchRow

_DIGITS = 13  # that survive any spreadsheet


@dataclass
class SheetChanges:
    new: list[Told] = field(default_factory=list)
    corrected: dict[int, Told] = field(default_factory=dict)  # by id in the history
    given_up: list[Request] = field(default_factory=list)
    known: int = 0  # rows that were told before
    remarks: list[str] = field(default_factory=list)


class Comparison:
    def __init__(
        self,
        region: Region,
        asked: list[Request],
        history: Evaluations,
        initial: Evaluations | None,
    ) -> None:
        self.region, self.schema, self.first_initial = region, region.schema, len(history.genes)
        given = initial.take(np.flatnonzero(initial.evaluated).tolist()) if initial else None
        self.history = concatenate([history, given]) if given else history
        self.requests = {each.id: each for each in asked}
        self.saved: dict[str, list[int]] = defaultdict(list)  # history ids, by design
        for at, genes in enumerate(self.history.genes.tolist()):
            self.saved[_key(genes)].append(at)
        self.changes = SheetChanges()

    def of(self, rows: list[BatchRow]) -> SheetChanges:
        """Each request and each saved result answers for one row, the surest matches first."""
        for row in _one_for_each_id(rows):
            self._with_request(row, self._request(row))
        others = [row for row in rows if row.id is None and not self._is_saved(row)]
        for row in others:
            if request := self._pending_like(row):
                self._with_request(row, self.requests.pop(request.id))
            else:
                self._without_request(row)
        return self.changes

    def _request(self, row: BatchRow) -> Request:
        if row.id not in self.requests:
            header = designs.own_columns(row.cells.others)["id"]
            raise ValueError(
                f"{row.cells.place(header)}: no design with the id {row.id} was asked for in this "
                "run; leave the id empty in a row of your own"
            )
        return self.requests.pop(row.id)

    def _with_request(self, row: BatchRow, request: Request) -> None:
        genes, remarks = rounded.as_evaluated(self.region, request, row.cells)
        told = Told(genes, row.outputs, row.note, request.id)
        if request.answer is not None:
            same_design = self.saved[_key(self.history.genes[request.answer].tolist())]
            if request.answer in same_design:
                same_design.remove(request.answer)
            if row.state == "evaluated":
                self._compare(row, told, request.answer)
            elif row.state != "empty":
                self._remark(row, "keeps its saved results; to withdraw them, write 'failed'")
        elif row.state == "evaluated":
            self.changes.new.append(told)
            for remark in remarks:
                self._remark(row, remark)
        elif row.state == "given up" and request.is_pending:
            self.changes.given_up.append(request)
        elif row.state == "partial":
            self._remark(row, f"lacks {self._lacking(row)}, so it is not taken yet")

    def _without_request(self, row: BatchRow) -> None:
        genes = designs.encode(self.schema, row.cells)
        if row.state != "evaluated":
            self._remark(row, f"has no id and lacks {self._lacking(row)}, so it is not taken")
        elif saved := self.saved[_key(genes)]:
            self._compare(row, Told(genes, row.outputs, row.note), saved.pop(0))
        else:
            for requirement in filter(None, self.region.broken(np.array([genes], float))):
                raise ValueError(f"{row.cells.place()}: it breaks the requirement {requirement!r}")
            self.changes.new.append(Told(genes, row.outputs, row.note))

    def _is_saved(self, row: BatchRow) -> bool:
        """Whether a row without an id is in the history as it stands."""
        try:
            saved = self.saved[_key(self.schema.encode(row.cells.values))]
        except ValueError:  # rounded past a bound, or told before the bounds were narrowed
            cells, genes = row.cells.values, self.history.genes
            like = (each for each in self.saved.values() if each)
            like = (
                e for e in like if rounded.is_rounding_of(self.schema, cells, genes[e[0]].tolist())
            )
            saved = next(like, [])
        for at in saved if row.state == "evaluated" else ():
            if not self._differences(Told([], row.outputs, row.note), at):
                saved.remove(at)
                self.changes.known += 1
                return True
        return False

    def _pending_like(self, row: BatchRow) -> Request | None:
        like = [each for each in self.requests.values() if each.answer is None]
        like = [each for each in like if self._is_like(row, each)]
        if len({_key(each.genes.tolist()) for each in like}) > 1:
            raise ValueError(
                f"{row.cells.place()}: this may be design {like[0].id} or {like[1].id}; "
                "give it its id in a column `id`"
            )
        return like[0] if like else None

    def _is_like(self, row: BatchRow, request: Request) -> bool:
        """Where a sheet has ids, a row without one is the user's own unless all digits agree."""
        genes = request.genes.tolist()
        if "id" not in designs.own_columns(row.cells.header.others):
            return rounded.is_rounding_of(self.schema, row.cells.values, genes)
        return _key(designs.encode(self.schema, row.cells)) == _key(genes)

    def _compare(self, row: BatchRow, told: Told, at: int) -> None:
        was, note = self.history.genes[at].tolist(), self.history.notes.get(at, Note())
        before, after = self.schema.designs(np.array([was, told.genes], float))
        moved = [name for name in after if not _same(before[name], after[name])]
        differences = self._differences(told, at)
        differences += [f"{name} was {before[name]}, is now {after[name]}" for name in moved]
        if not differences:
            self.changes.known += 1
            return
        if at >= self.first_initial:
            raise ValueError(
                f"{row.cells.place()}: this design came with the initial results "
                f"({differences[0]}); correct it there, and give those as initial again"
            )
        extras = (note.extras or {}) | (told.note.extras or {})
        extras = extras if told.note.status == "ok" else {}
        answered = (each.id for each in self.requests.values() if each.answer == at)
        extras[id_column(self.schema)] = told.request or next(answered, None)
        self.changes.corrected[at] = told._replace(note=told.note._replace(extras=extras))
        self._remark(row, f"is corrected: {'; '.join(differences)}")

    def _differences(self, told: Told, at: int) -> list[str]:
        note, names = self.history.notes.get(at, Note()), self.schema.outputs
        if (failed := told.note.status != "ok") != (note.status != "ok"):
            return ["it had results, and has now failed" if failed else "it now has results"]
        was = dict(zip(names, self.history.outputs[at].tolist(), strict=True)) | (note.extras or {})
        now = dict(zip(names, told.outputs, strict=True)) | (told.note.extras or {})
        # An extra with a name that the history has for itself is saved under another.
        was |= {name: was[f"{name}_value"] for name in now.keys() - was if f"{name}_value" in was}
        changed = [name for name in now if not (failed or _same(was.get(name), now[name]))]
        return [f"{name} was {was.get(name, 'empty')}, is now {now[name]}" for name in changed]

    def _lacking(self, row: BatchRow) -> str:
        cells = row.cells.values
        return ", ".join(name for name in self.schema.outputs if not isinstance(cells[name], float))

    def _remark(self, row: BatchRow, text: str) -> None:
        self.changes.remarks.append(f"{row.cells.place()}{f' (id {row.id})' * bool(row.id)} {text}")


def _one_for_each_id(rows: list[BatchRow]) -> list[BatchRow]:
    found: dict[int, BatchRow] = {}
    for row in rows:
        if row.id is None:
            continue
        first = found.setdefault(row.id, row)
        same = repr((first.cells.values, *first[2:])) == repr((row.cells.values, *row[2:]))
        if first.state == "empty":
            found[row.id] = row
        elif row.state != "empty" and not same:
            raise ValueError(
                f"{row.cells.place()}: the id {row.id} is also in {first.cells.place()}, with "
                "other values; empty the id in a repeat, or delete one row"
            )
    return list(found.values())


def _key(genes: list[float]) -> str:
    return " ".join(f"{gene + 0.0:.{_DIGITS}g}" for gene in genes)


def _same(was: Any, now: Any) -> bool:
    """A column of extras holds numbers as text once any of its cells is text."""
    try:
        return math.isclose(float(was), float(now), rel_tol=1e-13) or str(was) == str(now)
    except (TypeError, ValueError):
        return str(was).casefold() == str(now).casefold()
