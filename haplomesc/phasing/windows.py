"""The sweep: a MESC instance for each window, its cover, and the descent."""

from collections.abc import Callable, Iterator

import numpy as np

from haplomesc import mesc
from haplomesc.model.region import WindowCover
from haplomesc.model.settings import Settings
from haplomesc.phasing import descent
from haplomesc.phasing.candidates import adopt, list_candidates, measure_window
from haplomesc.phasing.chance import key_factors, new_seed
from haplomesc.phasing.coding import Coded
from haplomesc.phasing.pair_draws import PairDraws

WHOLE_MEMBERSHIPS = 1_000_000
"""A region with no more is one instance."""
WINDOW_MEAN = 10.0
"""A window grows while a sample has this many ways to extend a haplotype, on average..."""
WINDOW_MOST = 256.0
"""...and none has more than this."""
CONTEXT_CALLS = 0.38
"""Heterozygous calls in a context, for each doubling of the number of haplotypes."""


def whole_size(coded: Coded, budget: float) -> float | None:
    """The memberships of the region as one instance, or None if there are more than ``budget``."""
    stop, size = measure_window(coded, 0, float(budget), float(budget))
    return size if stop == len(coded.sites) and (size <= budget or stop <= 1) else None


def _windows(coded: Coded, whole: bool) -> Iterator[tuple[int, int, int, float]]:
    """Each window's first context site, first new site, end, and size."""
    if (size := whole_size(coded, WHOLE_MEMBERSHIPS if whole else 0)) is not None:
        yield 0, 0, len(coded.sites), size
        return
    contexts = _context_starts(coded)
    total = WINDOW_MEAN * coded.samples + coded.people - coded.samples
    start = 0
    while start < len(coded.sites):
        stop, size = measure_window(coded, start, total, WINDOW_MOST)
        yield int(contexts[start]), start, stop, size
        start = stop


def _context_starts(coded: Coded) -> np.ndarray:
    """A context reaches back over a set number of heterozygous calls a person, so it is longer in
    sites where most alleles are rare, and longer where there are more people to share it."""
    reach = np.r_[0, np.cumsum(coded.diversity)]
    return np.searchsorted(reach, reach - CONTEXT_CALLS * np.log2(2 * coded.people))


def sweep(
    coded: Coded,
    settings: Settings,
    whole: bool,
    rng: np.random.Generator,
    draws: PairDraws | None,
    progress: Callable[[float], None],
) -> list[WindowCover]:
    """Phase ``coded`` in place. The covers' sites are numbered among the variable ones."""
    covers = []
    factors, turned = key_factors(coded.words), np.zeros(coded.ties.shape, np.uint8)
    for context, start, stop, size in _windows(coded, whole):
        found = list_candidates(coded, context, start, stop, size, factors, turned)
        instance = mesc.Instance(found.offsets, found.members, found.set_count)
        cover = mesc.solve(instance, algorithm=settings.algorithm, delta=settings.delta)
        ways, chosen = descent.pairs_of_cover(found, cover.assignment)
        counts = descent.count_chosen(found, chosen)
        if settings.refine != "none":
            descent.descend(found, counts, ways, chosen)
        if draws is not None:
            weights = counts + descent.PSEUDOCOUNT
            draws.add(found, weights, found.entries[chosen], ways, new_seed(rng))
        adopt(found, ways, chosen, coded.layout, coded.bits, coded.known, turned)
        bounds = cover.entropy, cover.guarantee, cover.lower_bound
        size_of = coded.people, found.set_count, instance.f
        covers.append(WindowCover(start, stop, *size_of, cover.algorithm, *bounds))
        progress((stop - start) / max(len(coded.sites), 1))
    return covers
