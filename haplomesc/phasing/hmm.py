"""The copying model's backward and forward passes, over both haplotypes of one sample.

A state is a slot. The slots are divided into classes, for close and for distant relatives: each
class has its own rates of jumping away and of mismatching. Both passes rescale at every step by
the mass that jumps, and every slot receives a share of that mass, so nothing can underflow.
"""

from typing import NamedTuple

import numpy as np

from haplomesc.jit import helper
from haplomesc.phasing.chance import uniform
from haplomesc.phasing.lanes import WIDTH, choose, load, spread, store, totals
from haplomesc.phasing.steps import (
    BLIND,
    HOLD,
    IN_WORD,
    PLAIN,
    ROW,
    SEEN,
    SITE,
    TIE,
    TURNED,
    TURNING,
    UNKNOWN,
)

ONE = np.float32(1)
LEAST_JUMP = np.float32(1e-6)


class Model(NamedTuple):
    """All float32 but ``first_slot``."""

    first_slot: np.ndarray
    """Where each class starts, and where the last one ends: multiples of the lane width."""
    jump: np.ndarray
    """By class: over a gap g, the odds of jumping away are ``jump * g``."""
    entry: np.ndarray
    """By class: the chance that a jump lands in a given one of its slots."""
    mismatch: np.ndarray
    """By class: the weight of a slot that differs at a step's homozygous calls."""
    call_mismatch: np.ndarray
    """Sites x 2 x classes: the same at a heterozygous call, on the haplotype that has the
    commonest allele, and on one that has another."""


@helper
def backward(
    bits: np.ndarray,
    known: np.ndarray,
    sample: int,
    slots: np.ndarray,
    steps: np.ndarray,
    gaps: np.ndarray,
    count: int,
    model: Model,
    running: np.ndarray,
    kept: np.ndarray,
) -> None:
    """``kept[row, side, slot]`` becomes the likelihood, up to a factor, of that haplotype's later
    steps, given that it copies from the slot at the step which has that row."""
    width = slots.shape[1]
    for slot in range(0, 2 * width, WIDTH):
        store(running, slot, spread(1))
    scale_0 = scale_1 = ONE
    for step in range(count - 1, -1, -1):
        word, plain, row = steps[step, IN_WORD], steps[step, PLAIN], 2 * width * steps[step, ROW]
        bits_0, bits_1 = bits[2 * sample, word], bits[2 * sample + 1, word]
        turning = 0 if steps[step, BLIND] else steps[step, SEEN]
        turning_0 = turning & known[2 * sample, word]
        turning_1 = turning & known[2 * sample + 1, word]
        site, at = max(steps[step, SITE], 0), word * width
        sum_0 = sum_1 = spread(0)
        for kind in range(len(model.jump)):
            odds = model.jump[kind] * gaps[step + 1] + LEAST_JUMP
            stay = ONE / (ONE + odds)
            stay_0, stay_1, jump = (
                spread(stay * scale_0),
                spread(stay * scale_1),
                spread(stay * odds),
            )
            miss, entry = spread(model.mismatch[kind]), spread(model.entry[kind])
            miss_0 = spread(model.call_mismatch[site, np.int64(bits_0 & turning != 0), kind])
            miss_1 = spread(model.call_mismatch[site, np.int64(bits_1 & turning != 0), kind])
            for slot in range(model.first_slot[kind], model.first_slot[kind + 1], WIDTH):
                one = load(running, slot) * stay_0 + jump
                two = load(running, width + slot) * stay_1 + jump
                store(kept, row + slot, one)
                store(kept, row + width + slot, two)
                one = choose(slots, at + slot, bits_0, plain, one, one * miss)
                two = choose(slots, at + slot, bits_0, plain, two, two * miss)
                one = choose(slots, at + slot, bits_0, turning_0, one, one * miss_0)
                two = choose(slots, at + slot, bits_1, turning_1, two, two * miss_1)
                store(running, slot, one)
                store(running, width + slot, two)
                sum_0 += one * entry
                sum_1 += two * entry
        total_0, total_1 = totals((sum_0, sum_1))
        scale_0, scale_1 = ONE / total_0, ONE / total_1


@helper
def _draw_slot(
    running: np.ndarray, at: int, kept: np.ndarray, row: int, width: int, share: float
) -> int:
    """A slot, in proportion to the product of the forward and the backward values."""
    whole = spread(0)
    for slot in range(0, width, WIDTH):
        whole += load(running, at + slot) * load(kept, row + slot)
    left = share * totals((whole, whole))[0]
    first = 0
    while first + WIDTH < width:
        part = load(running, at + first) * load(kept, row + first)
        mass = totals((part, part))[0]
        if left < mass:
            break
        left -= mass
        first += WIDTH
    for slot in range(first, first + WIDTH - 1):
        left -= running[at + slot] * kept[row + slot]
        if left < 0:
            return slot
    return first + WIDTH - 1


@helper
def forward(
    bits: np.ndarray,
    known: np.ndarray,
    sample: int,
    slots: np.ndarray,
    steps: np.ndarray,
    gaps: np.ndarray,
    count: int,
    model: Model,
    running: np.ndarray,
    kept: np.ndarray,
    seed: int,
    drawn: np.ndarray,
    drawn_known: np.ndarray,
) -> None:
    """Draw the sample's haplotypes into ``drawn`` and ``drawn_known``, which start as copies.

    A heterozygous call is weighed four ways: turned or not, with all later calls turned or not.
    """
    width = slots.shape[1]
    for slot in range(0, 2 * width, WIDTH):
        store(running, slot, spread(0))
    scale_0 = scale_1 = arriving = ONE
    tail = False
    for step in range(count):
        word, plain, row = steps[step, IN_WORD], steps[step, PLAIN], 2 * width * steps[step, ROW]
        bits_0, bits_1 = bits[2 * sample, word], bits[2 * sample + 1, word]
        turning, site, at = steps[step, TURNING], max(steps[step, SITE], 0), word * width
        known_0, known_1 = known[2 * sample, word], known[2 * sample + 1, word]
        turning_0, turning_1 = steps[step, SEEN] & known_0, steps[step, SEEN] & known_1
        other_0, other_1 = np.int64(bits_0 & turning != 0), np.int64(bits_1 & turning != 0)
        sum_0 = sum_1 = d000 = d001 = d010 = d011 = d100 = d101 = d110 = d111 = spread(0)
        for kind in range(len(model.jump)):
            stay = ONE / (ONE + model.jump[kind] * gaps[step] + LEAST_JUMP)
            stay_0, stay_1 = spread(stay * scale_0), spread(stay * scale_1)
            entry, miss = spread(model.entry[kind] * arriving), spread(model.mismatch[kind])
            odds = model.jump[kind] * gaps[step + 1] + LEAST_JUMP
            leaving = spread(odds / (ONE + odds))
            miss_0 = spread(model.call_mismatch[site, other_0, kind])
            miss_1 = spread(model.call_mismatch[site, other_1, kind])
            for slot in range(model.first_slot[kind], model.first_slot[kind + 1], WIDTH):
                one = load(running, slot) * stay_0 + entry
                two = load(running, width + slot) * stay_1 + entry
                one = choose(slots, at + slot, bits_0, plain, one, one * miss)
                two = choose(slots, at + slot, bits_0, plain, two, two * miss)
                store(running, slot, one)
                store(running, width + slot, two)
                if turning:  # dXYZ: haplotype X so far, then allele Y, then the rest of Z
                    later_0, later_1 = load(kept, row + slot), load(kept, row + width + slot)
                    first = choose(slots, at + slot, bits_0, turning_0, one, one * miss_0)
                    second = choose(slots, at + slot, bits_1, turning_1, one, one * miss_1)
                    d000, d001 = d000 + first * later_0, d001 + first * later_1
                    d010, d011 = d010 + second * later_0, d011 + second * later_1
                    first = choose(slots, at + slot, bits_0, turning_0, two, two * miss_0)
                    second = choose(slots, at + slot, bits_1, turning_1, two, two * miss_1)
                    d100, d101 = d100 + first * later_0, d101 + first * later_1
                    d110, d111 = d110 + second * later_0, d111 + second * later_1
                else:
                    sum_0 += one * leaving
                    sum_1 += two * leaving
        if turning:
            dots = totals((d000, d111, d001, d110, d010, d101, d011, d100))
            turned, tail = _draw_turn(dots, steps, step, uniform(seed, 3 * step))
            steps[step, TURNED] = turned
            if turned:
                bits_0, bits_1, turning_0, turning_1 = bits_1, bits_0, turning_1, turning_0
                other_0, other_1, known_0, known_1 = other_1, other_0, known_1, known_0
                for side in range(2 * sample, 2 * sample + 2):
                    drawn[side, word] ^= (bits_0 ^ bits_1) & turning
                    drawn_known[side, word] ^= (known_0 ^ known_1) & turning
            for kind in range(len(model.jump)):
                odds = model.jump[kind] * gaps[step + 1] + LEAST_JUMP
                leaving = spread(odds / (ONE + odds))
                miss_0 = spread(model.call_mismatch[site, other_0, kind])
                miss_1 = spread(model.call_mismatch[site, other_1, kind])
                for slot in range(model.first_slot[kind], model.first_slot[kind + 1], WIDTH):
                    one, two = load(running, slot), load(running, width + slot)
                    one = choose(slots, at + slot, bits_0, turning_0, one, one * miss_0)
                    two = choose(slots, at + slot, bits_1, turning_1, two, two * miss_1)
                    store(running, slot, one)
                    store(running, width + slot, two)
                    sum_0 += one * leaving
                    sum_1 += two * leaving
        if steps[step, UNKNOWN] | turning & (known_0 ^ known_1):
            for side in range(2):
                unknown = steps[step, UNKNOWN] | turning & ~(known_1 if side else known_0)
                share = uniform(seed, 3 * step + 1 + side)
                later = row + width * (side ^ tail)
                slot = _draw_slot(running, side * width, kept, later, width, share)
                old = drawn[2 * sample + side, word]
                drawn[2 * sample + side, word] = old & ~unknown | slots[word, slot] & unknown
        total_0, total_1 = totals((sum_0, sum_1))
        arriving = min(model.jump[0] * gaps[step + 1] + LEAST_JUMP, ONE)
        scale_0, scale_1 = arriving / total_0, arriving / total_1


@helper
def _draw_turn(
    dots: tuple[float, ...], steps: np.ndarray, step: int, share: float
) -> tuple[bool, bool]:
    """Whether the call turns, and whether the later ones do."""
    neither, later = np.float64(dots[0]) * dots[1], np.float64(dots[2]) * dots[3]
    alone, both = np.float64(dots[4]) * dots[5], np.float64(dots[6]) * dots[7]
    tie, hold = steps[step, TIE], steps[step, HOLD]
    if tie >= 0:
        return steps[tie, TURNED] != 0, steps[tie, TURNED] != 0
    if hold >= 0:
        if steps[hold, TURNED]:
            neither = alone = np.float64(0)
        else:
            later = both = np.float64(0)
    point = share * (neither + later + alone + both)
    turned = point >= neither + later
    return bool(turned), bool(point >= (neither + later + alone if turned else neither))
