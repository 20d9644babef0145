"""A constrained design with mixed variables: a light, stiff tube as a 1.2 m cantilever.

microga-ray run examples/beam.py --output runs/beam
"""

import math

import microga_ray as mg

# Density in kg/m³, modulus and strength in MPa
MATERIALS = {
    "steel": (7850, 210e3, 355),
    "aluminium": (2700, 69e3, 240),
    "titanium": (4430, 114e3, 830),
}
LENGTH, LOAD = 1200, 1500  # mm, N


def tube(diameter, wall, ribs, material):
    density, modulus, strength = MATERIALS[material]
    bore = diameter - 2 * wall
    inertia = math.pi * (diameter**4 - bore**4) / 64
    volume = math.pi / 4 * ((diameter**2 - bore**2) * LENGTH + ribs * bore**2 * wall)
    return {
        "mass": density * volume * 1e-9,
        "deflection": LOAD * LENGTH**3 / (3 * modulus * inertia),
        "safety": strength * inertia / (LOAD * LENGTH * diameter / 2),
        "slenderness": diameter / wall / math.sqrt(1 + ribs),
    }


problem = mg.Problem(
    tube,
    variables={
        "diameter": mg.Real(30, 100),
        "wall": mg.Real(1, 8, step=0.25),
        "ribs": mg.Integer(0, 8),
        "material": mg.Choice(MATERIALS),
    },
    objectives={"mass": "min", "deflection": "min"},
    constraints={"safety": ">= 1.5", "slenderness": "<= 30"},
)
