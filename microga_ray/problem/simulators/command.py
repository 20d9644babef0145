"""An external simulator as the objective."""

import copy
import shutil
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from microga_ray import checks
from microga_ray.problem.formulas.derived import parse_derived
from microga_ray.problem.formulas.variables import kind_of_value, kind_of_variable
from microga_ray.problem.schema import Schema
from microga_ray.problem.simulators import formats, mistakes
from microga_ray.problem.simulators.digests import digests
from microga_ray.problem.simulators.inputs import Inputs
from microga_ray.problem.simulators.paths import PathLike, inside
from microga_ray.problem.simulators.rules import parse_rules
from microga_ray.problem.simulators.simulator import Simulator
from microga_ray.problem.simulators.steps import parse_steps

_MOST_WARNINGS = 10


class Command:
    """Run a program, or several in turn, for each design: without a shell, in a new folder.

    ``{name}`` or ``{name:.3f}`` in an argument or a template stands for a variable or a derived
    value. Other braces stay as they are. The folder also gets these values as ``input.json``.
    A result without a rule in `read` is printed as JSON or as a ``name = value`` line.

    Parameters
    ----------
    args
        The program and its arguments. A program or script in `folder` is run where it is, and any
        other file there that an argument names is copied in.
    steps
        In place of `args`: a dict for each program, with its ``args`` and, if it needs them,
        ``stdin``, ``stdout`` and ``exit_codes``.
    templates
        Files to fill in, or a dict from the name each should get to its source.
    files
        Files and folders to copy unchanged.
    derived
        Formulas by name. Those of variables alone can stand in templates.
    read
        Where each result is, such as ``{"drag": {"file": "forces.csv", "column": "Cd"}}``.
    fail_if
        Plain texts that mark a failure, in any step's output or in any file that is read.
        Without it, a line such as "convergence failed" gets a warning.
    exit_codes
        Those that mean success.
    output
        The file with the results that have no rule, if not standard output.
    stdin
        The file to feed to standard input, such as ``"input.json"``.
    keep
        Whose folders go into the run folder: those of ``"failed"`` evaluations, those of the
        ``"front"`` too, or ``"all"``.
    folder
        What relative paths start from. By default, the current folder.
    workdir
        Where evaluations get their folders, and where those of failed ones stay.

    Examples
    --------
    >>> simulator = Command(["python", "beam.py", "--width", "{width}"])
    """

    def __init__(
        self,
        args: Sequence[PathLike] | str | None = None,
        *,
        steps: Sequence[Mapping[str, Any]] | None = None,
        templates: Sequence[PathLike] | Mapping[str, PathLike] = (),
        files: Sequence[PathLike] = (),
        derived: Mapping[str, str] | None = None,
        read: Mapping[str, Mapping[str, Any]] | None = None,
        fail_if: Sequence[str] | None = None,
        exit_codes: Sequence[int] = (0,),
        output: str | None = None,
        stdin: str | None = None,
        keep: str = "failed",
        folder: PathLike = ".",
        workdir: PathLike | None = None,
    ) -> None:
        home = Path(folder).expanduser().absolute()
        self.simulator = Simulator(
            steps=parse_steps(args, steps, stdin, exit_codes),
            inputs=Inputs.load(home, templates, files),
            derived=parse_derived(derived or {}),
            rules=parse_rules(read or {}),
            fail_if=None if fail_if is None else _texts(fail_if),
            output=inside("output", output),
            keep=checks.one_of("value", keep, ["failed", "front", "all"], "keep"),
            workdir=None if workdir is None else home / Path(workdir).expanduser(),
        )
        self.__name__ = self.simulator.steps[-1].name

    def __call__(self, /, **design: Any) -> dict[str, Any]:
        simulator = self.simulator
        if not simulator.variables:
            simulator = replace(simulator, kinds={n: kind_of_value(v) for n, v in design.items()})
        results = simulator.evaluate(design, folder := simulator.new_folder())
        shutil.rmtree(folder, ignore_errors=True)
        return results

    def digests(self) -> dict[str, str]:
        """A digest of each part that decides the results, by a label such as "template a.inp"."""
        return digests(self.simulator)


def bind(command: Command, schema: Schema) -> Command:
    """A copy that knows its problem. Raises or warns at what would give wrong results."""
    simulator = replace(
        command.simulator,
        variables=schema.variables,
        kinds={name: kind_of_variable(each) for name, each in schema.variables.items()},
        outputs=schema.outputs,
    )
    _check_names(simulator)
    rounding = formats.find_rounding(simulator, reads_design=mistakes.reads_design(simulator))
    bound = copy.copy(command)
    bound.simulator = simulator = replace(simulator, rounding=rounding)
    deciding = {name for each in schema.conditions.when.values() for name in each.names}
    found = [*mistakes.find_mistakes(simulator, deciding), *formats.format_mistakes(simulator)]
    if any(each.is_error for each in found):
        found.sort(key=lambda each: not each.is_error)
        raise ValueError("\n".join(each.text for each in found[:_MOST_WARNINGS]))
    for each in found[:_MOST_WARNINGS]:
        warnings.warn(each.text, stacklevel=3)
    return bound


def _check_names(simulator: Simulator) -> None:
    for name in simulator.rules:
        if name in simulator.variables:
            raise ValueError(f"read {name!r}: a variable has that name too; rename one")
    kinds = simulator.derivation.kinds
    for name in simulator.outputs:
        if kinds[name].name == "text":
            raise ValueError(f"derived {name!r} is text, but an output must be a number")
    for argument in (each for step in simulator.steps for each in step.args):
        value = argument.partition("=")[2] or argument
        if value[:1] + value[-1:] == "{}" and value[1:-1].isidentifier():
            names = [*simulator.variables, *simulator.derived]
            checks.one_of("variable", value[1:-1], names, f"argument {argument!r}")


def _texts(given: Any) -> list[str]:
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, Sequence) or not all(isinstance(t, str) and t.strip() for t in texts):
        raise TypeError(f"fail_if must be a list of texts, none of them blank, not {given!r}")
    return list(texts)
