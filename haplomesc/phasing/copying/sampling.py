"""Run the chain, keep its draws, and stop when the answer no longer improves."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from haplomesc.phasing import tuning
from haplomesc.phasing.bits import Encoded
from haplomesc.phasing.copying.chain import Chain
from haplomesc.runtime.jit import lean_kernel
from haplomesc.runtime.simd import lowest_bit

_CHECK_EVERY = 4
_WATCHED_CALLS = 300_000
_PARTS = 8
"""Draws are kept in so many parts by sample, so that turning them round needs little memory."""


def sample(chain: Chain, progress: Callable[[float], None], singletons: int = 0) -> np.ndarray:
    """Draws of the samples' haplotypes: samples x words x 2 x draws. ``singletons`` counts those
    that are to be placed afterwards."""
    encoded, schedule = chain.encoded, chain.schedule
    edges = np.linspace(0, encoded.samples, _PARTS + 1).astype(np.int64)
    parts = [
        np.empty((schedule.most_draws, size, 2, encoded.words), np.uint32)
        for size in np.diff(edges)
    ]
    step = 1 / (schedule.burn_in + schedule.most_draws)
    for number in range(schedule.burn_in):
        chain.iterate(number, number / schedule.burn_in, fitting=True)
        progress(step)
    for count in range(1, schedule.most_draws + 1):
        chain.iterate(schedule.burn_in + count - 1, 1.0, fitting=False)
        pairs = chain.bits.reshape(-1, 2, encoded.words)
        for at, (begin, end) in enumerate(pairwise(edges)):
            parts[at][count - 1] = pairs[begin:end]
        progress(step)
        if count >= schedule.fewest_draws and count % _CHECK_EVERY == 0:
            gain = improvement(encoded, [part[:count] for part in parts], singletons)
            if gain * schedule.effort.share < tuning.STILL_IMPROVING:
                break
    progress(step * (schedule.most_draws - count))
    draws = np.empty((encoded.samples, encoded.words, 2, count), np.uint32)
    for begin, end in pairwise(edges):
        draws[begin:end] = parts.pop(0)[:count].transpose(1, 3, 2, 0)
    return draws


def improvement(encoded: Encoded, parts: list[np.ndarray], singletons: int = 0) -> float:
    """What the later half of the draws has gained, as a share of the switch errors that are still
    expected. Each of so many ``singletons`` will add nearly one of those.

    Each of the ``parts`` is draws x the next samples x 2 x words. Each two neighbouring
    heterozygous calls get the phase that most of the earlier half have, or that most of all draws
    have; both are scored against all draws. A large cohort is judged by some of its samples.
    """
    step = max(1, round(encoded.samples * encoded.diversity.sum() / _WATCHED_CALLS))
    sums, first = np.zeros(3), 0
    for draws in parts:
        _compare_halves(draws, encoded.called[first:], step, np.zeros(len(draws), np.int64), sums)
        first += draws.shape[1]
    links, errors, gain = sums
    return gain / (errors + singletons / step + tuning.ERROR_FLOOR * links + 1)


@lean_kernel
def _compare_halves(
    draws: np.ndarray, called: np.ndarray, step: int, last: np.ndarray, sums: np.ndarray
) -> None:
    """Add up, for every ``step``-th sample: links, expected errors, and the gain. ``last`` is
    scratch."""
    count, half = len(draws), len(draws) // 2
    for sample in range(0, draws.shape[1], step):
        linked = False
        for word in range(draws.shape[3]):
            calls = np.int64(
                (draws[0, sample, 0, word] ^ draws[0, sample, 1, word]) & called[sample, word]
            )
            changed = 0
            for draw in range(count):
                changed |= (draws[draw, sample, 0, word] ^ draws[0, sample, 0, word]) ^ -last[draw]
            while calls:
                bit, early, switched = lowest_bit(calls), 0, 0
                for draw in range(count * (changed & calls != 0)):
                    flipped = (draws[draw, sample, 0, word] ^ draws[0, sample, 0, word]) >> bit & 1
                    switched, last[draw] = switched + (flipped ^ last[draw]), flipped
                    early = switched if draw < half else early
                calls &= calls - 1
                disagree = 1 - np.sign(2 * early - half) * np.sign(2 * switched - count)
                sums[0] += linked
                sums[1] += linked * min(switched, count - switched) / count
                sums[2] += linked * disagree / 2 * abs(2 * switched - count) / count
                linked = True
