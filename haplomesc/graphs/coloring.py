"""Minimum entropy coloring: a cover of the vertices by maximal independent sets."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from haplomesc.errors import InputError
from haplomesc.graphs.census import STEPS, Census, take_census
from haplomesc.graphs.graph import GraphLike, as_graph
from haplomesc.graphs.heuristics import by_falling_size, improve
from haplomesc.graphs.implicit import Coloring, color_implicitly
from haplomesc.graphs.independent import Finder
from haplomesc.mesc import Cover, Instance, approximate, solve
from haplomesc.mesc.choice import algorithm_for, light_count, requested_algorithm
from haplomesc.mesc.cover import certify, entropy
from haplomesc.mesc.instance import transpose

BIASED_STEPS = 10**9
"""Biased searches the graph once for each vertex. ``auto`` leaves it out beyond vertices times
(vertices + edges) of this much."""
_EXACT_STEPS = 5 * STEPS


def color(
    graph: GraphLike,
    *,
    algorithm: str = "auto",
    delta: float | None = None,
    time_limit: float | None = None,
    heuristics: bool = True,
) -> Cover:
    """Color the vertices, with neighbours apart, so that the colors' shares have low entropy.

    Args:
        graph: a networkx graph or a list of edges. Directions and repeats are ignored.
        algorithm, delta, time_limit: as for `mesc.solve`. Where the maximal independent sets are
            too many to count, f is None, and ``auto`` keeps the better of Biased and Greedy.
        heuristics: merge colors, and color whole largest sets alike, where the entropy falls.

    Returns:
        A cover whose ``assignment`` maps each vertex to its color. Color 0 is the commonest.

    >>> color([("a", "b"), ("b", "c")]).assignment
    {'a': 0, 'b': 1, 'c': 0}
    """
    return Colorer(graph, heuristics).solve(algorithm=algorithm, delta=delta, time_limit=time_limit)


class Colorer:
    """Colors one graph by any number of algorithms, and counts its sets only once."""

    def __init__(self, graph: GraphLike, heuristics: bool) -> None:
        self._graph = as_graph(graph)
        self._heuristics = heuristics
        edges = self._graph.edges
        if not len(self._graph):
            raise InputError("The graph has no vertices, so there is nothing to color.")
        if len(loops := edges[edges[:, 0] == edges[:, 1], 0]):
            raise InputError(
                f"Vertex {self._graph.vertices[loops[0]]} has an edge to itself, so no coloring is "
                "proper. Remove that edge."
            )

    def solve(self, *, algorithm: str, delta: float | None, time_limit: float | None) -> Cover:
        name = requested_algorithm(algorithm, delta, time_limit)
        census = self._census
        if name == "exact" and census.f is None:
            census = take_census(self._graph, _EXACT_STEPS)
        if census.instance is not None:
            return self._finish(_from_list(census.instance, algorithm, delta, time_limit), census.f)
        if name != "exact":
            return self._without_list(name, delta, census.f)
        if time_limit is None:
            raise InputError(
                "The graph has too many maximal independent sets for --algorithm exact. Choose "
                "another algorithm, or add --time-limit to get a good coloring with a proved gap."
            )
        cover = self._without_list("auto", None, census.f)
        return replace(cover, guarantee=cover.entropy - cover.lower_bound)

    @cached_property
    def _census(self) -> Census:
        return take_census(self._graph)

    def _without_list(self, name: str, delta: float | None, f: float | None) -> Cover:
        graph, count = self._graph, len(self._graph)
        names = [name]
        if name == "auto" and f is not None:
            names = [algorithm_for(f)]
        elif name == "auto":
            quick = count * (count + len(graph.edges)) <= BIASED_STEPS
            names = ["greedy", "biased"] if quick else ["greedy"]
        light = {"greedy": 0, "biased": count, "biased-greedy": light_count(delta or 0, count)}
        finder = Finder(graph)
        covers = [self._finish(color_implicitly(graph, finder, f, n, light[n]), f) for n in names]
        best = min(covers, key=lambda cover: cover.entropy)
        most = min(cover.guarantee for cover in covers)
        bound = max(cover.lower_bound for cover in covers)
        return certify(best.assignment, f, best.algorithm, best.entropy, most, bound)

    def _finish(self, found: Coloring, f: float | None) -> Cover:
        colors, most = found.colors, found.guarantee
        bound = max(found.lower_bound, entropy(np.bincount(colors)) - most)
        if self._heuristics:
            colors = improve(self._graph, colors, found.sets)
        colors = by_falling_size(colors)
        bits = entropy(np.bincount(colors))
        if found.algorithm == "exact" and most > 0:
            most = max(bits - bound, 0.0)
        assignment = dict(zip(self._graph.vertices, colors.tolist(), strict=True))
        return certify(assignment, f, found.algorithm, bits, most, bound)


def _from_list(
    instance: Instance, algorithm: str, delta: float | None, time_limit: float | None
) -> Coloring:
    cover = solve(instance, algorithm=algorithm, delta=delta, time_limit=time_limit)
    starts, holdings = transpose(instance)
    tried = np.union1d(cover.assignment, approximate.biased(instance))
    sets = [holdings[starts[number] : starts[number + 1]] for number in tried]
    return Coloring(cover.assignment, sets, cover.algorithm, cover.guarantee, cover.lower_bound)
