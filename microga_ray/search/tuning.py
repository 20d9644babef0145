"""The adaptive algorithm's constants. They are not settings: only the ablation changes them."""

from typing import NamedTuple


class Tuning(NamedTuple):
    fixed: int = 8  # slots of the population memory
    replaceable: int = 24
    sample: int = 10  # designs of the first Latin hypercube
    by_volume: bool = True  # the archive evicts by hypervolume contribution

    banned: int = 0  # a bit for each operator that is never chosen
    floor: float = 0.12  # the share of choices that ignores the portfolio's record
    tournament: float = 0.2  # the share of the archive that competes to be a parent
    small: float = 5.0  # with this many members, half of the partners come from the population
    spill: float = 0.3  # the chance that a member's child may enter the population memory
    refill: float = 0.02  # the chance, for each child, that a member is copied there

    # Shares of the evaluations in full stagnation, for a smooth problem and for a rugged one.
    long_mutations: tuple[float, float] = (0.25, 0.6)
    restarts: tuple[float, float] = (0.15, 0.3)
    second_search: float = 0.35  # its share, taken before the two above

    horizon: int = 300  # evaluations, after which the global model leaves all to the others
    modelled: tuple[float, float] = (0.2, 0.95)  # limits on its share of those
    generations: int = 8  # of candidates on it
    trends: bool = True  # its covariance has a linear and a quadratic term
    roughness: bool = True
    warps: bool = True
    extension: float = 0.5  # the weight of the far reference point
    caution: float = 8.0  # how much more feasibility counts, after a row of infeasible designs
    floors: bool = True  # an objective that has never been negative is taken to stay so

    # Limits on the local model's share of the other evaluations. It needs some, to show its gains.
    screened: tuple[float, float] = (0.06, 1.0)
    candidates: int = 60  # bred on the model, for each of those
    rebreed: float = 1.0  # the chance that the last candidate descends from an earlier one


TUNING = Tuning()
