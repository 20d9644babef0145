"""Calling the compiled helpers, which otherwise only kernels can."""

import numpy as np

import microga_ray as mg
from microga_ray.search.plan import Plan


def space_of(**variables):
    return Plan(mg.Problem(variables=variables, objectives=2).schema, mg.Adaptive(), 0).space


def interpreted(monkeypatch, *modules):
    """Run the helpers of these modules as plain Python, which needs no compiling."""
    for module in modules:
        for name, value in list(vars(module).items()):
            if hasattr(value, "py_func"):
                monkeypatch.setattr(module, name, value.py_func)
    monkeypatch.setattr("microga_ray.search.rng._bits", lambda rng: int(rng.integers(2**53)))
    return np.random.default_rng(0)


def genes_of(space):
    """The space with genes whose fields are attributes, as they are in compiled code."""
    return space._replace(genes=space.genes.view(np.recarray))
