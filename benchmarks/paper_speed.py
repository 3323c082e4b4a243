"""Time set cover, the exact solver, coloring, orientation and collapse, once compiled.

python benchmarks/paper_speed.py [cover] [exact] [color] [orient] [collapse]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np
from instances import random_instance, simulated_gene

from haplomesc import graphs
from haplomesc.mesc import Instance, solve
from haplomesc.mesc.instance import from_memberships


def timed(function, *arguments, **keywords):
    start = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - start


def command(*arguments):
    line = [sys.executable, "-m", "haplomesc", *map(str, arguments)]
    done, seconds = timed(subprocess.run, line, check=True, capture_output=True, text=True)
    return done.stdout, seconds


def cover(random, _):
    solve([{1}], algorithm="greedy")
    for elements in (10**5, 10**6):
        sets = random.integers(elements, size=10 * elements)
        made = from_memberships(np.arange(10 * elements) // 10, sets, elements)
        _, building = timed(Instance, made.offsets, made.members, elements)
        for delta in (1, 0.5, 0):
            found, seconds = timed(solve, made, delta=delta)
            print(f"{len(sets):,} memberships, {found.algorithm}: {building + seconds:.2f} s")


def exact(random, _):
    solve(random_instance(random, 40, 20, 3), algorithm="exact")
    kinds = {
        f"100 elements, f = 3, {sets} sets": (random_instance, 100, sets, 3)
        for sets in (10, 30, 50, 100, 200)
    }
    kinds |= {
        f"100 samples, 10 SNPs, {founders} haplotypes": (simulated_gene, 100, 10, founders)
        for founders in (12, 40, 1000)
    }
    for name, (make, *shape) in kinds.items():
        runs = [timed(solve, make(random, *shape), algorithm="exact") for _ in range(5)]
        seconds = [spent for _, spent in runs]
        print(f"{name}: median {np.median(seconds):.2f} s, most {max(seconds):.2f} s")


def color(*_):
    graphs.color(nx.gnp_random_graph(80, 0.1, 0)), graphs.color(nx.path_graph(100))
    for name, graph in {
        "random, 60 vertices, density 0.3": nx.gnp_random_graph(60, 0.3, 0),
        "random, 100 vertices, density 0.1": nx.gnp_random_graph(100, 0.1, 0),
        "random, 1,000 vertices, density 0.5": nx.gnp_random_graph(1000, 0.5, 0),
        "bipartite, 2,000 vertices, 5,000 edges": nx.bipartite.gnmk_random_graph(
            1000, 1000, 5000, 0
        ),
        "4-regular, 100,000 vertices": nx.random_regular_graph(4, 10**5, 0),
    }.items():
        found, seconds = timed(graphs.color, graph)
        print(f"{name}: {seconds:.1f} s, {found}")


def orient(random, folder):
    edges = random.integers(200_000, size=(10**6, 2)).tolist()
    (folder / "edges.txt").write_text("".join(f"{a} {b}\n" for a, b in edges))
    print(f"1,000,000 edges: {command('orient', folder / 'edges.txt', '--json')[1]:.1f} s")


def collapse(random, folder):
    for haplotypes, missing in ((300, 0.01), (2000, 0.2)):
        path = folder / f"{haplotypes}.fasta"
        write_alignment(random, path, haplotypes, missing)
        printed, seconds = command("collapse", path, "--out", folder / str(haplotypes))
        print(f"{haplotypes} haplotypes, {missing:.0%} missing: {seconds:.1f} s\n{printed}")


def write_alignment(random, path, haplotypes, missing, count=5000, length=16_000):
    """Each haplotype is an earlier one with three changes. Bases go missing one by one."""
    pool = [random.integers(4, size=length, dtype=np.uint8)]
    for _ in range(haplotypes - 1):
        pool.append(pool[random.integers(len(pool))].copy())
        pool[-1][random.integers(length, size=3)] ^= random.integers(1, 4, 3, np.uint8)
    letters = np.frombuffer(b"ACGTN", np.uint8)
    with path.open("wb") as file:
        for number, drawn in enumerate(random.integers(haplotypes, size=count)):
            bases = np.where(random.random(length) < missing, 4, pool[drawn])
            file.write(b">s%d\n%s\n" % (number, letters[bases].tobytes()))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cover, exact, color, orient, collapse)}
    for chosen in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[chosen](np.random.default_rng(0), Path(scratch))
