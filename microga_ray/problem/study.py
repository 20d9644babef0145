"""The study file: a problem for an external simulator, and its run, in TOML."""

import inspect
import re
import tomllib
from pathlib import Path
from typing import Any

from microga_ray import checks
from microga_ray.problem import text
from microga_ray.problem.problem import Problem
from microga_ray.problem.simulators.command import Command
from microga_ray.problem.simulators.logs import shorten

_MAX_MB = 10
_REQUIRED = ["variables", "objectives"]
_TABLES = [*_REQUIRED, "constraints", "derived", "read", "units", "command", "run"]


def read_study(path: Path, run_keys: list[str]) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the options under ``[run]`` with their paths made whole."""
    study = _parse(path)
    for key, value in study.items():
        if key in run_keys:
            raise ValueError(f"{key!r} in {path.name} belongs under [run]")
        checks.one_of("key", key, ["name", "require", *_TABLES], path.name)
        if key in _TABLES and not isinstance(value, dict):
            raise ValueError(f"{key!r} in {path.name} must be a table, headed [{key}]")
        if isinstance(value, dict) and isinstance(value.get("require"), list):
            raise ValueError(f"require in {path.name} is under [{key}]; move it to the very top")
    for table in _REQUIRED:
        if not study.get(table):
            raise ValueError(f"{path.name} has nothing under [{table}]; see `microga-ray init`")
    command_keys = [key for key in inspect.signature(Command).parameters if key not in _TABLES]
    for table, keys in (("command", command_keys), ("run", run_keys)):
        for key in study.get(table, {}):
            checks.one_of("key", key, keys, f"[{table}] of {path.name}")
    with checks.about(path.name):
        command = _command(study, path.parent)
        problem = Problem(
            command,
            variables=study["variables"],
            objectives=study["objectives"],
            constraints=study.get("constraints", 0),
            require=study.get("require", ()),
            derived=None if command else study.get("derived"),
            units=study.get("units"),
            name=study.get("name", path.stem),
        )
    run = study.get("run", {})
    for key in ("output", "initial"):
        if isinstance(run.get(key), str) and "://" not in run[key]:
            run[key] = str(path.parent / Path(run[key]).expanduser())
    return problem, run


def _parse(path: Path) -> dict[str, Any]:
    source = text.decode(text.read_bytes(path, _MAX_MB)).replace("\N{NO-BREAK SPACE}", " ")
    try:
        return tomllib.loads(source)
    except tomllib.TOMLDecodeError as error:
        lines, place = source.rstrip().split("\n"), re.search(r"at line (\d+)", str(error))
        number = min(int(place[1]), len(lines)) if place else len(lines)
        line = lines[number - 1]
        hint = "; use straight quotes" if set(line) & set("\u201c\u201d\u2018\u2019") else ""
        hint = "; put text with a \\ in single quotes" if "\\" in line else hint
        raise ValueError(
            f"{path} is not valid TOML: {error}{hint}\n  line {number}: {shorten(line)}"
        ) from None


def _command(study: dict[str, Any], home: Path) -> Command | None:
    if (given := study.get("command")) is None:
        if "read" in study:
            raise ValueError("[read] has nothing to read without a [command]; add one")
        return None
    if not given.keys() & {"args", "steps"}:
        raise ValueError("[command] has no args or steps; name the program to run")
    given = given | {"folder": home / Path(given.get("folder", ".")).expanduser()}
    return Command(**given, derived=study.get("derived"), read=study.get("read"))
