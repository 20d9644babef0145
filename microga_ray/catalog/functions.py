"""The test functions.

Each takes one design, or any array of designs along its last axis, and returns the objectives
followed by the constraints (met at zero or below) along the same axis.
"""

import numpy as np

from microga_ray.arrays import Floats


def _outputs(*columns: Floats) -> Floats:
    return np.stack(columns, axis=-1)


def paper1(x: Floats) -> Floats:
    """Equations 1-3 of the paper."""
    narrow = np.exp(-(((x[..., 1] - 0.2) / 0.004) ** 2))
    wide = 0.8 * np.exp(-(((x[..., 1] - 0.6) / 0.4) ** 2))
    return _outputs(x[..., 0], (2 - narrow - wide) / x[..., 0])


def paper2(x: Floats) -> Floats:
    """Equations 4-5 of the paper."""
    t = x[..., 0]
    zigzag = np.where(t <= 1, -t, np.where(t <= 3, t - 2, np.abs(t - 4)))
    return _outputs(zigzag, (t - 5) ** 2)


def paper3(x: Floats) -> Floats:
    """Equations 6-9 of the paper."""
    g = 11 + x[..., 1] ** 2 - 10 * np.cos(2 * np.pi * x[..., 1])
    return _outputs(x[..., 0], g * np.maximum(1 - np.sqrt(x[..., 0] / g), 0))


def paper4(bits: Floats) -> Floats:
    """Section 4.4 of the paper: the pairs of unequal neighbours, and the ones."""
    bits = np.asarray(bits)
    return _outputs((bits[..., 1:] != bits[..., :-1]).sum(axis=-1), bits.sum(axis=-1))


def paper5(x: Floats) -> Floats:
    """Equations 10-11 of the paper, which cube the sine."""
    return _kursawe(x, np.sin(x) ** 3)


def kursawe(x: Floats) -> Floats:
    """The usual form, which cubes the variable."""
    return _kursawe(x, np.sin(x**3))


def _kursawe(x: Floats, wave: Floats) -> Floats:
    decay = np.exp(-0.2 * np.hypot(x[..., :-1], x[..., 1:]))
    return _outputs(-10 * decay.sum(axis=-1), (np.abs(x) ** 0.8 + 5 * wave).sum(axis=-1))


def _zdt_distance(x: Floats) -> Floats:
    return np.asarray(1 + 9 * x[..., 1:].mean(axis=-1))


def zdt1(x: Floats) -> Floats:
    f, g = x[..., 0], _zdt_distance(x)
    return _outputs(f, g - np.sqrt(f * g))


def zdt2(x: Floats) -> Floats:
    f, g = x[..., 0], _zdt_distance(x)
    return _outputs(f, g - f**2 / g)


def zdt3(x: Floats) -> Floats:
    f, g = x[..., 0], _zdt_distance(x)
    return _outputs(f, g - np.sqrt(f * g) - f * np.sin(10 * np.pi * f))


def zdt4(x: Floats) -> Floats:
    f, rest = x[..., 0], x[..., 1:]
    g = 1 + (10 + rest**2 - 10 * np.cos(4 * np.pi * rest)).sum(axis=-1)
    return _outputs(f, g - np.sqrt(f * g))


def zdt6(x: Floats) -> Floats:
    f = 1 - np.exp(-4 * x[..., 0]) * np.sin(6 * np.pi * x[..., 0]) ** 6
    g = 1 + 9 * x[..., 1:].mean(axis=-1) ** 0.25
    return _outputs(f, g - f**2 / g)


def _dtlz_shape(keep: Floats, turn: Floats, g: Floats) -> Floats:
    """The nested products that place a point on a simplex or a sphere of size 1 + g."""
    size = 1 + np.asarray(g)[..., None]
    ones = np.ones_like(size)
    kept = np.cumprod(np.concatenate([ones, keep], axis=-1), axis=-1)
    return np.asarray(size * (kept * np.concatenate([turn, ones], axis=-1))[..., ::-1])


def dtlz1(x: Floats, objectives: int = 3) -> Floats:
    place, rest = x[..., : objectives - 1], x[..., objectives - 1 :] - 0.5
    g = 100 * (1 + rest**2 - np.cos(20 * np.pi * rest)).sum(axis=-1)
    return 0.5 * _dtlz_shape(place, 1 - place, g)


def dtlz2(x: Floats, objectives: int = 3) -> Floats:
    angle, rest = x[..., : objectives - 1] * np.pi / 2, x[..., objectives - 1 :] - 0.5
    return _dtlz_shape(np.cos(angle), np.sin(angle), (rest**2).sum(axis=-1))


def dtlz7(x: Floats, objectives: int = 3) -> Floats:
    place = x[..., : objectives - 1]
    size = 2 + 9 * x[..., objectives - 1 :].mean(axis=-1, keepdims=True)
    dips = (place * (1 + np.sin(3 * np.pi * place))).sum(axis=-1, keepdims=True)
    return np.concatenate([place, size * objectives - dips], axis=-1)


def bnh(x: Floats) -> Floats:
    a, b = x.T
    return _outputs(
        4 * (a**2 + b**2),
        (a - 5) ** 2 + (b - 5) ** 2,
        ((a - 5) ** 2 + b**2) / 25 - 1,
        1 - ((a - 8) ** 2 + (b + 3) ** 2) / 7.7,
    )


def osy(x: Floats) -> Floats:
    a, b, c, d, e, f = x.T
    return _outputs(
        -(25 * (a - 2) ** 2 + (b - 2) ** 2 + (c - 1) ** 2 + (d - 4) ** 2 + (e - 1) ** 2),
        (x**2).sum(axis=-1),
        1 - (a + b) / 2,
        (a + b) / 6 - 1,
        (b - a) / 2 - 1,
        (a - 3 * b) / 2 - 1,
        ((c - 3) ** 2 + d) / 4 - 1,
        1 - ((e - 3) ** 2 + f) / 4,
    )


def tnk(x: Floats) -> Floats:
    a, b = x.T
    return _outputs(
        a,
        b,
        1 + 0.1 * np.cos(16 * np.arctan2(a, b)) - a**2 - b**2,
        2 * ((a - 0.5) ** 2 + (b - 0.5) ** 2) - 1,
    )


def welded_beam(x: Floats) -> Floats:
    """Cost and deflection of a 14 in cantilever under 6,000 lb."""
    weld, seam, height, width = x.T
    load, overhang = 6000, 14
    half_depth = (weld + height) / 2
    radius = np.hypot(seam / 2, half_depth)
    direct = load / (np.sqrt(2) * weld * seam)
    torsion = direct * (overhang + seam / 2) * radius / (seam**2 / 12 + half_depth**2)
    shear = np.sqrt(direct**2 + torsion**2 + direct * torsion * seam / radius)
    bending = 6 * load * overhang / (width * height**2)
    buckling = 64746.022 * (1 - 0.0282346 * height) * height * width**3
    return _outputs(
        1.10471 * weld**2 * seam + 0.04811 * height * width * (overhang + seam),
        2.1952 / (width * height**3),
        shear / 13600 - 1,
        bending / 30000 - 1,
        (weld - width) / 4.875,
        1 - buckling / load,
    )
