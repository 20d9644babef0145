"""Reading what is typed on a command line."""

import importlib
import inspect
import sys
import tomllib
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from microga_ray import checks
from microga_ray.errors import ObjectiveError, users_trace

if TYPE_CHECKING:
    from microga_ray.problem.problem import Problem

ProblemName = Annotated[
    str,
    typer.Argument(
        metavar="PROBLEM", help="A catalog name, file.py:name, module:name or study.toml."
    ),
]
RunFolder = Annotated[str, typer.Argument(metavar="RUN", help="A run folder, by path or URI.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
NOT_IN_A_STUDY = {"problem", "callback", "history", "unknown"}


def pairs(items: list[str] | None, flag: str) -> dict[str, str]:
    """NAME=VALUE arguments as a dict."""
    for item in items or []:
        if "=" not in item:
            raise ValueError(f"{flag} takes NAME=VALUE, not {item!r}")
    return {name.strip(): value for name, value in (item.split("=", 1) for item in items or [])}


def values(items: list[str] | None, flag: str) -> dict[str, Any]:
    """Like `pairs`, with numbers, booleans and lists read as such."""
    return {name: _literal(value) for name, value in pairs(items, flag).items()}


def _literal(text: str) -> Any:
    for read in (int, float, lambda text: tomllib.loads(f"value = {text.lower()}")["value"]):
        try:
            return read(text)
        except ValueError:
            continue
    return text


def limits(items: list[str] | None, flag: str) -> dict[str, str]:
    """Arguments such as "mass<=12" or "mass=8..12" as a dict of limits."""
    found: dict[str, str] = {}
    for item in items or []:
        at = min((item.index(sign) for sign in "<>=" if sign in item), default=0)
        if not at:
            raise ValueError(
                f"{flag} takes a limit such as 'mass<=12' or 'mass=8..12', not {item!r}"
            )
        name, limit = item[:at].strip(), item[at:]
        limit = limit.removeprefix("=") if not limit.startswith("==") else limit
        found[name] = (
            ",".join(sorted([found[name], limit], reverse=True)) if name in found else limit
        )
    return found


def source_file(name: str) -> Path | None:
    """The file that a PROBLEM argument names, if it names one."""
    for candidate in (name, name.rpartition(":")[0]):
        if candidate.lower().endswith((".py", ".toml")):
            return Path(candidate)
    return None


def find_runnable(name: str) -> tuple["Problem", dict[str, Any]]:
    """Like `find_problem`, for the commands that evaluate."""
    problem, options = find_problem(name)
    if problem.function is None:
        lacks = "[command]" if name.lower().endswith(".toml") else "function"
        raise ValueError(
            f"{name} has no {lacks} to run; add one, or evaluate the designs yourself with "
            "`microga-ray ask` and `microga-ray tell`"
        )
    return problem, options


def find_problem(name: str) -> tuple["Problem", dict[str, Any]]:
    """The problem, and the options that a study file gives for its run."""
    from microga_ray import catalog
    from microga_ray.problem.study import read_study

    file = source_file(name)
    if file and file.suffix.lower() == ".toml":
        from microga_ray.api.optimize import optimize

        keys = [key for key in inspect.signature(optimize).parameters if key not in NOT_IN_A_STUDY]
        return read_study(file, [*keys, "settings"])
    if file or ":" in name:
        source, _, attribute = name.rpartition(":") if Path(name) != file else (name, "", "")
        return _from_module(_import(file, source), source, attribute), {}
    return catalog.get(name), {}


def _import(file: Path | None, source: str) -> Any:
    if file and not file.is_file():
        raise ValueError(f"there is no file {file}")
    sys.path.insert(0, str((file.parent if file else Path()).absolute()))
    try:
        return _run_file(file) if file else importlib.import_module(source)
    except Exception as error:
        if (
            isinstance(error, ModuleNotFoundError)
            and source.startswith(error.name or "?")
            and not file
        ):
            raise ValueError(f"there is no module {source!r} here") from None
        raise ObjectiveError(f"cannot import {source}:\n{users_trace(error)}") from None


def _run_file(file: Path) -> Any:
    """Import a file under its own name, which is how a worker will find it."""
    spec = spec_from_file_location(file.stem, file.absolute())
    assert spec and spec.loader
    module = module_from_spec(spec)
    if "." not in file.stem:  # else, or if the name is taken, its functions travel by value
        sys.modules.setdefault(file.stem, module)
    spec.loader.exec_module(module)
    return module


def _from_module(module: Any, source: str, attribute: str) -> "Problem":
    from microga_ray.problem.problem import Problem

    problems = [name for name, value in vars(module).items() if isinstance(value, Problem)]
    if not attribute and len(problems) == 1:
        attribute = problems[0]
    if not hasattr(module, attribute):
        if not problems:
            raise ValueError(f"{source} defines no Problem at its top level")
        checks.one_of("problem", attribute, problems, source)
    found = getattr(module, attribute)
    if callable(found) and not inspect.signature(found).parameters:
        try:
            found = found()
        except Exception as error:
            raise ObjectiveError(f"{source}:{attribute} failed:\n{users_trace(error)}") from None
    if not isinstance(found, Problem):
        raise TypeError(f"{source}:{attribute} is a {type(found).__name__}; name a Problem")
    return found
