"""From a set cover to diplotypes, and the entropy descent over them.

A person's diplotype is a configuration and two ``chosen`` entries, as ``candidates`` defines them.
"""

import numpy as np

from haplomesc.phasing import tuning
from haplomesc.phasing.counts.candidates import Candidates
from haplomesc.runtime.jit import helper, lean_kernel


def pairs_of_cover(found: Candidates, cover: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each person's configuration and chosen entries. The set that ``cover`` gives a person is one
    haplotype; the other is the largest set that completes the genotype."""
    sizes = np.bincount(found.members, minlength=found.set_count)
    configurations, chosen = np.zeros(len(cover), np.int64), np.zeros(2 * len(cover), np.int64)
    _complete_pairs(found, cover.astype(np.int64, copy=False), sizes, configurations, chosen)
    return configurations, chosen


@helper
def _largest(entries: np.ndarray, begin: int, end: int, sizes: np.ndarray) -> int:
    best = begin
    for entry in range(begin + 1, end):
        if sizes[entries[entry]] > sizes[entries[best]]:
            best = entry
    return best


@lean_kernel
def _complete_pairs(
    found: Candidates,
    cover: np.ndarray,
    sizes: np.ndarray,
    configurations: np.ndarray,
    chosen: np.ndarray,
) -> None:
    offsets, entries, first_list = found.list_offsets, found.entries, found.unresolved.first_list
    for person in range(len(cover)):
        best = -1
        for own in range(first_list[person], first_list[person + 1]):
            for entry in range(offsets[own], offsets[own + 1]):
                if entries[entry] != cover[person]:
                    continue
                other = _largest(entries, offsets[own ^ 1], offsets[(own ^ 1) + 1], sizes)
                if sizes[entries[other]] > best:
                    best = sizes[entries[other]]
                    configurations[person] = (own - first_list[person]) >> 1
                    chosen[2 * person + (own & 1)] = entry
                    chosen[2 * person + 1 - (own & 1)] = other


def count_chosen(found: Candidates, chosen: np.ndarray) -> np.ndarray:
    """The copies of each candidate among the chosen entries."""
    return np.bincount(found.entries[chosen], minlength=found.set_count)


@helper
def _score(counts: np.ndarray, first: int, second: int) -> float:
    return (counts[first] + tuning.PSEUDOCOUNT) * (
        counts[second] + tuning.PSEUDOCOUNT + (first == second)
    )


@lean_kernel
def descend(
    found: Candidates, counts: np.ndarray, configurations: np.ndarray, chosen: np.ndarray, few: int
) -> None:
    """Give each person in turn the pair with the highest product of counts, until a round has no
    more than a ``few`` moves.

    Each move raises the sum of ln Gamma(count + PSEUDOCOUNT), so it ends.
    """
    offsets, entries, first_list = found.list_offsets, found.entries, found.unresolved.first_list
    moved = few + 1
    while moved > few:
        moved = 0
        for person in range(len(configurations)):
            if offsets[first_list[person + 1]] - offsets[first_list[person]] == 2:
                continue
            first, second = chosen[2 * person], chosen[2 * person + 1]
            counts[entries[first]] -= 1
            counts[entries[second]] -= 1
            best = _score(counts, entries[first], entries[second]) * (1 + 1e-12)
            for own in range(first_list[person], first_list[person + 1], 2):
                one = _largest(entries, offsets[own], offsets[own + 1], counts)
                two = _largest(entries, offsets[own + 1], offsets[own + 2], counts)
                score = _score(counts, entries[one], entries[two])
                if score > best:
                    best, first, second, moved = score, one, two, moved + 1
                    configurations[person] = (own - first_list[person]) >> 1
            chosen[2 * person], chosen[2 * person + 1] = first, second
            counts[entries[first]] += 1
            counts[entries[second]] += 1
