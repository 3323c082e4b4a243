"""Minimum entropy orientation: the edges are the elements, and the vertices the sets."""

from dataclasses import replace

import numpy as np

from haplomesc.errors import InputError
from haplomesc.graphs.graph import GraphLike, as_graph
from haplomesc.mesc import Cover, solve
from haplomesc.mesc.instance import from_memberships


def orient(
    graph: GraphLike,
    *,
    algorithm: str = "auto",
    delta: float | None = None,
    time_limit: float | None = None,
) -> Cover:
    """Give each edge to one of its ends, so that the in-degrees have low entropy.

    Each edge has two ends, so f = 2, ``auto`` is Biased, and the answer is within one bit. A loop
    has one end, and a repeated edge counts each time. The options are those of `mesc.solve`.

    Returns:
        A cover whose ``assignment`` has a ``(tail, head)`` for each edge. The head takes it.

    >>> orient([("a", "b"), ("b", "c")]).assignment
    [('a', 'b'), ('c', 'b')]
    """
    numbered = as_graph(graph)
    edges = numbered.edges
    if not len(edges):
        raise InputError("The graph has no edges, so there is nothing to orient.")
    instance = from_memberships(np.arange(edges.size) // 2, edges.ravel(), len(numbered))
    cover = solve(instance, algorithm=algorithm, delta=delta, time_limit=time_limit)
    labels = np.fromiter(numbered.vertices, object, len(numbered))
    heads = cover.assignment
    tails = edges.sum(axis=1) - heads
    return replace(cover, assignment=list(zip(labels[tails], labels[heads], strict=True)))
