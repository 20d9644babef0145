"""Writes docs/reference/ from the docstrings and the command's help. `make reference` runs it."""

import inspect
import json
import re
import textwrap
from itertools import groupby
from pathlib import Path

import griffe
import typer.main

import microga_ray as mg
from microga_ray.cli.arguments import NOT_IN_A_STUDY
from microga_ray.cli.main import app
from microga_ray.problem.simulators.rules import Rule

FOLDER = Path(__file__).parents[1] / "reference"
NOTICE = "<!-- Generated from the code by `make reference`. -->"

VARIABLES = ["Real", "Integer", "Choice", "Bits", "Permutation"]
TOPICS = {
    "Describing a problem": ["Problem", *VARIABLES, "Command", "catalog"],
    "Searching": ["optimize", "Optimizer", "Adaptive", "Paper"],
    "Results": ["Result", "load"],
    "Errors": ["MicroGAError", "ObjectiveError", "StorageError", "ClusterError"],
}


def public_members(name):
    """The other classes' methods are for the package's own use."""
    if name in ("Optimizer", "Result"):
        return [member for member in vars(getattr(mg, name)) if not member.startswith("_")]
    return {"Problem": ["evaluate", "from_pymoo"], "catalog": mg.catalog.__all__}.get(name, [])


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def code(*names):
    return ", ".join(f"`{name}`" for name in names)


def sections(thing):
    if not (text := inspect.getdoc(thing)):
        raise ValueError(f"{thing} is public, and has no docstring")
    return griffe.Docstring(text.replace("``", "`")).parse("numpy", warnings=False)


def entries_table(heading, entries):
    """Names that the docstring describes together share a row."""
    groups = groupby(entries, key=lambda entry: entry.description)
    rows = [
        (code(*(name for entry in group for name in entry.name.split(", "))), meaning)
        for meaning, group in groups
    ]
    return table([heading, "Meaning"], rows)


def parameters(thing):
    return [each for part in sections(thing) if part.kind == "parameters" for each in part.value]


def call(name, function):
    """The signature without its annotations."""
    given = inspect.signature(function).parameters.values()
    kept = [each for each in given if each.name not in ("self", "unknown")]
    text = str(inspect.Signature([each.replace(annotation=each.empty) for each in kept]))
    return textwrap.fill(name + text, 88, subsequent_indent="    ")


def described(name, thing, level):
    yield f"{'#' * level} `{name}`"
    if callable(thing) and not (inspect.isclass(thing) and name.endswith(("Error", "Result"))):
        yield f"```text\n{call(name, thing)}\n```"
    for part in sections(thing):
        if part.kind == "text":
            yield part.value
        elif part.kind in ("parameters", "attributes"):
            yield entries_table(part.kind.value.title()[:-1], part.value)
        elif part.kind == "returns":
            yield f"Returns a `{part.value[0].annotation}`. {part.value[0].description.strip()}"
        elif part.kind == "examples":
            lines = "\n".join(text for _, text in part.value)
            yield f"```pycon\n{re.sub('  # doctest: .*', '', lines)}\n```"
        else:
            raise ValueError(f"the reference has no form for the {part.kind.value} of {name}")


def python_page():
    if missing := set(mg.__all__).difference(*TOPICS.values()):
        raise ValueError(f"add {missing} to TOPICS")
    yield "# Python"
    yield "These names are in `microga_ray`, which the manual imports as `mg`."
    for topic, names in TOPICS.items():
        yield f"## {topic}"
        for name in names:
            yield from described(name, thing := getattr(mg, name), 3)
            for member in public_members(name):
                yield from described(f"{name}.{member}", getattr(thing, member), 4)


def commands(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix}{name} ")
        else:
            yield prefix + name, command


def typed(parameter):
    """An argument or a flag, as it is typed."""
    value = parameter.metavar or parameter.name.partition("_")[0].upper()
    if parameter.param_type_name == "argument":
        return code(value)
    if parameter.is_flag:
        return code(*parameter.opts, *parameter.secondary_opts)
    return code(*(f"{flag} {value}" for flag in parameter.opts))


def command_line_page():
    yield "# Command line"
    yield "Each command is typed after `microga-ray`, and `--help` after it prints the same."
    for name, command in commands(typer.main.get_command(app)):
        yield f"## `{name}`"
        yield inspect.cleandoc(command.help)
        rows = [
            (
                typed(each),
                (each.help or "") + " Repeatable." * each.multiple,
            )
            for each in command.params
        ]
        if rows:
            yield table(["Argument", "Meaning"], rows)


def keys_table(thing, without=()):
    """A function's keywords, as the keys of a study's table."""
    given = inspect.signature(thing).parameters
    meanings = {each.name: as_toml(each.description) for each in parameters(thing)}
    rows = []
    for meaning, group in groupby((key for key in given if key not in without), meanings.get):
        keys = [given[key] for key in group]
        if meaning is None:
            raise ValueError(f"{thing.__name__} does not document {keys[0].name!r}")
        defaults = [json.dumps(key.default) for key in keys if key.default not in (None, ())]
        rows.append((code(*(key.name for key in keys)), code(*defaults), meaning))
    return table(["Key", "Default", "Meaning"], rows)


def as_toml(text):
    """Python's spelling of values and dicts, in TOML's."""
    text = re.sub(r'"(\w+)": ', r"\1 = ", text).replace("dict", "table")
    return re.sub(r"\b(True|False)\b", lambda word: code(word[0].lower()), text)


def variable_row(name):
    kind = getattr(mg, name)
    keys = [key for key in inspect.signature(kind).parameters if key not in ("unit", "when")]
    return code(f'"{name.lower()}"'), code(*keys), sections(kind)[0].value.partition("\n\n")[0]


def study_page():
    problem = {each.name: each.description for each in parameters(mg.Problem)}
    command = {each.name: each.description for each in parameters(mg.Command)}
    yield "# Study file"
    yield "This page lists every key. [External solvers](../solvers.md) explains them."
    yield "## Keys and tables"
    yield "Paths are relative to the file. `name` and `require` must stand above the first table."
    yield table(
        ["Key or table", "Meaning"],
        [
            ("`name`", problem["name"]),
            ("`require`", 'Formulas such as `"wall < radius / 2"` that every design must meet.'),
            ("`[variables]`", "A table for each variable, as below."),
            ("`[derived]`", command["derived"]),
            ("`[objectives]`", '`"min"` or `"max"` by name.'),
            ("`[constraints]`", problem["constraints"].partition(", or a count")[0] + "."),
            ("`[units]`", as_toml(problem["units"])),
            ("`[command]`, `[read]`, `[run]`", "As below."),
        ],
    )
    yield "## `[variables]`"
    yield 'Without a `type`, a variable is `"choice"` if it has `options`, and otherwise `"real"`.'
    yield table(["`type`", "Keys", "Meaning"], map(variable_row, VARIABLES))
    yield keys_table(mg.Real, without=["low", "high"])
    yield "## `[command]`"
    yield keys_table(mg.Command, without=["derived", "read"])
    yield "## `[read]`"
    yield sections(Rule)[0].value
    yield keys_table(Rule)
    yield "## `[run]`"
    yield "A flag of `microga-ray run` overrides the key of its name."
    yield keys_table(mg.optimize, without=NOT_IN_A_STUDY)
    yield "## `[run.settings]`"
    for settings in (mg.Adaptive, mg.Paper):
        yield f'With `algorithm = "{settings.__name__.lower()}"`:'
        yield keys_table(settings)


def pages():
    made = {"python": python_page(), "command-line": command_line_page(), "study": study_page()}
    return {FOLDER / f"{name}.md": "\n\n".join([NOTICE, *made[name]]) + "\n" for name in made}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
