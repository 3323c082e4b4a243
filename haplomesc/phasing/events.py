"""The jumps and mismatches that the copying model expects on one sample: EM's expectation step."""

import numpy as np

from haplomesc.jit import helper
from haplomesc.phasing.hmm import LEAST_JUMP, ONE, Model
from haplomesc.phasing.lanes import WIDTH, choose, load, lowest_bit, spread, store, totals
from haplomesc.phasing.steps import IN_WORD, PLAIN, SEEN, SITE, TURNING

EXITS, EXITS_DUE, ENTRIES, MISSES, MISSES_DUE = range(5)
"""Events by class. What is "due" is what the present rates predict for the time spent there."""
EVENT_KINDS = 5
UNIT = 1 << 24
"""Events are summed as whole numbers of these parts, so that the order of adding cannot matter."""


@helper
def count_events(
    bits: np.ndarray,
    known: np.ndarray,
    own: int,
    slots: np.ndarray,
    steps: np.ndarray,
    gaps: np.ndarray,
    count: int,
    model: Model,
    running: np.ndarray,
    kept: np.ndarray,
    masses: np.ndarray,
    events: np.ndarray,
    jumps: np.ndarray,
) -> None:
    """Add haplotype ``own``'s events to ``events`` (kinds x classes). ``jumps`` (2 x columns) gets
    the jumps found and due before each step's first column. Step ``t`` must have row ``t``."""
    width, classes = slots.shape[1], len(model.jump)
    for slot in range(0, width, WIDTH):
        store(running, slot, spread(0))
    scale = arriving = ONE
    for step in range(count):
        word, plain, site = steps[step, IN_WORD], steps[step, PLAIN], max(steps[step, SITE], 0)
        own_bits, turning = bits[own, word], steps[step, SEEN] & known[own, word]
        row, at, other = width * (2 * step + (own & 1)), word * width, own_bits & turning != 0
        evidence = leaving = np.float32(0)
        for kind in range(classes):
            stay = spread(scale / (ONE + model.jump[kind] * gaps[step] + LEAST_JUMP))
            entry, miss = spread(model.entry[kind] * arriving), spread(model.mismatch[kind])
            call_miss = spread(model.call_mismatch[site, np.int64(other), kind])
            stayed = entered = missed = mass = zero = spread(0)
            for slot in range(model.first_slot[kind], model.first_slot[kind + 1], WIDTH):
                fits = choose(slots, at + slot, own_bits, plain, spread(1), miss)
                fits = choose(slots, at + slot, own_bits, turning, fits, fits * call_miss)
                staying, later = load(running, slot) * stay * fits, load(kept, row + slot)
                now = staying + entry * fits
                store(running, slot, now)
                stayed += staying * later
                entered += entry * fits * later
                missed += choose(slots, at + slot, own_bits, plain, zero, now * later)
                mass += now
            sums = totals((stayed, entered, missed, mass))
            masses[kind, 0], masses[kind, 1], masses[kind, 2] = sums[0], sums[1], sums[2]
            odds = model.jump[kind] * gaps[step + 1] + LEAST_JUMP
            evidence += sums[0] + sums[1]
            leaving += sums[3] * odds / (ONE + odds)
        column = 32 * word + min(lowest_bit(plain | steps[step, TURNING]), 31)
        for kind in range(classes):
            stayed_in, came_in = masses[kind, 0] / evidence, masses[kind, 1] / evidence
            if step:
                odds = model.jump[kind] * gaps[step] + LEAST_JUMP
                due = np.int64(UNIT * masses[kind, 3] * odds / (ONE + odds))
                events[EXITS, kind] += np.int64(UNIT * (masses[kind, 3] - stayed_in))
                events[EXITS_DUE, kind] += due
                events[ENTRIES, kind] += np.int64(UNIT * came_in)
                jumps[0, column] += np.int64(UNIT * came_in)
                jumps[1, column] += due
            masses[kind, 3] = stayed_in + came_in
            if plain:
                events[MISSES, kind] += np.int64(UNIT * masses[kind, 2] / evidence)
                events[MISSES_DUE, kind] += np.int64(UNIT * masses[kind, 3] * model.mismatch[kind])
        arriving = min(model.jump[0] * gaps[step + 1] + LEAST_JUMP, ONE)
        scale = arriving / leaving
