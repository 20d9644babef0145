import ast
import importlib
import inspect
import pkgutil
from pathlib import Path

from numba.extending import is_jitted

import microga_ray as mg
from microga_ray.compiling import kernel_sources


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
        if "@kernel" in (text := file.read_text()) or "@helper" in text:
            module = importlib.import_module(entry.name)
            own = [each for each in vars(module).values() if is_jitted(each)]
            names = {name for each in own for name in each.py_func.__code__.co_names}
            used |= {file, *(path for name, path in origins(module).items() if name in names)}
    assert len(used) > 10
    assert used <= set(kernel_sources())
