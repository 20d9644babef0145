"""Taking the user's own folders to machines that do not have them."""

import io
import os
import site
import sys
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from microga_ray.problem.command import Command
from microga_ray.problem.problem import Problem

MAX_MB = 100
_MOST_FILES = 20_000
_SKIPPED = {"__pycache__", "node_modules"}
_MARKS = ["pyvenv.cfg", "conda-meta", "run.json", "job.json"]  # of environments and run folders


class Parcel(NamedTuple):
    roots: list[str]
    zipped: bytes
    left_out: list[str]

    def unpack(self, into: str) -> dict[str, str]:
        """Returns where each root now is."""
        with zipfile.ZipFile(io.BytesIO(self.zipped)) as archive:
            for entry in archive.infolist():
                os.chmod(archive.extract(entry, into), entry.external_attr >> 16 & 0o777 | 0o600)
        moved = {root: os.path.join(into, str(i)) for i, root in enumerate(self.roots)}
        for folder in moved.values():
            os.makedirs(folder, exist_ok=True)
        return moved


def users_folders(problem: Problem) -> list[str]:
    """The working folder, a simulator's folder, and those that the user's modules came from."""
    installed = [sys.prefix, sys.base_prefix, site.getusersitepackages()]
    path = {Path(entry).absolute() for entry in sys.path}
    found = {Path.cwd()}
    if isinstance(problem.function, Command):
        found.add(problem.function._folder)
    for name, module in list(sys.modules.items()):
        file = module.__dict__.get("__file__") if hasattr(module, "__dict__") else None
        if file and not name.startswith("microga_ray") and not file.startswith(tuple(installed)):
            above = Path(file).parents
            found |= path.intersection(
                above[: name.count(".") + 1 + file.endswith("__init__.py")][-1:]
            )
    outermost = {each for each in found if not found.intersection(each.parents)}
    return sorted(str(each) for each in outermost if "site-packages" not in each.parts)


def select(roots: list[str]) -> tuple[list[tuple[int, Path]], list[str]]:
    """The files to ship, each with its root's number, and those that there is no room for."""
    found = [(i, file) for i, root in enumerate(roots) for file in islice(_walk(root), _MOST_FILES)]
    found.sort(key=lambda each: (each[1].suffix != ".py", each[1].stat().st_size))
    room, chosen, left_out = MAX_MB * 2**20, [], []
    for number, file in found:
        room -= file.stat().st_size
        if room >= 0:
            chosen.append((number, file))
        else:
            left_out.append(str(file))
    if len(found) >= _MOST_FILES:
        left_out.append(f"any files past the first {_MOST_FILES:,}")
    return chosen, left_out


def pack(roots: list[str]) -> Parcel:
    chosen, left_out = select(roots)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", strict_timestamps=False) as archive:
        for number, file in chosen:
            archive.write(file, Path(str(number), file.relative_to(roots[number])))
    return Parcel(roots, buffer.getvalue(), left_out)


def complaint(left_out: list[str]) -> str:
    more = f" and {len(left_out) - 3} more" if len(left_out) > 3 else ""
    return (
        f"not sent to the cluster, past the limit of {MAX_MB} MB: {', '.join(left_out[:3])}{more}"
    )


def _walk(root: str) -> Iterator[Path]:
    """Breadth first, without hidden files, environments and run folders."""
    folders = [Path(root)]
    for folder in folders:
        for entry in sorted(folder.iterdir()) if os.access(folder, os.R_OK | os.X_OK) else []:
            if entry.name.startswith(".") or entry.name in _SKIPPED:
                continue
            if entry.is_file() and os.access(entry, os.R_OK):
                yield entry
            elif entry.is_dir() and not any(os.path.exists(entry / mark) for mark in _MARKS):
                loops = entry.is_symlink() and folder.resolve().is_relative_to(entry.resolve())
                folders += [] if loops else [entry]
