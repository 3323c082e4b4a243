"""A cover, and how its entropy is measured."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from haplomesc.mesc.instance import Instance

TOLERANCE = 1e-9
"""Entropies that differ by less than this many bits count as equal."""


@dataclass(frozen=True, eq=False)
class Cover:
    """An answer with its certificate. Entropies are in bits.

    Attributes:
        assignment: each element's set. It is an array for an `Instance`, and otherwise a dict.
        f: the density. It is None only for a graph with too many independent sets to count.
        algorithm: ``biased``, ``greedy``, ``biased-greedy`` or ``exact``.
        entropy: that of the shares of elements that the sets receive.
        guarantee: the most that ``entropy`` can lie above the optimum, by the algorithm's theorem.
            For ``exact`` it is 0, or the gap that was left when time ran out.
        lower_bound: no cover of this instance has less entropy.
    """

    assignment: Any = field(repr=False)
    f: float | None
    algorithm: str
    entropy: float
    guarantee: float
    lower_bound: float

    @property
    def optimal(self) -> bool:
        """Whether the cover is proved to be the best: its entropy meets the lower bound."""
        return self.entropy - self.lower_bound <= TOLERANCE


def certify(
    assignment: Any, f: float | None, algorithm: str, bits: float, guarantee: float, bound: float
) -> Cover:
    """Make a cover whose lower bound is the better of ``bound`` and what the guarantee implies."""
    bound = max(bound, bits - guarantee, 0.0)
    return Cover(
        assignment, f, algorithm, bits, guarantee, bits if bits - bound < TOLERANCE else bound
    )


def entropy(counts: np.ndarray) -> float:
    """The entropy of classes with these sizes."""
    counts = counts[counts > 0]
    total = counts.sum()
    return float(counts @ np.log2(total / counts) / total)


def cover_entropy(instance: Instance, assignment: np.ndarray) -> float:
    return entropy(np.bincount(assignment, instance.weights))


def size_bound(weights: np.ndarray, largest: np.ndarray) -> float:
    """A lower bound on the entropy, where no element's class can outweigh its ``largest``."""
    total = weights.sum()
    return float(weights @ np.log2(total / largest) / total)
