"""The loops of Biased and Greedy, on element-major sparse arrays that the caller allocates."""

import numpy as np

from haplomesc.jit import helper, kernel


@kernel
def measure_sets(
    offsets: np.ndarray, members: np.ndarray, weights: np.ndarray, sizes: np.ndarray
) -> int:
    """Add up each set's weight in ``sizes``. Return the first faulty element, or -1."""
    last_seen = np.zeros(len(sizes), np.int64)
    for element in range(len(weights)):
        start, stop = offsets[element], offsets[element + 1]
        if stop <= start or stop > len(members) or weights[element] < 1:
            return element
        for at in range(start, stop):
            number = members[at]
            if number < 0 or number >= len(sizes) or last_seen[number] == element + 1:
                return element
            last_seen[number] = element + 1
            sizes[number] += weights[element]
    return -1


@helper
def _precedes(size: int, number: int, other_size: int, other_number: int) -> bool:
    """The one order of sets: the larger first, then the lower number."""
    return size > other_size or (size == other_size and number < other_number)


@kernel
def assign_biased(
    offsets: np.ndarray, members: np.ndarray, sizes: np.ndarray, assignment: np.ndarray
) -> None:
    """Give each element the largest set that holds it."""
    for element in range(len(assignment)):
        best = members[offsets[element]]
        for at in range(offsets[element] + 1, offsets[element + 1]):
            number = members[at]
            if _precedes(sizes[number], number, sizes[best], best):
                best = number
        assignment[element] = best


@helper
def _sift_down(keys: np.ndarray, heap: np.ndarray, length: int, at: int) -> None:
    key, number = keys[at], heap[at]
    while 2 * at + 1 < length:
        child = 2 * at + 1
        if child + 1 < length and _precedes(
            keys[child + 1], heap[child + 1], keys[child], heap[child]
        ):
            child += 1
        if _precedes(key, number, keys[child], heap[child]):
            break
        keys[at], heap[at] = keys[child], heap[child]
        at = child
    keys[at], heap[at] = key, number


@kernel
def list_holdings(
    offsets: np.ndarray, members: np.ndarray, starts: np.ndarray, holdings: np.ndarray
) -> None:
    """Transpose: set s holds ``holdings[starts[s]:starts[s + 1]]``. ``starts`` comes zeroed."""
    for at in range(len(members)):
        starts[members[at]] += 1
    for number in range(1, len(starts)):
        starts[number] += starts[number - 1]
    for element in range(len(offsets) - 2, -1, -1):
        for at in range(offsets[element], offsets[element + 1]):
            starts[members[at]] -= 1
            holdings[starts[members[at]]] = element


@kernel
def assign_greedy(
    offsets: np.ndarray,
    members: np.ndarray,
    starts: np.ndarray,
    holdings: np.ndarray,
    uncovered: np.ndarray,
    gains: np.ndarray,
    assignment: np.ndarray,
) -> None:
    """Let the set with the most uncovered weight take it all, until none is left.

    ``uncovered`` (by element) and ``gains`` (its sum by set) are used up. Gains only fall, so the
    heap keeps stale keys and corrects one when it comes to the top.
    """
    keys = np.zeros(len(gains), np.int64)
    heap = np.zeros(len(gains), np.int64)
    length = len(gains)
    for number in range(length):
        keys[number], heap[number] = gains[number], number
    for at in range(length // 2 - 1, -1, -1):
        _sift_down(keys, heap, length, at)
    left = 0
    for element in range(len(uncovered)):
        left += uncovered[element]
    while left > 0:
        top = np.int64(0)
        number = heap[top]
        if keys[top] == gains[number]:
            for held in range(starts[number], starts[number + 1]):
                element = holdings[held]
                weight = uncovered[element]
                if weight > 0:
                    assignment[element] = number
                    uncovered[element] = 0
                    left -= weight
                    for at in range(offsets[element], offsets[element + 1]):
                        gains[members[at]] -= weight
        if gains[number] > 0:
            keys[top] = gains[number]
        else:
            length -= 1
            keys[top], heap[top] = keys[length], heap[length]
        _sift_down(keys, heap, length, top)
