"""Which changes to a problem a run folder can follow."""

from microga_ray.problem.formulas.formula import Formula
from microga_ray.problem.region import Region
from microga_ray.problem.schema import Schema
from microga_ray.problem.variables import Choice, Variable
from microga_ray.storage.record import RunRecord


def changed_region(record: RunRecord) -> Region | None:
    """If the problem has changed, the designs that it now allows. Functions are not saved."""
    if not any(event.kind == "change" for event in record.events):
        return None
    texts = [text for text in record.schema.require if not text.startswith("function ")]
    return Region(record.schema, [Formula(text) for text in texts], {})


def obstacle(was: Schema, schema: Schema, saved_outputs: list[str]) -> str | None:
    """Why the saved rows cannot be read under `schema`, if they cannot."""
    for name in was.variables | schema.variables:
        if name not in was.variables or name not in schema.variables:
            return f"variable {name!r} is {'new' if name in schema.variables else 'gone'}"
        if reason := _obstacle_in(was.variables[name], schema.variables[name]):
            return f"variable {name!r} {reason}"
    if was.conditions.when and _formulas(was) != _formulas(schema):
        return "a derived value has changed, on which a variable's condition may depend"
    for name in schema.outputs:
        if name not in saved_outputs:
            return f"the output {name!r} is new, and has no saved values"
    # These two are more often a slip than a wish, and `select` serves the wish.
    for name, sense in schema.objectives.items():
        if was.objectives.get(name, sense) != sense:
            return f"objective {name!r} was {was.objectives[name]} and is now {sense}"
    same = was.objectives == schema.objectives and set(was.outputs) == set(schema.outputs)
    if same and was.outputs != schema.outputs:
        return f"the outputs were in the order {', '.join(was.outputs)}"
    return None


def _obstacle_in(was: Variable, now: Variable) -> str | None:
    if type(was) is not type(now):
        return f"was a {type(was).__name__} and is now a {type(now).__name__}"
    if was.when != now.when:
        return f"had the condition {was.when!r} and now has {now.when!r}"
    if isinstance(was, Choice) and isinstance(now, Choice):
        kept = {(label, isinstance(label, bool)) for label in now.labels}
        gone = [label for label in was.labels if (label, isinstance(label, bool)) not in kept]
        return f"no longer has the option {gone[0]!r}" if gone else None
    if len(was.genes()) != len(now.genes()):
        return f"had the length {len(was.genes())} and now has {len(now.genes())}"
    return None


def _formulas(schema: Schema) -> dict[str, str]:
    return {name: formula.text for name, formula in schema.derived.items()}
