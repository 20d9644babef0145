"""Taking the user's own folders to machines that do not have them."""

import io
import os
import site
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from microga_ray.problem.problem import Problem
from microga_ray.problem.simulators.command import Command
from microga_ray.problem.simulators.simulator import FOLDER_PREFIX

MAX_MB = 100
_MOST_FILES = 20_000
_SKIPPED = {"__pycache__", "node_modules"}
# What marks a virtual environment, a Conda one, and a run folder.
_MARKS = [["pyvenv.cfg"], ["conda-meta"], ["run.json", "front.parquet"]]


class Bundle(NamedTuple):
    roots: list[str]
    zipped: bytes
    left_out: list[str]

    def unpack(self, into: str) -> dict[str, str]:
        """Returns where each root now is."""
        with zipfile.ZipFile(io.BytesIO(self.zipped)) as archive:
            for entry in archive.infolist():
                os.chmod(archive.extract(entry, into), entry.external_attr >> 16 & 0o777 | 0o600)
        return {root: str(into / _place(i, root)) for i, root in enumerate(self.roots)}


def _place(number: int, root: str) -> Path:
    return Path(str(number), Path(root).name)


def users_folders(problem: Problem) -> list[str]:
    """The working folder, a simulator's files, and those that the user's modules came from."""
    installed = [sys.prefix, sys.base_prefix, site.getusersitepackages()]
    path = {Path(entry).absolute() for entry in sys.path}
    found = {Path.cwd()}
    if isinstance(problem.function, Command):
        found |= problem.function.simulator.needs()
    for name, module in list(sys.modules.items()):
        file = module.__dict__.get("__file__") if hasattr(module, "__dict__") else None
        if file and not name.startswith("microga_ray") and not file.startswith(tuple(installed)):
            above = Path(file).parents
            found |= path.intersection(
                above[: name.count(".") + 1 + file.endswith("__init__.py")][-1:]
            )
    outermost = {each for each in found if not found.intersection(each.parents)}
    return sorted(str(each) for each in outermost if "site-packages" not in each.parts)


def select(roots: list[str], taken: int = 0) -> tuple[list[tuple[int, Path]], list[str]]:
    """The files to ship, each with its root's number, and those that there is no room for."""
    found = [(i, file) for i, root in enumerate(roots) for file in islice(_walk(root), _MOST_FILES)]
    sizes = {file: size_of(file) for _, file in found}
    found.sort(key=lambda each: (each[1].suffix != ".py", sizes[each[1]]))
    chosen, left_out = [], []
    for number, file in found:
        taken += sizes[file]
        if taken <= MAX_MB * 2**20:
            chosen.append((number, file))
        else:
            left_out.append(str(file))
    if len(found) >= _MOST_FILES:
        left_out.append(f"any files past the first {_MOST_FILES:,}")
    return chosen, left_out


def size_of(path: Path) -> int:
    """The bytes that a file or a folder takes in a zip file, with the names."""
    try:
        own = sum(map(size_of, path.iterdir())) if path.is_dir() else path.stat().st_size
    except FileNotFoundError:
        return 0
    return own + 2 * len(bytes(path)) + 128


def pack(roots: list[str]) -> Bundle:
    chosen, left_out = select(roots)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", strict_timestamps=False) as archive:
        for number, root in enumerate(roots):
            if os.path.isdir(root):  # which may be empty
                archive.mkdir(str(_place(number, root)), 0o700)
        for number, file in chosen:
            root = roots[number]
            with suppress(FileNotFoundError):  # the objective may be at work here already
                archive.write(file, _place(number, root) / file.relative_to(root))
    return Bundle(roots, buffer.getvalue(), left_out)


def left_out_warning(left_out: list[str]) -> str:
    more = f" and {len(left_out) - 3} more" if len(left_out) > 3 else ""
    return (
        f"not sent to the cluster, past the limit of {MAX_MB} MB: {', '.join(left_out[:3])}{more}"
    )


def _walk(root: str) -> Iterator[Path]:
    """Breadth first, without hidden files, environments, and folders of runs or evaluations."""
    if os.path.isfile(root):
        yield Path(root)
    folders = [Path(root)]
    for folder in folders:
        for entry in sorted(folder.glob("*")) if os.access(folder, os.X_OK) else []:
            if entry.name.startswith((".", FOLDER_PREFIX)) or entry.name in _SKIPPED:
                continue
            if entry.is_file() and os.access(entry, os.R_OK):
                yield entry
            elif entry.is_dir() and not _is_marked(entry):
                loops = entry.is_symlink() and folder.resolve().is_relative_to(entry.resolve())
                folders += [] if loops else [entry]


def _is_marked(folder: Path) -> bool:
    return any(all(os.path.exists(folder / name) for name in mark) for mark in _MARKS)
