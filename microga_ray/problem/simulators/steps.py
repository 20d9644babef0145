"""The programs that one evaluation runs, one after another."""

import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from microga_ray import checks
from microga_ray.problem.simulators.paths import inside, listed

STDOUT, STDERR = "stdout.txt", "stderr.txt"
_KEYS = ["args", "stdin", "stdout", "exit_codes"]


class SimulatorError(Exception):
    __module__ = "builtins"  # so that a history row shows the bare name


@dataclass(frozen=True)
class Step:
    args: list[str]
    stdin: str | None
    stdout: str
    stderr: str
    exit_codes: list[int]

    @property
    def name(self) -> str:
        return Path(self.args[0]).stem

    def run(self, args: list[str], folder: Path) -> int:
        """Run the filled-in `args`, and return the exit code."""
        try:
            (folder / self.stdout).parent.mkdir(parents=True, exist_ok=True)
            with (
                open(folder / self.stdin if self.stdin else os.devnull, "rb") as stdin,
                open(folder / self.stdout, "wb") as stdout,
                open(folder / self.stderr, "wb") as stderr,
            ):
                return subprocess.call(args, cwd=folder, stdin=stdin, stdout=stdout, stderr=stderr)
        except OSError as error:
            raise SimulatorError(f"cannot run {args[0]}: {error}") from None


def parse_steps(args: Any, steps: Any, stdin: Any, exit_codes: Any) -> list[Step]:
    if args is not None and steps is not None:
        raise ValueError("args and steps do not go together; make args one of the steps")
    if steps is None:
        return [_step({"args": args, "stdin": stdin, "exit_codes": exit_codes}, "")]
    if not isinstance(steps, list | tuple) or not steps:
        raise TypeError(f"steps must be a list such as [{{ args = ['mesh'] }}], not {steps!r}")
    if stdin is not None:
        raise ValueError("with steps, give stdin to the step that reads it")
    parsed = []
    for number, step in enumerate(steps, 1):
        with checks.about(f"step {number}"):
            given = step if isinstance(step, Mapping) else {"args": step}
            prefix = "" if number == len(steps) else f"step{number}-"
            parsed.append(_step({"exit_codes": exit_codes, **given}, prefix))
    return parsed


def _step(given: Mapping[str, Any], prefix: str) -> Step:
    for key in given:
        checks.one_of("key", key, _KEYS)
    args = given.get("args") or []
    if not (args := _split(args) if isinstance(args, str) else listed("args", args)):
        raise ValueError("args is empty; name the program to run")
    stdin, stdout = (inside(key, given.get(key)) for key in ("stdin", "stdout"))
    if stdin and stdin == stdout:
        raise ValueError(f"{stdin!r} is both stdin and stdout; give stdout another name")
    codes = given["exit_codes"]
    codes = codes if isinstance(codes, Sequence) and not isinstance(codes, str) else [codes]
    if not codes:
        raise ValueError("exit_codes is empty; list those that mean success, as in [0, 1]")
    codes = [checks.whole("an exit code", code, -64, 255) for code in codes]
    return Step(args, stdin, stdout or prefix + STDOUT, prefix + STDERR, codes)


def _split(line: str) -> list[str]:
    words = shlex.shlex(line, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if os.sep == "\\":  # on Windows that is part of a path
        words.escape = ""
    return list(words)
