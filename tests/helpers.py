"""Problems and process tools for the tests."""

import os
import subprocess
import sys
import time
from pathlib import Path

import cloudpickle
import numpy as np
import psutil

import microga_ray as mg

ROOT = Path(__file__).parents[1]
cloudpickle.register_pickle_by_value(sys.modules[__name__])


def curve(x):
    return x[0], 1 - x[0] ** 0.5 + sum((x[1:] - 0.3) ** 2)


def array_problem(function=curve, variables=3, **options):
    return mg.Problem(function, bounds=[(0, 1)] * variables, **{"objectives": 2} | options)


def beam_problem():
    def beam(width, plies, material):
        density, modulus = {"steel": (7.8, 210), "alu": (2.7, 70)}[material]
        return {
            "mass": density * width * plies,
            "stiffness": modulus * width * plies**3,
            "stress": 6000 / (width * plies**2),
            "cells": 100 * plies,
        }

    return mg.Problem(
        beam,
        variables={
            "width": mg.Real(1, 10),
            "plies": mg.Integer(1, 8),
            "material": mg.Choice(["steel", "alu"]),
        },
        objectives={"mass": "min", "stiffness": "max"},
        constraints={"stress": "<= 250"},
    )


def note(path, *words):
    """Append a line, safely from any process."""
    with open(path, "a") as file:
        file.write(" ".join(map(str, words)) + "\n")


def lines(path):
    return Path(path).read_text().splitlines() if Path(path).exists() else []


def first_time(path):
    """True for one caller only, among all processes."""
    try:
        os.close(os.open(path, os.O_CREAT | os.O_EXCL))
    except FileExistsError:
        return False
    return True


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def is_gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def island_above(driver):
    """From inside an objective: its island and the fork server between them, and nobody else."""
    above = psutil.Process().parents()
    return above[: [each.pid for each in above].index(driver)][1::-1]


def saved_rows(folder):
    return mg.load(folder).evaluations if Path(folder, "run.json").exists() else 0


def dominated(points):
    """Which rows some other row dominates, by brute force."""
    a, b = points[:, None], points[None]
    return np.any((a <= b).all(axis=2) & (a < b).any(axis=2), axis=0)


def start_cli(*words, **options):
    command = [sys.executable, "-m", "microga_ray", *map(str, words)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def cli(*words, code=0, **options):
    """Run the command to its end. Returns what it printed on both streams."""
    process = start_cli(*words, **options)
    try:
        out, err = process.communicate(timeout=240)
    finally:
        process.kill()
    assert process.returncode == code, out + err
    return out, err
