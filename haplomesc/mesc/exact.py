"""The exact solver: reduce, then settle each component by search or by HiGHS.

The search proves most components within a second. Of those that remain, HiGHS is far quicker where
the sets are small, since its relaxation is then nearly exact, and far slower where they are large.
"""

import math
import time

import numpy as np

from haplomesc.mesc import approximate
from haplomesc.mesc.choice import GREEDY_GUARANTEE
from haplomesc.mesc.cover import TOLERANCE, Cover, certify, cover_entropy
from haplomesc.mesc.instance import Instance
from haplomesc.mesc.program import share_count, solve_program
from haplomesc.mesc.reduce import components, reduce
from haplomesc.mesc.relaxation import cover_worth
from haplomesc.mesc.search import Search

_SLICE = 10**7
"""Visits to a membership between two looks at the clock."""
_FIRST_SLICES = 30
_SMALL_SETS = 4.5
"""The mean size of a membership's set up to which HiGHS takes over."""
_MOST_SHARES = 300_000
"""Beyond this many variables, HiGHS overruns a time limit by far."""


def solve_exactly(instance: Instance, time_limit: float | None) -> Cover:
    """The best cover; or at the time limit, the best so far with the gap as its guarantee."""
    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
    reduced = reduce(instance)
    best, bound = _best_and_bound(reduced.instance, deadline)
    assignment = reduced.sets[best[reduced.elements]]
    bits = cover_entropy(instance, assignment)
    bound = max(bound, 0.0)
    if bits - bound > TOLERANCE:  # what the paper's algorithms would have found and proved
        for quick, most in (
            (approximate.greedy(instance), GREEDY_GUARANTEE),
            (approximate.biased(instance), math.log2(instance.f)),
        ):
            if (other := cover_entropy(instance, quick)) < bits:
                assignment, bits = quick, other
            bound = max(bound, other - most)
    gap = bits - bound if bits - bound > TOLERANCE else 0.0
    return certify(assignment, instance.f, "exact", bits, gap, bound)


def _best_and_bound(instance: Instance, deadline: float) -> tuple[np.ndarray, float]:
    """Search every component briefly, then share the time among those that are left."""
    largest = approximate.biased(instance)
    best = max(approximate.greedy(instance), largest, key=lambda a: cover_worth(instance, a))
    ceilings = instance.weights * np.log2(instance.sizes[largest])

    def record(search: Search, elements: np.ndarray, sets: np.ndarray) -> None:
        best[elements] = sets[search.best]
        ceilings[elements] = search.bound / len(elements)

    unfinished = []
    for part, elements, sets in components(instance):
        if time.monotonic() >= deadline:
            break
        search = Search(part, np.searchsorted(sets, best[elements]))
        _advance(search, deadline, _FIRST_SLICES)
        record(search, elements, sets)
        if not search.finished:
            unfinished.append((part, search, elements, sets))
    unfinished.sort(key=lambda entry: len(entry[0].members))
    for done, (part, search, elements, sets) in enumerate(unfinished):
        _finish(part, search, (deadline - time.monotonic()) / (len(unfinished) - done))
        record(search, elements, sets)
    return best, math.log2(instance.n) - float(ceilings.sum()) / instance.n


def _finish(part: Instance, search: Search, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    if seconds > 0 and share_count(part) <= min(_SMALL_SETS * len(part.members), _MOST_SHARES):
        search.learn(*solve_program(part, seconds))
    _advance(search, deadline, math.inf)


def _advance(search: Search, deadline: float, slices: float) -> None:
    while slices > 0 and not search.finished and time.monotonic() < deadline:
        search.advance(_SLICE)
        slices -= 1
