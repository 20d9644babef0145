"""What a run found."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from microga_ray import indicators
from microga_ray.arrays import Floats
from microga_ray.results import measures, picking
from microga_ray.results.render.notebook import render_brief
from microga_ray.results.render.summary import summarise
from microga_ray.storage.run_data import RunData

if TYPE_CHECKING:
    import pyarrow as pa
    from plotly.graph_objects import Figure

    from microga_ray.results.importance import Importance

ByObjective = Mapping[str, float] | Sequence[float] | Floats
_NO_HISTORY = "this run kept no history; run it with output= or history=True"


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
    ['x1', 'x2', 'f1', 'f2', 'g1', 'g2', 'id']
    >>> result.pick(limits={"f1": "<= 50"})["f1"] <= 50
    True
    """

    def __init__(self, data: RunData) -> None:
        self.data, record = data, data.record
        self.evaluations, self.failures = record.evaluations, record.failures
        self.seconds, self.status = record.seconds, record.status
        self.seed, self.screening = record.seed, bool(record.screening)

    @property
    def front(self) -> "pa.Table":
        """The feasible nondominated designs, from the best in the first objective on."""
        return self.data.front_table

    @property
    def least_violating(self) -> "pa.Table":
        """Where nothing is feasible, the ten designs that came closest."""
        return self.data.least_violating_table

    @property
    def history(self) -> "pa.Table | None":
        """A row for each evaluation. None unless the run had an `output` or ``history=True``."""
        return self.data.history

    @property
    def X(self) -> np.ndarray[Any, Any]:
        """The front's variables: floats if all are numbers, else objects. Lists are spread out."""
        blocks = self.data.schema.arrays(self.data.front.genes).values()
        kind = float if all(block.dtype.kind in "biuf" for block in blocks) else object
        return np.column_stack([block.astype(kind) for block in blocks])

    @property
    def F(self) -> Floats:
        """The front's objectives, in the user's signs."""
        return self.data.objectives.copy()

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
        return picking.picked(self.data, weights, target, limits)

    def select(
        self,
        objectives: Mapping[str, str] | Sequence[str] | None = None,
        constraints: Mapping[str, Any] | None = None,
    ) -> "Result":
        """Every nondominated design of the history, however many, with no new evaluation.

        Parameters
        ----------
        objectives
            Saved outputs or numeric extras, each with ``"min"`` or ``"max"``. By default the run's.
        constraints
            Limits on such outputs, in place of all the run's own. By default the run's.

        Examples
        --------
        >>> from microga_ray import optimize
        >>> result = optimize("bnh", evaluations=300, seed=1, history=True)
        >>> len(result.select(["f1"]).front)
        1
        """
        from microga_ray.results.selecting import select  # noqa: PLC0415 - Arrow

        if self.history is None:
            raise ValueError(_NO_HISTORY)
        return Result(select(self.data, objectives, constraints))

    def importance(self) -> "Importance":
        """Which variables matter: for each objective and constraint, their shares in its variation.

        The shares are total Sobol indices of a model of the history, scaled to sum to 1. The
        result is a dict of dicts, whose ``fit`` has each model's cross-validated R². An output
        that cannot be modelled has no shares, and ``notes`` gives the reason.

        Examples
        --------
        >>> from microga_ray import optimize
        >>> shares = optimize("zdt1", evaluations=200, seed=1, history=True).importance()
        >>> round(shares["f1"]["x1"], 1)
        1.0
        """
        from microga_ray.results.analysis.run_view import RunView  # noqa: PLC0415 - Arrow
        from microga_ray.results.importance import importance  # noqa: PLC0415

        if self.history is None:
            raise ValueError(_NO_HISTORY)
        return importance(RunView(self.data), self.data.schema.outputs)

    def hypervolume(self, reference: ByObjective | None = None) -> float:
        """The volume between the front and a `reference` point in the objectives' own units.

        Without one, the true front (or else this one) is scaled from 0 to 1, and the point is 1.1.
        """
        signs = self.data.schema.signs
        if reference is not None:
            point = picking.by_objective(self.data.schema, reference, "reference", missing=None)
            return indicators.hypervolume(self.F * signs, point * signs)
        return measures.hypervolume(self.data)

    def igd_plus(self, reference: Any = None) -> float:
        """IGD+ to a `reference` front (rows or a result), or to the true one. Lower is better."""
        return indicators.igd_plus(*self._against(reference))

    def epsilon(self, reference: Any = None) -> float:
        """Additive epsilon to a `reference` front, or to the true one. Lower is better."""
        return indicators.epsilon(*self._against(reference))

    def plot(self) -> "Figure":
        """The front as a Plotly figure."""
        from microga_ray.results.render.plots import front_figure  # noqa: PLC0415 - Plotly

        return front_figure(self.data)

    def report(self, path: str | os.PathLike[str] | None = None) -> Path:
        """Write one HTML file that works offline: by default ``report.html`` in the run folder.

        That of a selection is ``selection.html``.
        """
        from microga_ray.results.render.document import render  # noqa: PLC0415 - Jinja, Arrow

        name = "selection.html" if self.data.is_selection else "report.html"
        target = Path(path or Path(self.data.folder or ".", name)).expanduser()
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(render(self.data), encoding="utf-8")
        return target

    def export(self, path: str | os.PathLike[str], *, history: bool = False) -> Path:
        """Write the front, or the history, as ``.csv``, ``.xlsx``, ``.json`` or ``.parquet``."""
        from microga_ray.results.export import export  # noqa: PLC0415 - Arrow

        if history and self.history is None:
            raise ValueError(_NO_HISTORY)
        table = self.history if history else self.front
        return export(table, Path(path).expanduser(), self.data.schema.units)

    def __repr__(self) -> str:
        return summarise(self.data)

    def _repr_html_(self) -> str:
        return render_brief(self.data)

    def _against(self, reference: Any) -> tuple[Floats, Floats]:
        if isinstance(reference, Result):
            reference = measures.objectives_like(reference.data, self.data, "the reference")
        elif reference is None and (reference := measures.true_front(self.data)) is None:
            raise ValueError("this problem's true front is not known; pass a reference front")
        front, signs = np.asarray(getattr(reference, "F", reference), float), self.data.schema.signs
        if front.shape[1:] != signs.shape or not len(front):
            raise ValueError(f"the reference front has shape {front.shape}, not (n, {len(signs)})")
        return self.F * signs, front * signs
