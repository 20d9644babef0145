"""Objectives as a user would write them, one design at a time."""

import time
from itertools import pairwise
from math import cos, exp, pi, sin, sqrt


def paper1(x):
    a, b = x
    return a, (2 - exp(-(((b - 0.2) / 0.004) ** 2)) - 0.8 * exp(-(((b - 0.6) / 0.4) ** 2))) / a


def paper2(x):
    t = x[0]
    return -t if t <= 1 else t - 2 if t <= 3 else abs(t - 4), (t - 5) ** 2


def paper3(x):
    a, b = x
    g = 11 + b * b - 10 * cos(2 * pi * b)
    return a, g * max(1 - sqrt(a / g), 0)


def paper4(bits):
    return -sum(a != b for a, b in pairwise(bits)), -sum(bits)


def _decay(x):
    return sum(-10 * exp(-0.2 * sqrt(x[i] ** 2 + x[i + 1] ** 2)) for i in range(2))


def paper5(x):
    return _decay(x), sum(abs(each) ** 0.8 + 5 * sin(each) ** 3 for each in x)


def kursawe(x):
    return _decay(x), sum(abs(each) ** 0.8 + 5 * sin(each**3) for each in x)


def zdt1(x):
    g = 1 + 9 * x[1:].sum() / (len(x) - 1)
    return x[0], g - sqrt(x[0] * g)


def five_milliseconds(x):
    """Of CPU time, so that sharing a core makes it no quicker."""
    until = time.thread_time() + 0.005
    while time.thread_time() < until:
        pass
    return kursawe(x)
