"""Second thoughts: the whole front of a run's history, under other objectives or limits."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from microga_ray import checks
from microga_ray.problem.schema import Schema, make_schema
from microga_ray.storage.changed_problem import changed_region
from microga_ray.storage.run_data import RunData
from microga_ray.storage.selection import Selection, saved_outputs


def select(data: RunData, objectives: Any, constraints: Any) -> RunData:
    if data.record.noisy:
        raise ValueError(
            "a selection from a noisy run would hold its luckiest results; resume the run with the "
            "other objectives or limits, or give it as initial= to a noisy Optimizer"
        )
    schema = _schema(data, objectives, constraints)
    region = changed_region(data.record)
    selection = Selection(data, schema, region.contains if region else None)
    front, least_violating = selection.front(), selection.least_violating()
    record = replace(data.record, schema=schema, prefer={})
    if (schema.objectives, schema.constraints) != (data.schema.objectives, data.schema.constraints):
        record.catalog = None  # its true front is another
        record.warnings = [*record.warnings, *_warnings(data.schema, schema, selection.lacking)]
    if region and len(region.requirements) < len(schema.require):
        unchecked = "the problem has changed, and a selection cannot check its required functions"
        record.warnings = [*record.warnings, unchecked]
    if len(least_violating.genes) and record.status != "running":
        record.status = "infeasible"
    elif record.status == "infeasible":
        record.status = "finished"
    return replace(
        data,
        record=record,
        front=front,
        least_violating=least_violating,
        earlier_fronts=selection.earlier_fronts(),
        initial=data.initial and selection.initial,
        is_selection=True,
        read_history=lambda: data.history,
    )


def _schema(data: RunData, objectives: Any, constraints: Any) -> Schema:
    was, saved = data.schema, saved_outputs(data)
    if isinstance(objectives, str):
        objectives = [objectives]
    if isinstance(objectives, list | tuple):
        objectives = dict.fromkeys(objectives)
    for what, given in (("objectives", objectives), ("constraints", constraints)):
        if not isinstance(given, Mapping | None):
            raise TypeError(f"{what} must be a dict by the names of saved outputs, not {given!r}")
        for name in given or ():
            if name in was.variables:
                raise ValueError(f"{name!r} is a variable, and {what} must be saved outputs")
            checks.one_of("saved output", name, saved, what)
    senses = {
        name: was.objectives.get(name, "min") if sense is None else sense
        for name, sense in (was.objectives if objectives is None else objectives).items()
    }
    made = make_schema(was.variables, senses, constraints)
    limits = was.constraints if constraints is None else made.constraints
    return replace(was, objectives=made.objectives, constraints=limits)


def _warnings(was: Schema, schema: Schema, lacking: int) -> list[str]:
    found = [f"this is a selection for {_goal(schema)}; the run searched for {_goal(was)}"]
    if dropped := [name for name in was.constraints if name not in schema.constraints]:
        found.append(f"the selection has no limit on {', '.join(dropped)}, unlike the run")
    if lacking:
        found.append(f"{lacking:,} evaluations lack one of these outputs, and are left out")
    return found


def _goal(schema: Schema) -> str:
    parts = [f"{sense} {name}" for name, sense in schema.objectives.items()]
    return ", ".join(parts + [f"{name} {limit}" for name, limit in schema.constraints.items()])
