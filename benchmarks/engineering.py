"""Engineering design problems, from their published formulas.

Most are as Tanabe and Ishibuchi collect them in "An easy-to-use real-world multi-objective
optimization problem suite" (2020), with the constraints kept apart from the objectives. Where that
leaves one objective, a constrained quantity is the second. Each function takes a column for each
variable, and returns the minimised objectives and then the constraints, met at zero or below.
"""

import numpy as np

ROOT2 = 2**0.5


def car_side_impact(a, b, c, d, e, f, g):
    """Weight, pubic force and intrusion speed, from the thicknesses of seven panels."""
    weight = 1.98 + 4.9 * a + 6.67 * b + 6.98 * c + 4.01 * d + 1.78 * e + 1e-5 * f + 2.73 * g
    force = 4.72 - 0.5 * d - 0.19 * b * c
    pillar = 10.58 - 0.674 * a * b - 0.67275 * b
    door = 16.45 - 0.489 * c * g - 0.843 * e * f
    abdomen = 1.16 - 0.3717 * b * d - 0.0092928 * c
    chest = [
        0.261 - a * (0.0159 * b + 0.06486) - 0.019 * b * g + 0.0144 * c * e + 0.0154464 * f,
        0.214 + e * (0.00817 - 0.00364 * f) - 0.0587118 * a + 0.030408 * c
        + b * (0.03099 * f - 0.018 * (g + b)),
        0.74 - 0.61 * b - 0.031296 * c - 0.031872 * g + 0.227 * b**2,
    ]  # fmt: skip
    ribs = [
        28.98 + 3.818 * c - 4.2 * a * b + 1.27296 * f - 2.68065 * g,
        35.31728 + 2.95 * c - 5.057 * a * b - 3.795 * b - 3.4431 * g,
        46.36 - 9.9 * b - 4.4505 * a,
    ]
    limits = [abdomen - 1, force - 4, pillar - 9.9, door - 15.7]
    limits += [each - 0.32 for each in chest] + [each - 32 for each in ribs]
    return weight, force, (pillar + door) / 2, *limits


def clutch(inner, outer, thickness, force, surfaces):
    """Mass and stopping time of a multiple-disc clutch brake. Every variable is discrete."""
    thickness, force = thickness / 2, force * 10
    squares, cubes = outer**2 - inner**2, outer**3 - inner**3
    torque = force * surfaces * cubes / squares / 3000
    pressure, speed = force / (np.pi * squares), np.pi * 250 * cubes / squares / 45_000
    mass = np.pi * squares * thickness * (surfaces + 1) * 7.8e-6
    time = 55 * np.pi * 250 / 30 / (torque + 3)
    length = (surfaces + 1) * (thickness + 0.5)
    limits = [20 - outer + inner, length - 30, pressure - 1, pressure * speed - 10, speed - 10]
    return mass, time, *limits, 60 - torque, time - 15


def concrete_beam(bars, width, depth):
    """Cost and bending capacity. The reinforcement comes in steps of 0.2 square inches."""
    steel = 0.2 * bars
    capacity = steel * depth - 7.735 * steel**2 / width
    return 29.4 * steel + 0.6 * width * depth, -capacity, 180 - capacity, depth / width - 4


def crashworthiness(a, b, c, d, e):
    """Mass, deceleration and toe-board intrusion, from the thicknesses of five members."""
    mass = 1640.2823 + 2.3573285 * a + 2.3220035 * b + 4.5688768 * c + 7.7213633 * d + 4.4559504 * e
    pulse = 6.5856 + a * (1.15 - 0.3695 * d + 0.0861 * e - 0.1106 * a) + b * (0.3628 * d - 1.0427)
    pulse += c * (0.9738 - 0.3437 * c) + d * (0.8364 + 0.1764 * d)
    intrusion = -0.0551 + 0.0181 * a + b * (0.1024 - 0.0073 * a + 0.024 * c - 0.0118 * d)
    intrusion += c * (0.0421 - 0.0204 * d - 0.008 * e) - 0.0241 * b**2 + 0.0109 * d**2
    return mass, pulse, intrusion


def disc_brake(inner, outer, force, surfaces):
    """Mass and stopping time, with a whole number of friction surfaces."""
    squares, cubes = outer**2 - inner**2, outer**3 - inner**3
    squares, cubes = (np.where(abs(each) < 1e-9, 1e-9, each) for each in (squares, cubes))
    mass, time = 4.9e-5 * squares * (surfaces - 1), 9.82e6 * squares / (force * surfaces * cubes)
    pressure, heat = force / (3.14 * squares), 2.22e-3 * force * cubes / squares**2
    torque = 2.66e-2 * force * surfaces * cubes / squares
    return mass, time, 20 - outer + inner, pressure - 0.4, heat - 1, 900 - torque


def four_bar_truss(a, b, c, d):
    """Volume and displacement of the joint, from four cross-sections."""
    volume = 200 * (2 * a + ROOT2 * b + np.sqrt(c) + d)
    return volume, 0.02 * (1 / a + ROOT2 / b - ROOT2 / c + 1 / d)


def gear_train(a, b, c, d):
    """Error in the ratio and the largest gear, from four counts of teeth."""
    error = abs(6.931 - c * d / (a * b))
    return error, np.max([a, b, c, d], axis=0), error / 6.931 - 0.5


def hatch_cover(flange, height):
    """Weight and deflection of an aluminium hatch cover."""
    bending, deflection = 4500 / (flange * height), 56.2 / (70 * flange * height**2)
    limits = [bending / 700, 4 / height, deflection / 1.5, bending / (7000 * flange**2)]
    return flange + 120 * height, deflection, *(each - 1 for each in limits)


def i_beam(height, width, web, flange):
    """Cross-section and deflection of a beam that is loaded in two planes."""
    clear = height - 2 * flange
    strong = web * clear**3 + 2 * width * flange * (4 * flange**2 + 3 * height * clear)
    weak = clear * web**3 + 2 * flange * width**3
    stress = 180_000 * height / strong + 15_000 * width / weak
    return 2 * width * flange + web * clear, 60_000 / strong, stress - 16


def pressure_vessel(shell, head, radius, length):
    """Cost and volume. Plates come in sixteenths of an inch."""
    shell, head = shell / 16, head / 16
    cost = shell * (0.6224 * radius * length + shell * (3.1661 * length + 19.84 * radius))
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    limits = [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume]
    return cost + 1.7781 * head * radius**2, -volume, *limits


def rocket_injector(a, h, o, t):
    """Face temperature, combustion length and tip temperature, from response surfaces."""
    face = 0.692 + a * (0.477 - 0.167 * a - 0.0129 * h - 0.0634 * o - 0.0521 * t)
    face += h * (0.0796 * h - 0.687 - 0.0257 * o + 0.00156 * t)
    face += o * (0.0877 * o - 0.08 + 0.00198 * t) + t * (0.0184 * t - 0.065)
    length = 0.153 + a * (0.175 * a - 0.322 + 0.0185 * h - 0.251 * o + 0.0134 * t)
    length += h * (0.396 - 0.0701 * h + 0.179 * o + 0.0296 * t)
    length += o * (0.424 + 0.015 * o + 0.0752 * t) + t * (0.0226 + 0.0192 * t)
    tip = 0.37 + a * (0.0141 * h - 0.205 - 0.135 * a + 0.208 * o + 0.353 * t)
    tip += h * (0.0307 + 0.0998 * h - 0.0301 * o) + o * (0.108 - 0.226 * o - 0.0497 * t)
    tip += t * (1.019 - 0.423 * t - 0.184 * t * a) + a**2 * (0.202 * h - 0.281 * o)
    tip += h * (0.281 * o * (o - a) - h * (0.342 * a + 0.245 * o))
    return face, length, tip


def ship(length, beam, depth, draft, knots, block):
    """Transport cost, light weight and yearly cargo of a bulk carrier."""
    displacement = 1.025 * length * beam * draft * block
    froude = 0.5144 * knots / np.sqrt(9.8065 * length)
    admiralty = np.polyval([4977.06, -8105.61, 4456.51], block)
    admiralty += froude * np.polyval([-10847.2, 12817, -6960.32], block)
    power = displacement ** (2 / 3) * knots**3 / admiralty
    steel = 0.034 * length**1.7 * beam**0.7 * depth**0.4 * block**0.5
    outfit = length**0.8 * beam**0.6 * depth**0.3 * block**0.1
    light = steel + outfit + 0.17 * power**0.9
    deadweight, days, fuel = displacement - light, 5000 / (24 * knots), 0.00456 * power + 0.2
    cargo = deadweight - fuel * (days + 5) - 2 * deadweight**0.5
    trips = 350 / (days + cargo / 4000 + 1)
    costs = 0.26 * (2000 * steel**0.85 + 3500 * outfit + 2400 * power**0.8)
    costs += 40_000 * deadweight**0.3 + trips * (105 * fuel * days + 6.3 * deadweight**0.8)
    stability = 0.53 * draft + (0.085 * block - 0.002) * beam**2 / (draft * block) - 0.52 * depth
    limits = [6 - length / beam, length / depth - 15, length / draft - 19, froude - 0.32]
    limits += [draft - 0.45 * deadweight**0.31, draft - 0.7 * depth - 0.7]
    limits += [3000 - deadweight, deadweight - 50_000, 0.07 * beam + 1 - stability]
    return costs / (cargo * trips), light, -cargo * trips, *limits


def speed_reducer(face, module, teeth, span1, span2, shaft1, shaft2):
    """Weight of a gearbox and the stress in its first shaft."""
    pitch = module * teeth
    weight = 0.7854 * face * module**2 * (10 * teeth**2 / 3 + 14.933 * teeth - 43.0934)
    for span, shaft in ((span1, shaft1), (span2, shaft2)):
        weight += shaft**2 * (7.477 * shaft - 1.508 * face + 0.7854 * span)
    stress1 = np.sqrt((745 * span1 / pitch) ** 2 + 1.69e7) / (0.1 * shaft1**3)
    stress2 = np.sqrt((745 * span2 / pitch) ** 2 + 1.575e8) / (0.1 * shaft2**3)
    ratios = [27 / (face * module * pitch), 397.5 / (face * pitch**2), pitch / 40]
    ratios += [1.93 * span1**3 / (pitch * shaft1**4), 1.93 * span2**3 / (pitch * shaft2**4)]
    ratios += [face / module / 12, 5 * module / face, stress1 / 1300, stress2 / 1100]
    ratios += [(1.5 * shaft1 + 1.9) / span1, (1.1 * shaft2 + 1.9) / span2]
    return weight, stress1, *(each - 1 for each in ratios)


def two_bar_truss(area1, area2, height):
    """Volume and the greater stress of two bars."""
    long, short = np.sqrt(16 + height**2), np.sqrt(1 + height**2)
    stress = np.maximum(20 * long / area1, 80 * short / area2) / height
    return area1 * long + area2 * short, stress, stress - 1e5


_PANELS = [(0.5, 1.5), (0.45, 1.35), (0.5, 1.5), (0.5, 1.5), (0.875, 2.625), (0.4, 1.2), (0.4, 1.2)]
_HULL = [(150, 274.32), (20, 32.31), (13, 25), (10, 11.71), (14, 18), (0.63, 0.75)]
_GEARBOX = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]

# The bounds, the counts of objectives and constraints, and the kinds of variable.
PROBLEMS = {
    car_side_impact: (_PANELS, 3, 10, ""),
    clutch: ([(60, 80), (90, 110), (2, 6), (60, 100), (2, 10)], 2, 7, "iiiii"),
    concrete_beam: ([(1, 75), (1, 20), (1, 40)], 2, 2, "irr"),
    crashworthiness: ([(1, 3)] * 5, 3, 0, ""),
    disc_brake: ([(55, 80), (75, 110), (1000, 3000), (2, 20)], 2, 4, "rrri"),
    four_bar_truss: ([(1, 3), (ROOT2, 3), (ROOT2, 3), (1, 3)], 2, 0, ""),
    gear_train: ([(12, 60)] * 4, 2, 1, "iiii"),
    hatch_cover: ([(0.5, 4), (0.5, 50)], 2, 4, ""),
    i_beam: ([(10, 80), (10, 50), (0.9, 5), (0.9, 5)], 2, 1, ""),
    pressure_vessel: ([(1, 100), (1, 100), (10, 200), (10, 240)], 2, 3, "iirr"),
    rocket_injector: ([(0, 1)] * 4, 3, 0, ""),
    ship: (_HULL, 3, 9, ""),
    speed_reducer: (_GEARBOX, 2, 11, "rrirrrr"),
    two_bar_truss: ([(1e-5, 0.01), (1e-5, 0.01), (1, 3)], 2, 1, ""),
}
