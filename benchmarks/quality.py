"""Our fronts against the cached scores of the peers, on the set-aside problems.

python -m benchmarks.quality table      # at each budget, against the best peer on each problem
python -m benchmarks.quality curve      # that table, and docs/pictures/quality.png
python -m benchmarks.quality islands    # 8 islands against the best peer's serial run
python -m benchmarks.quality noise      # with noise of 5% of the front's extent
python -m benchmarks.quality thinking   # the time of a proposal
python -m benchmarks.quality ablation   # each mechanism left out in turn, on the tuning problems
python -m benchmarks.quality paper      # the published settings, and `prefer`
python -m benchmarks.quality score      # renews the cached scores, from quality_baselines' runs
"""

import argparse
from pathlib import Path

import numpy as np

import microga_ray as mg
from benchmarks import scoring, suite
from benchmarks.markdown import head, row
from benchmarks.quality_ablation import GROUPS, ablation
from benchmarks.quality_baselines import GP_EVALUATIONS, PEERS
from benchmarks.quality_noise import noise
from benchmarks.quality_runs import on_islands, repeated, serial
from benchmarks.quality_thinking import thinking
from benchmarks.scoring import best_peer, peer_scores
from microga_ray import indicators

IMAGE = Path(__file__).parents[1] / "docs" / "pictures" / "quality.png"
RUNS = (10, 20, 30, 60, 100), (1000,), (10_000,)  # the budgets that one run is scored at
SHOWN = (30, 60, 100, 1000, 10_000)
LEVEL = 0.01  # how far behind, as a share of the best peer's score, still counts as level
COLUMNS = (
    "problems",
    "mean share",
    "best peer's",
    "level or ahead",
    "ahead",
    "below 0.95 of the best peer",
)


def comparison(names, ours, budget):
    """The cells of `COLUMNS`. Where nobody has a feasible design, nobody is level."""
    if budget <= GP_EVALUATIONS:  # a problem without its strongest peer would flatter us
        covered = ~np.isnan(peer_scores(names, "GPSampler", budget))
        names, ours = np.array(names)[covered], ours[covered]
    if not len(names):
        return "0", *[""] * (len(COLUMNS) - 1)
    best = best_peer(names, budget)
    level = (ours >= best - LEVEL * abs(best)) & (ours > scoring.NOTHING_FEASIBLE)
    lows = [
        f"{name} {max(own, 0) / other:.2f}"
        for name, own, other in zip(names, ours, best, strict=True)
        if other > 0 and own < 0.95 * other
    ]
    means = (f"{each.clip(0).mean():.3f}" for each in (ours, best))
    shares = f"{level.mean():.0%}", f"{(ours > best).mean():.0%}"
    return len(names), *means, *shares, ", ".join(lows) or "none"


def table(names, seeds, most):
    """Prints the tables, and returns our median score on each problem by the budget."""
    ours, shown = {}, [budget for budget in SHOWN if budget <= most]
    for budgets in (each for each in RUNS if max(each) <= most):
        medians = np.median(repeated(serial, names, seeds, budgets), axis=1)
        ours |= zip(budgets, medians.T, strict=True)
    head("evaluations", *COLUMNS)
    for budget in shown:
        row(f"{budget:,}", *comparison(names, ours[budget], budget))
    print()
    head("problem: ours / best peer", *(f"{budget:,}" for budget in shown))
    for i, name in enumerate(names):
        pairs = [(ours[budget][i], best_peer([name], budget)[0]) for budget in shown]
        row(name, *(f"{max(own, 0):.3f} / {max(other, 0):.3f}" for own, other in pairs))
    print()
    head("peer", "problems", "seeds", *(f"{budget:,}: ours / theirs" for budget in shown[:3]))
    for peer in PEERS:
        if counts := [scoring.cached()[name]["peers"].get(peer, {}).get("seeds") for name in names]:
            _against(peer, names, [each for each in counts if each], ours, shown[:3])
    return ours


def _against(peer, names, seeds, ours, budgets):
    """One peer's row, over the problems that it was run on."""
    if seeds:
        scores = {budget: peer_scores(names, peer, budget).clip(0) for budget in budgets}
        cells = [
            f"{ours[budget][~np.isnan(theirs)].clip(0).mean():.2f} / {np.nanmean(theirs):.2f}"
            if not np.isnan(theirs).all()
            else ""
            for budget, theirs in scores.items()
        ]
        row(peer, len(seeds), " to ".join(map(str, sorted({min(seeds), max(seeds)}))), *cells)


def curve(names, seeds, most):
    from matplotlib.figure import Figure

    ours = table(names, seeds, most)
    figure = Figure(figsize=(7.5, 4.2), dpi=130, layout="constrained")
    axes = figure.subplots()
    means = [each.clip(0).mean() for each in ours.values()]
    axes.plot(list(ours), means, "o-", color="black", linewidth=2.5, label="microga-ray", zorder=3)
    for peer in PEERS:
        means = [peer_scores(names, peer, budget).clip(0).mean() for budget in ours]
        if not np.isnan(means).all():  # a peer that was not run on every problem is left out
            axes.plot(list(ours), means, ".-", linewidth=1.3, label=peer)
    axes.set(xscale="log", xlabel="evaluations", ylabel="share of the best known hypervolume")
    axes.set(ylim=(0, 1.05), title=f"Mean over {len(names)} problems that played no part in tuning")
    axes.set_xticks(list(ours), [f"{budget:,}" for budget in ours])
    axes.minorticks_off()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(IMAGE)


def islands(names, seeds):
    head("8 islands", "evaluations", *COLUMNS[:4])
    for title, spread in (("equal times", 0.0), ("log-normal times, sigma 0.5", 0.5)):
        medians = np.median(repeated(on_islands, names, seeds, (60, 100), 8, spread), axis=1)
        for budget, ours in zip((60, 100), medians.T, strict=True):
            row(title, budget, *comparison(names, ours, budget)[:4])


def paper():
    def measure(name, **options):
        true = mg.catalog.true_front(name)
        runs = [mg.optimize(name, seed=seed, **options) for seed in range(1, 21)]
        if name == "paper4":
            found = [len(set(map(tuple, true)) & set(map(tuple, run.F))) for run in runs]
            return f"{np.mean(found):.2f} points, all 15 in {found.count(15)} seeds"
        whole = indicators.hypervolume(indicators.scaled(true, true))
        return f"{np.median([run.hypervolume() for run in runs]) / whole:.4f}"

    head("function", "serial", "four islands")
    for name in ("paper1", "paper2", "paper3", "paper4", "paper5"):
        row(name, measure(name, algorithm="paper"), measure(name, algorithm="paper", islands=4))
    row("paper4, adaptive", measure("paper4", evaluations=5000), "")
    print()
    head("ZDT1, 1,000 evaluations", "designs with f1 in 0.2 .. 0.3", "IGD+ there")
    part = (true := mg.catalog.true_front("zdt1"))[abs(true[:, 0] - 0.25) <= 0.05]
    for title, prefer in (("whole front", None), ("preferring that part", {"f1": "0.2 .. 0.3"})):
        runs = [
            mg.optimize("zdt1", evaluations=1000, seed=seed, prefer=prefer) for seed in range(1, 12)
        ]
        inside = np.median([(abs(run.F[:, 0] - 0.25) <= 0.0501).sum() for run in runs])
        row(title, int(inside), f"{np.median([run.igd_plus(part) for run in runs]):.5f}")


def main():
    parts = {
        "table": lambda: table(names, chosen.seeds, chosen.evaluations),
        "curve": lambda: curve(names, chosen.seeds, chosen.evaluations),
        "islands": lambda: islands(names, chosen.seeds),
        "noise": lambda: noise(names, chosen.seeds),
        "thinking": thinking,
        "ablation": lambda: ablation(chosen.problems or suite.TUNING, chosen.seeds, chosen.groups),
        "paper": paper,
        "score": lambda: scoring.renew(names),
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--evaluations", type=int, default=10_000, help="the table's last budget")
    parser.add_argument("--tuning", action="store_true", help="the problems used for tuning")
    parser.add_argument("--problems", nargs="+", help="only these")
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=list(GROUPS))
    chosen = parser.parse_args()
    names = chosen.problems or (suite.TUNING if chosen.tuning else suite.SET_ASIDE)
    parts[chosen.part]()


if __name__ == "__main__":
    main()
