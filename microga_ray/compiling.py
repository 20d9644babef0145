"""The decorators of Numba kernels, and the place where compiled code is kept.

Numba's own cache notices a change only in the file of the cached function, and is tied to the
install path. Ours is keyed on all kernel sources, so an upgrade never runs stale code and a copy
of the package that was shipped to a node finds what an earlier copy compiled.
"""

import contextlib
import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import InTreeCacheLocator
from numba.core.compiler import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

HINT = "MICROGA_RAY_KERNELS"  # the driver's folder, for workers that turn out to share its disk
_PACKAGE = Path(__file__).parent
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
    digest = hashlib.sha256(f"{numba.__version__} {sys.version_info[:2]}".encode())
    for source in kernel_sources():
        digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    homes = [Path(user_cache, "microga-ray")]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        homes.insert(0, Path(chosen))
    elif "runtime_resources" not in _PACKAGE.parts:  # Ray deletes its copy after the job
        homes.insert(0, _PACKAGE / "__pycache__")
    name = f"kernels-{digest.hexdigest()[:16]}"
    if (drivers := Path(os.environ.get(HINT, ""))).name == name and os.access(drivers, os.W_OK):
        return drivers
    for home in homes:
        if _is_writable(home / name):
            return home / name
    return _private_temporary_folder() / name


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def _private_temporary_folder() -> Path:
    folder = Path(tempfile.gettempdir(), f"microga-ray-{getpass.getuser()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    # The cache is code: never load it from a folder that someone else has prepared.
    return folder if folder.lstat().st_uid == os.getuid() else Path(tempfile.mkdtemp())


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
    with contextlib.suppress(AttributeError):
        compiled._cache.load_overload = compiled._cache._load_overload  # noqa: SLF001
    return cast(Function, compiled)


class _Unoptimised(Compiler):  # type: ignore[misc]
    """Leaves optimising to the kernel, where Numba would repeat it at each level of the calls."""

    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        library = target.codegen().create_library("helper")
        library.enable_object_caching()
        library._optimize_final_module = lambda: None  # noqa: SLF001
        super().__init__(typing, target, library, *others)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(
        Function,
        numba.njit(
            no_cpython_wrapper=True, forceinline=True, pipeline_class=_Unoptimised, **_OPTIONS
        )(function),
    )
