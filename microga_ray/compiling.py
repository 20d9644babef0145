"""The decorators of Numba kernels, and the place where compiled code is kept.

Numba's own cache notices a change only in the file of the cached function, and is tied to the
install path. Ours is keyed on all kernel sources, so an upgrade never runs stale code and a copy
of the package that was shipped to a node finds what an earlier copy compiled.
"""

import hashlib
import os
import shutil
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import InTreeCacheLocator
from numba.core.compiler import Compiler
from numba.core.registry import cpu_target

Function = TypeVar("Function", bound=Callable[..., Any])

HINT = "MICROGA_RAY_KERNELS"  # the driver's folder, for workers that turn out to share its disk
_PACKAGE = Path(__file__).parent
_USER = os.getuid() if hasattr(os, "getuid") else 0  # on Windows, every file seems to belong to 0
# Without Numba's runtime a kernel cannot allocate, and pays no reference counting for its arrays.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "nsz", "contract"},
    "no_cfunc_wrapper": True,
}


def kernel_sources() -> list[Path]:
    """The files that hold kernels, or anything that Numba compiles into them, such as constants."""
    files = sorted(_PACKAGE.glob("search/**/*.py"))
    kernels = [file for file in files if f"from {__name__} import".encode() in file.read_bytes()]
    return [Path(__file__), _PACKAGE / "genes.py", _PACKAGE / "search/tuning.py", *kernels]


@cache
def cache_folder() -> Path:
    """The first place that can be written: beside the package, the user's cache, a temporary."""
    name, drivers = _cache_name(), Path(os.environ.get(HINT, ""))
    if drivers.name == name and _is_own(drivers) and _is_writable(drivers):
        return drivers
    read_only: Path | None = None
    for folder in (home / name for home in _homes()):
        if read_only and not os.path.exists(folder):
            _copy_cache(read_only, folder)
        if _is_writable(folder):
            break
        read_only = read_only or (folder if os.path.isdir(folder) else None)
    return folder


def _cache_name() -> str:
    """Compiled code is for one processor, and unlike machines may share a home folder."""
    target = cpu_target.target_context.codegen().magic_tuple()
    digest = hashlib.sha256(f"{numba.__version__} {sys.version_info[:2]} {target}".encode())
    for source in kernel_sources():
        digest.update(source.read_bytes())
    return f"kernels-{digest.hexdigest()[:16]}"


def _homes() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    elif "runtime_resources" not in _PACKAGE.parts:  # Ray deletes its copy after the job
        yield _PACKAGE / "__pycache__"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(user_cache):  # a user may have no home
        yield Path(user_cache, "microga-ray")
    temporary = Path(tempfile.gettempdir(), f"microga-ray-{_USER}")
    temporary.mkdir(mode=0o700, exist_ok=True)
    yield temporary if _is_own(temporary) else Path(tempfile.mkdtemp())


def _is_own(folder: Path) -> bool:
    """The cache is code: never load it from a folder that someone else has prepared."""
    return os.path.lexists(folder) and folder.lstat().st_uid == _USER


def _is_writable(folder: Path) -> bool:
    probe = folder / f".{uuid.uuid4()}"  # on Windows, `os.access` says yes to any folder
    try:
        probe.mkdir(parents=True)
        probe.rmdir()
    except OSError:
        return False
    return True


def _copy_cache(source: Path, target: Path) -> None:
    """Begin with what a read-only cache holds, all at once. It may lack some kernels."""
    draft = target.with_name(f".{uuid.uuid4()}")
    try:
        draft.mkdir(parents=True)
        for file in source.glob("[!.]*"):
            shutil.copyfile(file, draft / file.name)
        draft.rename(target)
    except OSError:  # another process was quicker, or this place is read-only too
        shutil.rmtree(draft, ignore_errors=True)


class Locator(InTreeCacheLocator):  # type: ignore[misc]
    def get_cache_path(self) -> str:
        return str(cache_folder())


def kernel(function: Function) -> Function:
    """Compile and cache a function that Python calls."""
    config: Any = numba.config
    users_locators, config.CACHE_LOCATOR_CLASSES = (
        config.CACHE_LOCATOR_CLASSES,
        f"{__name__}.Locator",
    )
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        config.CACHE_LOCATOR_CLASSES = users_locators
    # Before loading, Numba imports all of its compiler, and SciPy: half a second that is no use.
    if sys.platform != "win32":  # where it also guards against files that are in use
        compiled._cache.load_overload = compiled._cache._load_overload  # noqa: SLF001
    return cast(Function, compiled)


class _Unoptimised(Compiler):  # type: ignore[misc]
    """Leaves optimising to the kernel, where Numba would repeat it at each level of the calls."""

    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        library = target.codegen().create_library("helper")
        library.enable_object_caching()
        library._optimize_final_module = lambda: None  # noqa: SLF001
        super().__init__(typing, target, library, *others)


def helper(function: Function, **options: Any) -> Function:
    """Compile a function that only kernels call."""
    inlined = {"no_cpython_wrapper": True, "forceinline": True, "pipeline_class": _Unoptimised}
    return cast(Function, numba.njit(**_OPTIONS | inlined | options)(function))


def exact_helper(function: Function) -> Function:
    """A helper that rounds each operation as NumPy does, on every processor."""
    return helper(function, fastmath=False)
