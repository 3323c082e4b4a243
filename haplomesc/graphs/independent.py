"""Large independent sets, found in the best way that the graph allows."""

from collections.abc import Callable
from functools import partial

import numpy as np

from haplomesc.graphs import kernels, perfect
from haplomesc.graphs.graph import Graph

MODEST_SIZE = 500
"""The most vertices on which to try branch and bound."""
SEARCH_STEPS = 200_000_000


def pack_words(flags: np.ndarray) -> np.ndarray:
    """The last axis as bits in int64 words."""
    packed = np.packbits(flags, axis=-1, bitorder="little")
    padding = [(0, 0)] * (packed.ndim - 1) + [(0, -packed.shape[-1] % 8)]
    return np.ascontiguousarray(np.pad(packed, padding)).view("<i8")


class Finder:
    """Finds a maximal independent set among any of a graph's vertices.

    Attributes:
        eta: no set found so far was more than this factor smaller than the largest.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._sparse = graph.adjacency.indptr, graph.adjacency.indices
        self._steps = SEARCH_STEPS
        self.eta = 1.0
        self.largest = self._choose()

    def through(self, vertex: int) -> np.ndarray:
        """The largest independent set that holds this vertex."""
        allowed = np.ones(len(self._graph), bool)
        allowed[self._graph.neighbours(vertex)] = allowed[vertex] = False
        return np.append(self.largest(allowed), vertex)

    def _choose(self) -> Callable[[np.ndarray], np.ndarray]:
        graph = self._graph
        if (order := perfect.elimination_order(graph)) is not None:
            return lambda allowed: np.flatnonzero(kernels.first_fit(*self._sparse, order, allowed))
        for find_order in (perfect.bipartite_order, perfect.transitive_order):
            if (arcs := find_order(graph)) is not None:
                return partial(perfect.largest_antichain, arcs)
        if len(graph) > MODEST_SIZE:
            return self._by_minimum_degree
        by_degree = np.argsort(graph.degrees, kind="stable")
        rows = pack_words(graph.adjacency.toarray()[np.ix_(by_degree, by_degree)])
        return partial(self._by_search, by_degree, rows)

    def _by_minimum_degree(self, allowed: np.ndarray) -> np.ndarray:
        self.eta = max(1.0, (int(self._graph.degrees.max()) + 2) / 3)
        return np.flatnonzero(kernels.minimum_degree(*self._sparse, allowed))

    def _by_search(self, order: np.ndarray, rows: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        if self._steps >= 0:
            best = kernels.minimum_degree(*self._sparse, allowed)[order]
            words = pack_words(allowed[order])
            self._steps = kernels.branch_and_bound(rows, words, best, self._steps)
            if self._steps >= 0:
                return order[best]
        return self._by_minimum_degree(allowed)
