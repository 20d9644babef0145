"""An external simulator as the objective."""

import copy
import json
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from microga_ray import checks
from microga_ray.problem import text
from microga_ray.problem.evaluations import InvalidReturnError
from microga_ray.problem.schema import Schema
from microga_ray.problem.simulator_output import find_results

PathLike = str | os.PathLike[str]
FOLDER_PREFIX = "microga-ray-evaluation-"  # how the names of evaluations' folders begin
INPUT, STDOUT, STDERR = "input.json", "stdout.txt", "stderr.txt"
_MAX_TEMPLATE_MB = 64
_OUTPUT_READ = 16 * 2**20  # of a longer output, only the end is searched
_TAIL = 1500
_PROGRAMS = {".exe", ".jar", ".jl", ".js", ".lua", ".m", ".pl", ".py", ".r", ".rb", ".sh", ".tcl"}
_FIELD = re.compile(r"\{([^{}:\n]+)(?::([^{}\n]*))?\}")


class SimulatorError(Exception):
    __module__ = "builtins"  # so that a history row shows the bare name


class Command:
    """Run a program for each design, without a shell, in a new folder.

    ``{name}`` or ``{name:.3f}`` in an argument or a template stands for that variable. Other
    braces stay as they are. The folder also gets the design as ``input.json``. The program prints
    its results as JSON or as ``name = value`` lines.

    Parameters
    ----------
    args
        The program and its arguments. A program or script in `folder` is run where it is, and any
        other file there that an argument names is copied in.
    templates
        Files to fill in, or a dict from the name each should get to its source.
    files
        Files and folders to copy unchanged.
    output
        The file that the results are in, if not standard output.
    stdin
        The file to feed to standard input, such as ``"input.json"``.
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
        args: Sequence[PathLike] | str,
        *,
        templates: Sequence[PathLike] | Mapping[str, PathLike] = (),
        files: Sequence[PathLike] = (),
        output: str | None = None,
        stdin: str | None = None,
        folder: PathLike = ".",
        workdir: PathLike | None = None,
    ) -> None:
        self._args = shlex.split(args) if isinstance(args, str) else _listed("args", args)
        if not self._args:
            raise ValueError("args is empty; name the program to run")
        self.__name__ = Path(self._args[0]).stem
        self._folder = Path(folder).expanduser().absolute()
        self._workdir = None if workdir is None else self._folder / Path(workdir).expanduser()
        self._output, self._stdin = _inside("output", output), _inside("stdin", stdin)
        self._files = _listed("files", files)
        for name in self._files:
            if not (self._folder / name).exists():
                raise ValueError(f"files: there is no {self._folder / name}")
        if not isinstance(templates, Mapping):
            templates = {_local_name(each): each for each in _listed("templates", templates)}
        self._templates = {
            str(_inside("template", name)): text.read_bytes(self._folder / source, _MAX_TEMPLATE_MB)
            for name, source in templates.items()
        }
        self.wanted: list[str] = []
        self.on_start: Callable[[Path], None] | None = None  # told each evaluation's folder

    def __call__(self, /, **design: Any) -> dict[str, Any]:
        if self._workdir:
            self._workdir.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=FOLDER_PREFIX, dir=self._workdir))
        if self.on_start:
            self.on_start(folder)
        try:
            self._stage(folder, design)
            self._run(folder, design)
            results = self._read(folder)
        except (SimulatorError, InvalidReturnError) as error:
            raise type(error)(f"{error}\n{remains(folder)}") from None
        shutil.rmtree(folder, ignore_errors=True)
        return {name: value for name, value in results.items() if name not in design}

    def for_schema(self, schema: Schema) -> Self:
        """A copy that knows what to look for in the output."""
        for argument in self._args:
            for name, _ in _FIELD.findall(argument):
                if argument in (f"{{{name}}}", f"{argument.partition('=')[0]}={{{name}}}"):
                    checks.one_of("variable", name, schema.variables, f"argument {argument!r}")
        bound = copy.copy(self)
        bound.wanted = schema.outputs
        return bound

    def needs(self) -> set[Path]:
        """What another machine needs a copy of. An absolute path alone is taken to be there."""
        named = self._files + [each for each in self._args if os.path.isfile(self._folder / each)]
        above = (os.path.normpath(self._folder / name) for name in named if name.startswith("../"))
        return {self._folder, *map(Path, above)}

    def move(self, relocate: Callable[[str], str]) -> None:
        """Follow the user's folders to their copies."""

        def follow(name: str) -> str:
            if not _escapes(name) or (os.path.isabs(name) and os.path.exists(name)):
                return name
            copied = relocate(os.path.normpath(self._folder / name))
            return copied if os.path.exists(copied) else name

        self._files = [follow(name) for name in self._files]
        self._args = [new if os.path.isfile(new := follow(each)) else each for each in self._args]
        self._folder = Path(relocate(str(self._folder)))

    def preview(self, design: dict[str, Any]) -> str:
        """What would be run for a design."""
        lines = [f"command: {shlex.join(_fill(each, design) for each in self._args)}"]
        for name, data in self._templates.items():
            filled = [
                line for line in text.decode(data).splitlines() if _fill(line, design) != line
            ]
            lines += [f"{name}:", *(f"  {_fill(line, design)}" for line in filled[:50])]
        return "\n".join(lines)

    def _stage(self, folder: Path, design: dict[str, Any]) -> None:
        for name in self._files:
            source, target = self._folder / name, folder / _local_name(name)
            target.parent.mkdir(parents=True, exist_ok=True)
            (shutil.copytree if source.is_dir() else shutil.copy)(source, target)
        if self._output:  # one that was copied in would pass for a result
            (folder / self._output).unlink(missing_ok=True)
        (folder / INPUT).write_text(json.dumps(design, default=str))
        for name, data in self._templates.items():
            encoding = text.encoding_of(data)
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(_fill(data.decode(encoding), design).encode(encoding))
            if data.startswith(b"#!"):
                (folder / name).chmod(0o755)

    def _run(self, folder: Path, design: dict[str, Any]) -> None:
        args = [
            self._locate(folder, each, i) or _fill(each, design)
            for i, each in enumerate(self._args)
        ]
        try:
            with (
                open(folder / self._stdin if self._stdin else os.devnull, "rb") as stdin,
                open(folder / STDOUT, "wb") as stdout,
                open(folder / STDERR, "wb") as stderr,
            ):
                code = subprocess.call(args, cwd=folder, stdin=stdin, stdout=stdout, stderr=stderr)
        except OSError as error:
            raise SimulatorError(f"cannot run {args[0]}: {error}") from None
        if code:
            ending = f"exit code {code}" if code > 0 else f"signal {-code}"
            raise SimulatorError(f"{self.__name__} ended with {ending}")

    def _locate(self, folder: Path, argument: str, position: int) -> str | None:
        """The full path of an argument that names the user's program or script."""
        path = self._folder / argument
        if (
            argument == self._output
            or os.path.exists(folder / argument)
            or not os.path.isfile(path)
        ):
            return None
        if not set(argument) & set("./") and (position or not os.access(path, os.X_OK)):
            return None  # a bare word such as "run" is more likely a subcommand
        if position == 0 or _escapes(argument) or _is_program(path):
            return str(path)
        (folder / argument).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, folder / argument)  # since the program may write to it
        return None

    def _read(self, folder: Path) -> dict[str, Any]:
        try:
            written = _end_of(folder / (self._output or STDOUT), _OUTPUT_READ)
        except OSError:
            raise InvalidReturnError(f"{self.__name__} wrote no {self._output}") from None
        results = find_results(written, self.wanted)
        for name in self.wanted:
            if not isinstance(results[name], int | float) or not abs(results[name]) < float("inf"):
                raise InvalidReturnError(f"{name!r} is {results[name]!r}; print a plain number")
        return results


def remains(folder: Path) -> str:
    """What a failed evaluation left behind."""
    tails = (
        _end_of(folder / name, _TAIL).strip()
        for name in (STDERR, STDOUT)
        if (folder / name).exists()
    )
    return f"{next(filter(None, tails), '(no output)')}\nIts files are in {folder}"


def _is_program(path: Path) -> bool:
    """The permission to execute says too little: on some disks every file has it."""
    if path.suffix.lower() in _PROGRAMS:
        return True
    with open(path, "rb") as file:
        return os.access(path, os.X_OK) and file.read(4).startswith((b"#!", b"\x7fELF"))


def _end_of(path: Path, size: int) -> str:
    with open(path, "rb") as file:
        file.seek(max(path.stat().st_size - size, 0) // 4 * 4)
        return text.decode(file.read())


def _fill(template: str, design: dict[str, Any]) -> str:
    def value(field: re.Match[str]) -> str:
        if field[1] not in design:
            return field[0]
        given = design[field[1]]
        items = given if isinstance(given, list) else [given]
        return " ".join(format(item, field[2] or "") for item in items)

    return _FIELD.sub(value, template)


def _listed(what: str, given: Any) -> list[str]:
    if isinstance(given, str | os.PathLike):
        return [os.fspath(given)]
    if not isinstance(given, Sequence):
        raise TypeError(f"{what} must be a list, not {given!r}")
    return [str(each) for each in given]


def _escapes(name: str) -> bool:
    return os.path.isabs(name) or ".." in Path(name).parts


def _local_name(source: str) -> str:
    return Path(source).name if _escapes(source) else source


def _inside(what: str, name: str | None) -> str | None:
    if name is not None and _escapes(name):
        raise ValueError(f"{what} {name!r} must lie inside the evaluation's folder")
    return name
