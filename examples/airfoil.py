"""Lift against drag of a NACA-style airfoil, on NeuralFoil.

microga-ray run examples/airfoil.py --evaluations 500 --islands all --output runs/airfoil
"""

import aerosandbox
import neuralfoil
from aerosandbox.geometry.airfoil.airfoil_families import get_NACA_coordinates

import microga_ray as mg


def airfoil(camber, camber_at, thickness, alpha):
    outline = get_NACA_coordinates(max_camber=camber, camber_loc=camber_at, thickness=thickness)
    aero = neuralfoil.get_aero_from_airfoil(aerosandbox.Airfoil("trial", outline), alpha, Re=1e6)
    return {
        "lift": aero["CL"],
        "drag": aero["CD"],
        "moment": aero["CM"],
        "confidence": aero["analysis_confidence"],
    }


problem = mg.Problem(
    airfoil,
    variables={
        "camber": mg.Real(0, 0.08),
        "camber_at": mg.Real(0.2, 0.7),
        "thickness": mg.Real(0.08, 0.2),
        "alpha": mg.Real(0, 12),
    },
    objectives={"lift": "max", "drag": "min"},
    constraints={"moment": ">= -0.12", "confidence": ">= 0.9"},
)
