"""Test the paper's claim: guarantees beside the measured distance from the optimum.

    python benchmarks/claim.py [--repeats 40] [--figure docs/claim.png]

It prints the tables of docs/claim.md, and fails if any cover breaks its guarantee.
"""

import argparse
import math
from pathlib import Path

import numpy as np
import pandas as pd
from instances import genotype_instance, random_instance, simulated_gene, tight_grid
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import haplomesc
from haplomesc.mesc import solve

ROOT = Path(__file__).parent.parent
DENSITIES = (1.2, 1.5, 2, 2.4, 2.7, 3, 3.5, 4, 5, 6)
DELTAS = np.linspace(0, 1, 11).round(1)
GENE_BINS = (1, 1.5, 2, math.e, 4, 8, 16, 64)
EQUAL = 1e-9
BIASED, GREEDY, SPARSE, DENSE = "#D55E00", "#0072B2", "#009E73", "#7B3294"


def instances(repeats):
    """Yield each instance with its family and the group that it is averaged in."""
    random = np.random.default_rng(0)
    for family, skew in (("random, even", 0), ("random, skewed", 1)):
        for f in np.repeat(DENSITIES, repeats):
            yield family, f, random_instance(random, 60, 20, f, skew)
    calls = haplomesc.read(ROOT / "sample_data" / "pdyn.vcf.gz").calls[:]
    for sites in np.repeat(range(1, 11), repeats):
        chosen = np.ix_(
            random.choice(calls.shape[0], sites, replace=False),
            random.choice(calls.shape[1], 100, replace=False),
        )
        real = genotype_instance(*calls[chosen].T @ (1 << np.arange(sites)), sites)
        simulated = simulated_gene(random, 100, sites, founders=12)
        for family, instance in (("genotypes, PDYN", real), ("genotypes, simulated", simulated)):
            yield family, np.searchsorted(GENE_BINS, instance.f, "right"), instance


def measure(repeats):
    rows = []
    for number, (family, group, instance) in enumerate(instances(repeats)):
        best = solve(instance, algorithm="exact").entropy
        for delta in DELTAS:
            cover = solve(instance, delta=delta)
            loss = cover.entropy - best
            if not -EQUAL <= loss <= cover.guarantee + EQUAL or cover.lower_bound > best + EQUAL:
                raise SystemExit(f"Instance {number} breaks a bound: {cover}, optimum {best}")
            rows.append((number, family, group, instance.f, delta, loss, cover.guarantee))
    columns = ["instance", "family", "group", "f", "delta", "loss", "guarantee"]
    frame = pd.DataFrame(rows, columns=columns)
    return frame.assign(side=np.where(frame.f < math.e, "f < e", "f > e"))


def measure_grids():
    rows = []
    for k in range(2, 9):
        instance, best = tight_grid(k), math.log2(math.factorial(k))
        losses = [solve(instance, delta=delta).entropy - best for delta in (1, 0)]
        rows.append((k, *losses, math.log2(k) - best / k))
    return pd.DataFrame(rows, columns=["k", "Biased", "Greedy", "formula"])


def verdicts(frame):
    losses = frame.pivot(index=["family", "side", "instance"], columns="delta", values="loss")
    rows = []
    for (family, side), part in losses.groupby(["family", "side"]):
        biased, greedy = part[1.0], part[0.0]
        regret = biased - greedy if side == "f < e" else greedy - biased
        mixed = part.iloc[:, 1:-1].min(axis=1) < np.minimum(biased, greedy) - EQUAL
        shares = (regret < -EQUAL, regret > EQUAL, mixed)
        rows.append(
            (
                family,
                side,
                len(part),
                *(f"{loss.mean():.3f} ({loss.max():.3f})" for loss in (biased, greedy)),
                *(f"{share.mean():.0%}" for share in shares),
            )
        )
    columns = ["instances of", "side", "count", "Biased", "Greedy", "rule better", "rule worse"]
    return pd.DataFrame(rows, columns=[*columns, "a δ beats both"])


def draw_density(axes, frame, family):
    part = frame[frame.family == family]
    for delta, colour in ((1, BIASED), (0, GREEDY)):
        groups = part[part.delta == delta].groupby("group")
        f, loss = groups.f.mean(), groups.loss
        axes.plot(f, loss.mean(), "o-", color=colour, markersize=3)
        axes.fill_between(f, loss.min(), loss.max(), color=colour, alpha=0.15, linewidth=0)
    span = np.geomspace(1, f.max())
    axes.plot(span, np.log2(span), "--", color=BIASED)
    axes.axhline(math.log2(math.e), linestyle="--", color=GREEDY)
    axes.axvline(math.e, color="grey", linewidth=0.8)
    axes.set(title=family.capitalize().replace("pdyn", "PDYN"), xlabel="density f", xscale="log")
    ticks = [1, 2, 4, 6] if f.max() < 7 else [1, 2, 4, 8, 16, 32]
    axes.set_xticks([*ticks, math.e], [*map(str, ticks), "e"])
    axes.set_xticks([], minor=True)
    axes.set_ylim(-0.04, 2)


def draw_delta(axes, frame, kind):
    part = frame[frame.family.str.startswith(kind)]
    for side, colour in (("f < e", SPARSE), ("f > e", DENSE)):
        means = part[part.side == side].groupby("delta")[["loss", "guarantee"]].mean()
        axes.plot(means.loss, "o-", color=colour, markersize=3)
        axes.plot(means.guarantee.iloc[1:], "--", color=colour)
    axes.plot(0, math.log2(math.e), "D", color=GREEDY, markersize=4)
    axes.set(title=f"BiasedGreedy: {kind}", xlabel="δ (0 is Greedy, 1 is Biased)", ylim=(-0.1, 5.2))


def draw_grids(axes, grids):
    for name, colour, most in (("Biased", BIASED, 1), ("Greedy", GREEDY, math.log2(math.e))):
        axes.plot(grids.k, grids[name], "o-", color=colour, markersize=3)
        axes.axhline(most, linestyle="--", color=colour)
    axes.set(title="The tight grid (f = 2)", xlabel="rows k", ylim=(-0.04, 2))


def draw(frame, grids, path):
    figure = Figure(figsize=(13, 6.8), layout="constrained")
    top, bottom = figure.subplots(2, 4)
    for axes, family in zip(top, frame.family.unique(), strict=True):
        draw_density(axes, frame, family)
    draw_delta(bottom[0], frame, "random")
    draw_delta(bottom[1], frame, "genotypes")
    draw_grids(bottom[2], grids)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    for axes in (top[0], bottom[0]):
        axes.set_ylabel("bits above the optimum")
    keys = {
        "Biased": Line2D([], [], color=BIASED, linewidth=5),
        "Greedy": Line2D([], [], color=GREEDY, linewidth=5),
        "instances with f < e": Line2D([], [], color=SPARSE, linewidth=5),
        "instances with f > e": Line2D([], [], color=DENSE, linewidth=5),
        "Greedy's own guarantee": Line2D([], [], color=GREEDY, marker="D", linestyle=""),
        "guarantee": Line2D([], [], color="black", linestyle="--"),
        "measured, mean": Line2D([], [], color="black", marker="o", markersize=3),
        "measured, least to most": Line2D([], [], color="black", linewidth=9, alpha=0.15),
    }
    bottom[3].legend(keys.values(), keys, frameon=False, loc="center")
    bottom[3].axis("off")
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=40, help="instances for each setting")
    parser.add_argument("--figure", type=Path, default=ROOT / "docs" / "claim.png")
    arguments = parser.parse_args()
    frame, grids = measure(arguments.repeats), measure_grids()
    by_delta = frame.pivot_table("loss", "delta", ["family", "side"]).T
    for table in (verdicts(frame), by_delta.reset_index(), grids):
        print(table.round(3).to_string(index=False), end="\n\n")
    draw(frame, grids, arguments.figure)


if __name__ == "__main__":
    main()
