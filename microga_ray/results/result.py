"""What a run found."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from microga_ray import catalog
from microga_ray.arrays import Floats
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.schema import Schema

if TYPE_CHECKING:
    import pyarrow as pa
    from plotly.graph_objects import Figure

History = Callable[[], "pa.Table"]
ByObjective = Mapping[str, float] | Sequence[float] | Floats


class Result:
    """The outcome of `optimize`, or of `load`.

    Attributes
    ----------
    evaluations, failures
        Calls of the objective, and how many of those gave no result.
    seconds
        How long the run took, without starting its workers.
    status
        ``finished``, ``exhausted``, ``stalled``, ``stopped`` (by the callback), ``infeasible``,
        ``interrupted``, ``failed`` or ``running``.
    seed, screening
        What the run used, also where it chose for itself.

    Examples
    --------
    >>> from microga_ray import optimize
    >>> result = optimize("bnh", evaluations=300, seed=1)
    >>> result.front.column_names
    ['x1', 'x2', 'f1', 'f2', 'g1', 'g2']
    >>> result.pick(limits={"f1": "<= 50"})["f1"] <= 50
    True
    """

    def __init__(
        self,
        schema: Schema,
        info: dict[str, Any],
        front: Evaluations,
        closest: Evaluations,
        fronts: dict[int, Floats],
        history: History | None,
    ) -> None:
        self.schema, self._info, self._front, self._closest = schema, info, front, closest
        self._fronts, self._history = fronts, history
        self._folder: str | None = None
        self._signal = 0  # what interrupted the run
        self.evaluations: int = info["evaluations"]
        self.failures: int = info["failures"]
        self.seconds: float = info["seconds"]
        self.status: str = info["status"]
        self.seed: int = info["seed"]
        self.screening: bool = bool(info["screening"])

    @cached_property
    def front(self) -> "pa.Table":
        """The feasible nondominated designs, from the best in the first objective on."""
        from microga_ray.storage import tables

        return tables.designs_table(self.schema, self._front)

    @cached_property
    def least_violating(self) -> "pa.Table":
        """Where nothing is feasible, the ten designs that came closest."""
        from microga_ray.storage import tables

        return tables.designs_table(self.schema, self._closest)

    @cached_property
    def history(self) -> "pa.Table | None":
        """A row for each evaluation. None unless the run had an `output` or ``history=True``."""
        return self._history and self._history()

    @property
    def X(self) -> np.ndarray[Any, Any]:
        """The front's variables: floats if all are numbers, else objects. Lists are spread out."""
        genes, places = self._front.genes, self.schema.places
        blocks = [
            each.array(genes[:, places[name]]) for name, each in self.schema.variables.items()
        ]
        kind = float if all(block.dtype.kind in "biuf" for block in blocks) else object
        return np.column_stack([block.astype(kind) for block in blocks])

    @property
    def F(self) -> Floats:
        """The front's objectives, in the user's signs."""
        return self._front.outputs[:, : len(self.schema.objectives)].copy()

    def pick(
        self,
        *,
        weights: ByObjective | None = None,
        target: ByObjective | None = None,
        limits: Mapping[str, Any] | None = None,
    ) -> dict[str, Any]:
        """One design of the front: the knee, unless `weights` or a `target` say otherwise.

        Parameters
        ----------
        weights
            The importance of each objective, once all are scaled to the front's extent.
        target
            Values to come closest to, in the objectives' own units.
        limits
            Consider only designs within these, such as ``{"mass": "<= 12"}``.
        """
        from microga_ray.results.picking import pick

        row = pick(self.schema, self.F, weights, target, limits)
        design = self.schema.designs(self._front.genes[row : row + 1])[0]
        return dict(self.front.slice(row, 1).to_pylist()[0] | design)

    def hypervolume(self, reference: ByObjective | None = None) -> float:
        """The volume between the front and a `reference` point in the objectives' own units.

        Without one, the true front (or else this one) is scaled from 0 to 1, and the point is 1.1.
        """
        from microga_ray import indicators
        from microga_ray.results.picking import by_objective

        signs = self.schema.signs
        if reference is not None:
            point = by_objective(self.schema, reference, "reference", missing=None)
            return indicators.hypervolume(self.F * signs, point * signs)
        return self._hypervolumes()[self.evaluations]

    def igd_plus(self, reference: Any = None) -> float:
        """IGD+ to a `reference` front (rows or a result), or to the true one. Lower is better."""
        from microga_ray import indicators

        return indicators.igd_plus(*self._against(reference))

    def epsilon(self, reference: Any = None) -> float:
        """Additive epsilon to a `reference` front, or to the true one. Lower is better."""
        from microga_ray import indicators

        return indicators.epsilon(*self._against(reference))

    def plot(self) -> "Figure":
        """The front as a Plotly figure."""
        from microga_ray.results.plots import front_figure

        return front_figure(self)

    def report(self, path: str | os.PathLike[str] | None = None) -> Path:
        """Write one HTML file that works offline: by default ``report.html`` in the run folder."""
        from microga_ray.results.report import render

        target = Path(path or Path(self._folder or ".", "report.html")).expanduser()
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(render(self), encoding="utf-8")
        return target

    def export(self, path: str | os.PathLike[str], *, history: bool = False) -> Path:
        """Write the front, or the history, as ``.csv``, ``.json`` or ``.parquet``."""
        from microga_ray.results.export import export

        if history and self.history is None:
            raise ValueError("this run kept no history; run it with output= or history=True")
        return export(self.history if history else self.front, Path(path).expanduser())

    def __repr__(self) -> str:
        from microga_ray.results.render.summary import summarise

        return summarise(self)

    def _repr_html_(self) -> str:
        from microga_ray.results.report import render_brief

        return render_brief(self)

    def _true_front(self) -> Floats | None:
        entry = self._info["catalog"]
        return catalog.true_front(**entry) if entry else None

    def _objectives_like(self, other: "Result", name: str) -> Floats:
        """`F` with its columns in the order of another result's."""
        own, wanted = self.schema.objectives, other.schema.objectives
        if own != wanted:
            raise ValueError(f"{name} has the objectives {own}, and not {wanted}")
        return self.F[:, [list(own).index(each) for each in wanted]]

    def _against(self, reference: Any) -> tuple[Floats, Floats]:
        if isinstance(reference, Result):
            reference = reference._objectives_like(self, "the reference")
        given = self._true_front() if reference is None else getattr(reference, "F", reference)
        if given is None:
            raise ValueError("this problem's true front is not known; pass a reference front")
        front, signs = np.asarray(given, float), self.schema.signs
        if front.shape[1:] != signs.shape or not len(front):
            raise ValueError(f"the reference front has shape {front.shape}, not (n, {len(signs)})")
        return self.F * signs, front * signs

    def _hypervolumes(self, *, all_along: bool = False) -> dict[int, float]:
        """The scaled hypervolume at the end, or also on the way there, by the evaluations."""
        from microga_ray import indicators

        last, true = self.F * self.schema.signs, self._true_front()
        like = last if true is None else true * self.schema.signs
        fronts = (self._fronts if all_along else {}) | {self.evaluations: last}
        return {
            count: indicators.hypervolume(indicators.scaled(front, like)) if len(last) else 0.0
            for count, front in sorted(fronts.items())
        }
