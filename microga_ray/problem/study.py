"""The study file: a problem for an external simulator, and its run, in TOML."""

import inspect
import tomllib
from pathlib import Path
from typing import Any

from microga_ray import checks
from microga_ray.problem import text
from microga_ray.problem.problem import Problem
from microga_ray.problem.simulators.command import Command

_MAX_MB = 10
_REQUIRED = ["variables", "objectives"]
_TABLES = [*_REQUIRED, "constraints", "derived", "read", "units", "command", "run"]


def read_study(path: Path, run_keys: list[str]) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the options under ``[run]`` with their paths made whole."""
    source = text.decode(text.read_bytes(path, _MAX_MB)).replace("\N{NO-BREAK SPACE}", " ")
    try:
        study = tomllib.loads(source)
    except tomllib.TOMLDecodeError as error:
        hint = "; use straight quotes" if set(source) & set("\u201c\u201d\u2018\u2019") else ""
        hint = "; write paths with / or in single quotes" if "'\\'" in str(error) else hint
        raise ValueError(f"{path} is not valid TOML: {error}{hint}") from None
    for key, value in study.items():
        if key in run_keys:
            raise ValueError(f"{key!r} in {path.name} belongs under [run]")
        checks.one_of("key", key, ["name", "require", *_TABLES], path.name)
        if key in _TABLES and not isinstance(value, dict):
            raise ValueError(f"{key!r} in {path.name} must be a table, headed [{key}]")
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


def _command(study: dict[str, Any], home: Path) -> Command | None:
    if (given := study.get("command")) is None:
        return None
    if not given.keys() & {"args", "steps"}:
        raise ValueError("[command] has no args or steps; name the program to run")
    given = given | {"folder": home / Path(given.get("folder", ".")).expanduser()}
    return Command(**given, derived=study.get("derived"), read=study.get("read"))
