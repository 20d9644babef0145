"""One evaluation of an external simulator: fill in, run, read."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from microga_ray.errors import ObjectiveError
from microga_ray.problem import text
from microga_ray.problem.evaluations import InvalidReturnError
from microga_ray.problem.formulas.derived import Derived, with_derived
from microga_ray.problem.formulas.kinds import REAL, Kind
from microga_ray.problem.rounding import Rounding
from microga_ray.problem.simulators import failures
from microga_ray.problem.simulators.derivation import Derivation
from microga_ray.problem.simulators.inputs import Inputs
from microga_ray.problem.simulators.paths import escapes
from microga_ray.problem.simulators.results import Reader
from microga_ray.problem.simulators.rules import Rule
from microga_ray.problem.simulators.steps import SimulatorError, Step
from microga_ray.problem.simulators.templates import Placeholder, fill, placeholders
from microga_ray.problem.variables import Variable

FOLDER_PREFIX = "microga-ray-evaluation-"


@dataclass(frozen=True)
class Simulator:
    steps: list[Step]
    inputs: Inputs
    derived: Derived
    rules: dict[str, Rule]
    fail_if: list[str] | None  # None leaves a doubtful line to a warning
    output: str | None
    keep: str
    workdir: Path | None
    # What a problem adds:
    variables: dict[str, Variable] = field(default_factory=dict)
    kinds: dict[str, Kind] = field(default_factory=dict)  # of the variables
    outputs: list[str] = field(default_factory=list)
    rounding: dict[str, Rounding] = field(default_factory=dict)

    @cached_property
    def reader(self) -> Reader:
        last = self.steps[-1].stdout
        plain = {name: Rule() for name in self.outputs if name not in self.derived}
        rules = {}
        for name, rule in (plain | self.rules).items():
            usual = (self.output or last) if rule.by_name else last
            rules[name] = replace(rule, file=rule.file or usual)
        return Reader(rules)

    @cached_property
    def derivation(self) -> Derivation:
        kinds = with_derived(self.kinds | dict.fromkeys(self.reader.rules, REAL), self.derived)
        return Derivation(self.derived, kinds, self.variables, self.rounding)

    @cached_property
    def placeholders(self) -> list[Placeholder]:
        """Every distinct pair of braces in the arguments and templates."""
        texts = [(each, f"argument {each!r}") for step in self.steps for each in step.args]
        texts += [(text.decode(data), name) for name, data in self.inputs.templates.items()]
        return list(dict.fromkeys(found for each in texts for found in placeholders(*each)))

    def new_folder(self) -> Path:
        if self.workdir:
            self.workdir.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=FOLDER_PREFIX, dir=self.workdir))

    def evaluate(self, design: Mapping[str, Any], folder: Path) -> dict[str, Any]:
        """The results, derived values and extras of a design."""
        try:
            values = self.values(design)
            self.inputs.stage(folder, values, self._written)
            for step in self.steps:
                self._run(step, folder, values)
            values = self._read(folder) | values
            values |= self.derivation.compute(values, self.outputs)
            for name in self.outputs:
                if values[name] is None:
                    raise InvalidReturnError(
                        f"derived {name!r} needs a variable that is inactive; "
                        "write it as 'a if condition else b'"
                    )
        except (SimulatorError, InvalidReturnError) as error:
            raise type(error)(f"{error}\n{failures.remains(self.steps, folder)}") from None
        if self.fail_if is None and (line := failures.doubtful_line(self.steps[-1], folder)):
            values[failures.WARNING] = line
        named = [name for name in (*self.reader.rules, *self.derived) if name in values]
        return {name: values[name] for name in (*named, *values) if name not in design}

    def values(self, design: Mapping[str, Any]) -> dict[str, Any]:
        """What the templates are filled with: the design, and what is derived from it alone."""
        essential = {each.name for each in self.placeholders} if self.derived else set()
        return {**design, **self.derivation.compute(design, {*essential, *self.outputs})}

    def check_programs(self) -> None:
        """Raise if this machine lacks a program, which would fail every evaluation."""
        for number, step in enumerate(self.steps):
            program = step.args[0]
            local = os.path.normpath(program)
            made = number > 0 and "/" in program and not escapes(program)  # by an earlier step
            if made or "{" in program or self.inputs.named_by(program, 0) or shutil.which(program):
                continue
            if local not in (*map(os.path.normpath, self.inputs.templates), *self.inputs.copies()):
                split = "give each argument an entry of its own" * (" " in program)
                raise ObjectiveError(
                    f"cannot run {program}: there is no such program on the PATH or in "
                    f"{self.inputs.home}; {split or 'install it, or give its full path'}"
                )

    def named_files(self) -> Iterator[tuple[str, Path]]:
        """The user's files that the arguments name, other than templates and results."""
        made = {os.path.normpath(name) for name in (*self.inputs.templates, *self._written)}
        for step in self.steps:
            for position, argument in enumerate(step.args):
                path = self.inputs.named_by(argument, position)
                if path and os.path.normpath(argument) not in made:
                    yield argument, path

    def needs(self) -> set[Path]:
        """What another machine needs a copy of. An absolute path alone is taken to be there."""
        home, arguments = self.inputs.home, (each for step in self.steps for each in step.args)
        named = self.inputs.files + [each for each in arguments if os.path.isfile(home / each)]
        above = (os.path.normpath(home / name) for name in named if name.startswith("../"))
        return {home, *map(Path, above)}

    def moved(self, relocate: Callable[[str], str]) -> Self:
        """The same, with the user's folders followed to their copies."""

        def follow(name: str) -> str:
            if not escapes(name) or (os.path.isabs(name) and os.path.exists(name)):
                return name
            copied = relocate(os.path.normpath(self.inputs.home / name))
            return copied if os.path.exists(copied) else name

        def follow_file(name: str) -> str:
            return copied if os.path.isfile(copied := follow(name)) else name

        home, files = Path(relocate(str(self.inputs.home))), list(map(follow, self.inputs.files))
        steps = [replace(step, args=list(map(follow_file, step.args))) for step in self.steps]
        return replace(self, inputs=replace(self.inputs, home=home, files=files), steps=steps)

    @cached_property
    def _written(self) -> set[str]:
        return {*self.reader.files, *(step.stdout for step in self.steps)}

    def _run(self, step: Step, folder: Path, values: Mapping[str, Any]) -> None:
        args = []
        for position, each in enumerate(step.args):
            written = os.path.normpath(each) in map(os.path.normpath, self._written)
            path = None if written else self.inputs.provide(folder, each, position)
            args.append(path or fill(each, values))
        code = step.run(args, folder)
        failures.refuse_matches(self.fail_if, folder, [step.stderr, step.stdout])
        if code not in step.exit_codes:
            ending = f"exit code {code}" if code >= 0 else f"signal {-code}"
            what = f"{step.name} ended with {ending}"
            cause = failures.after_last_error(step, folder, what, or_last_line=True)
            if code > 0 and step is self.steps[-1] and self._has_results(folder):
                codes = [*step.exit_codes, code]
                cause += f"\nIt gave every result; if that is a success, set exit_codes = {codes}"
            raise SimulatorError(cause)

    def _has_results(self, folder: Path) -> bool:
        try:
            return bool(self.reader.read(folder, self.steps[-1].name))
        except InvalidReturnError:
            return False

    def _read(self, folder: Path) -> dict[str, Any]:
        searched, last = {step.stdout for step in self.steps}, self.steps[-1]
        others = [name for name in self.reader.files if name not in searched]
        failures.refuse_matches(self.fail_if, folder, others)
        try:
            found = self.reader.read(folder, last.name)
        except InvalidReturnError as error:
            cause = failures.after_last_error(last, folder, str(error), or_last_line=False)
            raise InvalidReturnError(cause) from None
        return {name: value for name, value in found.items() if name not in self.derived}
