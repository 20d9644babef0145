"""Multi-objective optimisation of simulations, on all your cores or a Ray cluster."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from microga_ray import catalog as catalog
    from microga_ray.api.optimize import optimize as optimize
    from microga_ray.api.optimizer import Optimizer as Optimizer
    from microga_ray.errors import ClusterError as ClusterError
    from microga_ray.errors import MicroGAError as MicroGAError
    from microga_ray.errors import ObjectiveError as ObjectiveError
    from microga_ray.errors import StorageError as StorageError
    from microga_ray.problem.problem import Problem as Problem
    from microga_ray.problem.simulators.command import Command as Command
    from microga_ray.problem.variables import Bits as Bits
    from microga_ray.problem.variables import Choice as Choice
    from microga_ray.problem.variables import Integer as Integer
    from microga_ray.problem.variables import Permutation as Permutation
    from microga_ray.problem.variables import Real as Real
    from microga_ray.results.loading import load as load
    from microga_ray.results.result import Result as Result
    from microga_ray.settings import Adaptive as Adaptive
    from microga_ray.settings import Paper as Paper

__version__ = "0.1.0"

# Each name is imported on first use, so that `--help` and a worker's start do not wait for Numba.
_HOMES = {
    "api.optimizer": ["Optimizer"],
    "api.optimize": ["optimize"],
    "catalog": ["catalog"],
    "errors": ["ClusterError", "MicroGAError", "ObjectiveError", "StorageError"],
    "problem.simulators.command": ["Command"],
    "problem.problem": ["Problem"],
    "problem.variables": ["Bits", "Choice", "Integer", "Permutation", "Real"],
    "results.result": ["Result"],
    "settings": ["Adaptive", "Paper"],
    "results.loading": ["load"],
}

if not TYPE_CHECKING:
    __all__ = sorted(name for names in _HOMES.values() for name in names)

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                module = _import_module(f"{__name__}.{home}")
                return module if name == home else getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
