"""A stand-in for your simulator: a laminated cantilever."""

import sys

width, plies, material = float(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
density, modulus = {"steel": (7.8, 210), "alu": (2.7, 70)}[material]
print("mass =", density * width * plies / 10)
print("stiffness =", modulus * width * plies**3 / 1000)
print("stress =", 6000 / (width * plies**2))
