"""A sample's sites, grouped into the steps between which the copied donor may change."""

from typing import NamedTuple

import numpy as np

from haplomesc.jit import helper
from haplomesc.phasing.chance import uniform
from haplomesc.phasing.coding import FULL_WORD, WORD
from haplomesc.phasing.lanes import lowest_bit

IN_WORD, PLAIN, TURNING, SEEN, UNKNOWN, ROW, SITE, BLIND, TIE, HOLD, TURNED = range(11)
"""A step's columns.

IN_WORD is its word. TURNING masks its one heterozygous or half-missing call, if any, and SEEN is
the same if that call is heeded. PLAIN masks its homozygous calls; UNKNOWN, those with neither
allele. ROW is where the backward pass keeps its values (0: not needed). SITE is the turning call's,
and BLIND says that the backward pass ignores it. TIE is an earlier step that it must turn with, and
HOLD one that the calls after it must turn with; both may be -1. TURNED is what was drawn.
"""
STEP_COLUMNS = 11


class Track(NamedTuple):
    """The sites as columns of bits."""

    cells: np.ndarray
    """For each word, the bits at which a step must start."""
    used: np.ndarray
    """For each word, the bits that are not padding."""
    heeded: np.ndarray
    """For each word, the bits at which donors are compared."""
    loose: np.ndarray
    """For each word, the bits that may be drawn. Other calls only turn with their neighbours."""
    site: np.ndarray
    """For each column, its variable site."""
    mask: np.ndarray
    """For each column, the mask of its site."""
    place: np.ndarray
    """For each column, its genetic position."""


@helper
def make_steps(
    sample: int,
    bits: np.ndarray,
    known: np.ndarray,
    track: Track,
    steps: np.ndarray,
    gaps: np.ndarray,
) -> int:
    """Fill ``steps``, and ``gaps`` with each one's distance from the one before; count them."""
    count, rows, last_place = 0, 0, track.place[0]
    for word in range(bits.shape[1]):
        known_0, known_1 = np.int64(known[2 * sample, word]), np.int64(known[2 * sample + 1, word])
        differ = np.int64(bits[2 * sample, word] ^ bits[2 * sample + 1, word])
        differ = differ & known_0 & known_1 | known_0 ^ known_1
        left, base = np.int64(track.used[word]), WORD * word
        while left:
            start = lowest_bit(left)
            stop = lowest_bit(track.cells[word] & (-2 << start) | FULL_WORD + 1)
            mask, turning, site = left & ((1 << stop) - 1), 0, -1
            if differ & mask:
                column = base + lowest_bit(differ & mask)
                turning, site = track.mask[column], track.site[column]
                if differ & mask & ~turning:
                    stop = lowest_bit(track.mask[base + lowest_bit(differ & mask & ~turning)])
                    mask &= (1 << stop) - 1
            left &= ~mask
            plain = mask & known_0 & known_1 & ~turning & track.heeded[word]
            unknown = mask & ~(known_0 | known_1) & track.loose[word]
            rows += turning | unknown != 0
            steps[count, IN_WORD], steps[count, PLAIN] = word, plain
            steps[count, TURNING], steps[count, UNKNOWN] = turning, unknown
            steps[count, ROW] = rows if turning | unknown else 0
            steps[count, SITE], steps[count, SEEN] = site, turning & track.heeded[word]
            steps[count, BLIND] = 0
            steps[count, TIE] = steps[count, HOLD] = -1
            place = (track.place[base + start] + track.place[base + stop - 1]) / 2
            gaps[count], last_place = place - last_place, place
            count += 1
    gaps[0] = gaps[count] = gaps[count - 1] + 1e-9
    return count


@helper
def blind_steps(steps: np.ndarray, count: int, share: float, run: float, seed: int) -> None:
    """Mark random runs, of ``run`` turning calls on average, that make up ``share`` of them."""
    left = blind = 0
    for step in range(count):
        if steps[step, TURNING]:
            if left <= 0:
                left = 1 + int(2 * run * uniform(seed, 2 * step))
                blind = uniform(seed, 2 * step + 1) < share
            left -= 1
            steps[step, BLIND] = blind


@helper
def tie_steps(
    steps: np.ndarray, count: int, ties: np.ndarray, sample: int, track: Track, step_of: np.ndarray
) -> None:
    """Set TIE and HOLD from the sample's ties between sites, and from what is not loose.

    A call that is heeded but not loose keeps its phase against the previous such call. One that is
    neither goes along with the call before it, and holds nothing.
    """
    fixed = -1
    for step in range(count):
        site = steps[step, SITE]
        if site < 0:
            continue
        step_of[site], tie = step, -1
        if steps[step, SEEN] & ~track.loose[steps[step, IN_WORD]]:
            tie, fixed = fixed, step
        if sample < len(ties) and ties[sample, site] >= 0:
            tie = step_of[ties[sample, site]]
        if tie >= 0:
            steps[step, TIE], steps[step, BLIND], steps[tie, BLIND] = tie, 0, 0
    hold = follower = -1
    for step in range(count - 1, -1, -1):
        if steps[step, TURNING] == 0:
            continue
        hold = hold if hold < step else -1
        steps[step, HOLD] = hold
        if follower >= 0:
            steps[follower, TIE], follower = step, -1
        if steps[step, TIE] >= 0:
            hold = steps[step, TIE]
        elif (steps[step, SEEN] | steps[step, TURNING] & track.loose[steps[step, IN_WORD]]) == 0:
            follower = step
