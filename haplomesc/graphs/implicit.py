"""Biased and Greedy over the maximal independent sets, with no list of them."""

import math
from dataclasses import dataclass

import numpy as np

from haplomesc.graphs.graph import Graph
from haplomesc.graphs.independent import Finder
from haplomesc.mesc.choice import guarantee
from haplomesc.mesc.cover import size_bound


@dataclass(frozen=True)
class Coloring:
    colors: np.ndarray
    sets: list[np.ndarray]
    """Largest independent sets, for the heuristics to try."""
    algorithm: str
    guarantee: float
    lower_bound: float


def color_implicitly(
    graph: Graph, finder: Finder, f: float | None, algorithm: str, light_total: int
) -> Coloring:
    """BiasedGreedy, where the Light vertices are those with the most neighbours.

    They stand in for the vertices in the fewest sets; the theorem holds for any choice. It also
    holds with f summed over only the sets that were used, which serves where f is unknown.
    """
    count = len(graph)
    light = np.zeros(count, bool)
    light[np.argsort(-graph.degrees, kind="stable")[:light_total]] = True
    top = finder.largest(np.ones(count, bool))
    colors, sets, sizes = _biased(finder, top, light)
    used = sum(map(len, sets)) + count - light_total
    heavy, color = ~light, len(sets)
    while heavy.any():
        found = top if heavy.all() else finder.largest(heavy)
        colors[found], heavy[found] = color, False
        color += 1
    largest = finder.eta * np.where(light, np.minimum(sizes, len(top)), len(top))
    bound = size_bound(np.ones(count), np.minimum(largest, count - graph.degrees))
    most = guarantee(max(f or 1.0, used / count), 1 - light_total / count) + math.log2(finder.eta)
    return Coloring(colors, sets, algorithm, most, bound)


def _biased(
    finder: Finder, top: np.ndarray, light: np.ndarray
) -> tuple[np.ndarray, list[np.ndarray], np.ndarray]:
    """Each Light vertex's color, each color's set, and the size of each Light vertex's set.

    A vertex takes the largest set found that holds it, and of equals the first.
    """
    colors, sizes = np.full(len(light), -1), np.zeros(len(light), np.int64)
    sets: dict[int, np.ndarray] = {}

    def offer(number: int, found: np.ndarray) -> None:
        takers = found[light[found] & (sizes[found] < len(found))]
        if len(takers):
            colors[takers], sizes[takers], sets[number] = number, len(found), found.astype(np.int32)

    offer(len(light), top)
    for vertex in np.flatnonzero(light).tolist():
        if sizes[vertex] < len(top):
            offer(vertex, finder.through(vertex))
    used, colors[light] = np.unique(colors[light], return_inverse=True)
    return colors, [sets[number] for number in used], sizes
