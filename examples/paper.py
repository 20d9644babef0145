"""Figures 2 to 6 of Coello and Toscano (2001) drawn again, and their table beside ours.

python examples/paper.py figures.png
"""

import sys
from statistics import median

from matplotlib.figure import Figure

import microga_ray as mg

# Seconds as published, on the authors' machine: NSGA-II, PAES and the micro-GA
PUBLISHED = [
    (2.601, 1.106, 0.204),
    (0.282, 0.107, 0.017),
    (2.519, 2.497, 0.107),
    (2.207, 0.134, 0.042),
    (6.481, 2.195, 0.704),
]

figure = Figure(figsize=(16, 3.4), layout="constrained")
print("function  evaluations  NSGA-II    PAES  micro-GA    ours  our designs")
for number, (axes, times) in enumerate(zip(figure.subplots(1, 5), PUBLISHED, strict=True), start=1):
    runs = [mg.optimize(f"paper{number}", algorithm="paper", seed=seed) for seed in range(1, 6)]
    axes.plot(*mg.catalog.true_front(f"paper{number}").T, ".", color="silver", label="true front")
    axes.plot(*runs[0].F.T, "o", markersize=5, fillstyle="none", label="micro-GA")
    axes.set(title=f"Figure {number + 1}: function {number}", xlabel="f1", ylabel="f2")
    ours = f"{median(run.seconds for run in runs):8.3f}{median(len(run.F) for run in runs):13}"
    print(
        f"{number:8}{runs[0].evaluations:13,}{times[0]:9.3f}{times[1]:8.3f}{times[2]:10.3f}{ours}"
    )
axes.legend()
figure.savefig(sys.argv[1] if sys.argv[1:] else "figures.png")
