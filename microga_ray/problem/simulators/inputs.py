"""The user's files, and how they get into an evaluation's folder."""

import json
import os
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from microga_ray.problem import text
from microga_ray.problem.simulators import templates as templating
from microga_ray.problem.simulators.paths import escapes, inside, listed, local_name

DESIGN = "input.json"
_MAX_TEMPLATE_MB = 64
_PROGRAMS = {".exe", ".jar", ".jl", ".js", ".lua", ".m", ".pl", ".py", ".r", ".rb", ".sh", ".tcl"}


@dataclass(frozen=True)
class Inputs:
    home: Path  # what relative paths start from
    templates: dict[str, bytes]  # by the name that each gets
    files: list[str]

    @classmethod
    def load(cls, home: Path, templates: Any, files: Any) -> Self:
        files = listed("files", files)
        for name in files:
            if not (home / name).exists():
                raise ValueError(f"files: there is no {home / name}")
        if not isinstance(templates, Mapping):
            templates = {local_name(each): each for each in listed("templates", templates)}
        loaded = {
            str(inside("template", name)): text.read_bytes(home / source, _MAX_TEMPLATE_MB)
            for name, source in templates.items()
        }
        return cls(home, loaded, files)

    def stage(self, folder: Path, values: Mapping[str, Any], results: Iterable[str]) -> None:
        """Fill an evaluation's folder. No copy may stand where `results` are to be written."""
        for name in self.files:
            source, target = self.home / name, folder / local_name(name)
            target.parent.mkdir(parents=True, exist_ok=True)
            if source.is_dir():
                shutil.copytree(source, target, dirs_exist_ok=True)
            else:
                shutil.copy(source, target)
        for name in results:
            (folder / name).unlink(missing_ok=True)
        (folder / DESIGN).write_text(json.dumps(values, default=str))
        for name, data in self.templates.items():
            encoding = text.encoding_of(data)
            filled = templating.fill(data.decode(encoding), values)
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(filled.encode(encoding))
            if data.startswith(b"#!"):
                (folder / name).chmod(0o755)

    def named_by(self, argument: str, position: int) -> Path | None:
        """The user's file that an argument names."""
        path = self.home / argument
        if not os.path.isfile(path):
            return None
        if not set(argument) & {".", "/", os.sep} and (position or not os.access(path, os.X_OK)):
            return None  # a bare word such as "run" is more likely a subcommand
        return path

    def provide(self, folder: Path, argument: str, position: int) -> str | None:
        """The full path of a program or script that an argument names. Other files are copied."""
        if os.path.exists(folder / argument) or not (path := self.named_by(argument, position)):
            return None
        if position == 0 or escapes(argument) or is_program(path):
            return str(path)
        (folder / argument).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, folder / argument)  # since the program may write to it
        return None

    def copies(self) -> dict[str, Path]:
        """Each file that `files` brings and no template replaces, by the name that it gets."""
        found = {}
        for name in self.files:
            source = self.home / name
            for path in sorted(source.rglob("*")) if source.is_dir() else [source]:
                if path.is_file():
                    found[str(local_name(name) / path.relative_to(source))] = path
        replaced = set(map(os.path.normpath, self.templates))
        return {name: path for name, path in found.items() if name not in replaced}


def is_program(path: Path) -> bool:
    """The permission to execute says too little: on some disks every file has it."""
    if path.suffix.lower() in _PROGRAMS:
        return True
    with open(path, "rb") as file:
        return os.access(path, os.X_OK) and file.read(4).startswith((b"#!", b"\x7fELF"))
