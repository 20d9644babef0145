import ast
import importlib
import inspect
import os
import pkgutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from numba.extending import is_jitted

import microga_ray as mg
from microga_ray.compiling import HINT, cache_folder, kernel_sources


def origins(module):
    """The file that each name comes from which a module imports from this package."""
    found = {}
    for node in ast.walk(ast.parse(inspect.getsource(module))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("microga_ray"):
            for alias in node.names:
                value = getattr(source := importlib.import_module(node.module), alias.name)
                found[alias.asname or alias.name] = value if inspect.ismodule(value) else source
    return {name: Path(each.__file__) for name, each in found.items()}


def test_the_caches_key_covers_every_file_that_a_kernel_uses():
    used = set()
    for entry in pkgutil.walk_packages(mg.__path__, "microga_ray."):
        file = Path(entry.module_finder.find_spec(entry.name).origin)
        if "@kernel" in (text := file.read_text()) or "helper\ndef" in text:
            module = importlib.import_module(entry.name)
            own = [each for each in vars(module).values() if is_jitted(each)]
            names = {name for each in own for name in each.py_func.__code__.co_names}
            used |= {file, *(path for name, path in origins(module).items() if name in names)}
    assert len(used) > 10
    assert used <= set(kernel_sources())


# Root may write anywhere, so it becomes a user that the system has no name for.
FIND = """
import os
from microga_ray import compiling
name = compiling._cache_name()
compiling._cache_name = lambda: name
if os.getuid() == 0:
    os.setuid(54321)
    compiling._USER = 54321
print(compiling.cache_folder())
"""


@pytest.fixture
def open_folder():
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        os.chmod(folder, 0o777)
        yield Path(folder)


def find_cache(folder, **settings):
    unset = (HINT, "HOME", "XDG_CACHE_HOME", "USER", "LOGNAME")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    environment |= {"TMPDIR": folder, "NUMBA_CACHE_DIR": folder / "image"} | settings
    found = subprocess.check_output([sys.executable, "-c", FIND], env=environment, cwd=folder)
    return Path(found.decode().strip())


def test_another_processor_has_a_cache_of_its_own(open_folder):
    assert find_cache(open_folder, NUMBA_CPU_NAME="generic").name != cache_folder().name


def test_a_user_without_a_name_or_home_gets_what_a_read_only_cache_holds(open_folder):
    (baked := open_folder / "image" / cache_folder().name).mkdir(parents=True)
    (baked / "Paper.done").write_text("baked")
    baked.chmod(0o555)
    found = find_cache(open_folder, **{"HOME": "/proc"} if os.getuid() else {})
    assert found.parents[1] == open_folder
    assert found != baked
    assert (found / "Paper.done").read_text() == "baked"
    assert not (open_folder / "~").exists()
