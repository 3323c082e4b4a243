"""One sweep of the copying model over some of the samples."""

from typing import NamedTuple

import numpy as np

from haplomesc.jit import lean_kernel
from haplomesc.phasing.chance import scramble
from haplomesc.phasing.donors import Neighbours, choose_donors, gather_slots
from haplomesc.phasing.events import EVENT_KINDS, count_events
from haplomesc.phasing.hmm import Model, backward, forward
from haplomesc.phasing.lanes import aligned
from haplomesc.phasing.steps import (
    BLIND,
    ROW,
    STEP_COLUMNS,
    Track,
    blind_steps,
    make_steps,
    tie_steps,
)


class Workspace(NamedTuple):
    """One thread's scratch arrays, and the events that it has counted."""

    slots: np.ndarray
    arrivals: np.ndarray
    slot_state: np.ndarray
    slot_of: np.ndarray
    steps: np.ndarray
    step_of: np.ndarray
    gaps: np.ndarray
    running: np.ndarray
    kept: np.ndarray
    masses: np.ndarray
    events: np.ndarray
    jumps: np.ndarray


def workspace(haplotypes: int, words: int, sites: int, slots: int, classes: int) -> Workspace:
    return Workspace(
        slots=aligned((words, slots), np.uint32),
        arrivals=np.full((words + 1, slots), -1, np.int32),
        slot_state=np.zeros((4, slots + 2), np.int32),
        slot_of=np.full(haplotypes, slots + 1, np.uint16),
        steps=np.zeros((sites, STEP_COLUMNS), np.int64),
        step_of=np.zeros(sites, np.int64),
        gaps=np.zeros(sites + 1, np.float32),
        running=aligned((2 * slots,), np.float32),
        kept=aligned(((sites + 1) * 2 * slots,), np.float32),
        masses=np.zeros((classes, 4), np.float32),
        events=np.zeros((EVENT_KINDS, classes), np.int64),
        jumps=np.zeros((2, 32 * words), np.int64),
    )


@lean_kernel
def redraw(
    people: np.ndarray,
    samples: int,
    counted: np.ndarray,
    bits: np.ndarray,
    known: np.ndarray,
    ties: np.ndarray,
    near: Neighbours,
    depths: np.ndarray,
    track: Track,
    model: Model,
    blinding: float,
    blind_run: float,
    seed: int,
    work: Workspace,
    drawn: np.ndarray,
    drawn_known: np.ndarray,
) -> None:
    """Draw those of ``people`` who are among the first ``samples`` anew into ``drawn``, copying
    from ``bits``. Count the events of those who are marked in ``counted``."""
    slots, steps, gaps, running, kept = work.slots, work.steps, work.gaps, work.running, work.kept
    all_loose = True
    for word in range(len(track.used)):
        all_loose &= track.loose[word] == track.used[word]
    for sample in people:
        own_seed = scramble(seed, sample)
        for kind in range(len(depths)):
            first, last = model.first_slot[kind], model.first_slot[kind + 1]
            choose_donors(
                sample, near, depths[kind], first, last, scramble(own_seed, 0),
                work.slot_state, work.slot_of, work.arrivals,
            )  # fmt: skip
        gather_slots(near.words, work.arrivals, slots)
        count = make_steps(sample, bits, known, track, steps, gaps)
        if sample < samples:
            blind_steps(steps, count, blinding, blind_run, scramble(own_seed, 1))
            if len(ties) or not all_loose:
                tie_steps(steps, count, ties, sample, track, work.step_of)
            backward(bits, known, sample, slots, steps, gaps, count, model, running, kept)
            forward(
                bits, known, sample, slots, steps, gaps, count, model, running, kept,
                scramble(own_seed, 2), drawn, drawn_known,
            )  # fmt: skip
        if counted[sample]:
            for step in range(count):
                steps[step, ROW], steps[step, BLIND] = step, 0
            backward(drawn, drawn_known, sample, slots, steps, gaps, count, model, running, kept)
            for own in range(2 * sample, 2 * sample + 2):
                count_events(
                    drawn, drawn_known, own, slots, steps, gaps, count, model, running, kept,
                    work.masses, work.events, work.jumps,
                )  # fmt: skip
