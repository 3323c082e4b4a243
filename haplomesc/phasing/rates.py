"""The copying model's rates of jumping and mismatching, fitted to the data by EM.

EM fits one rate of each kind, and how jumping varies along the region. The constants below say how
the two classes of slots, and the kinds of call, stand to those rates.
"""

import numpy as np

from haplomesc.model.region import Region
from haplomesc.phasing import events
from haplomesc.phasing.calibration import SHORT_SITES
from haplomesc.phasing.coding import WORD, Coded, column_masks
from haplomesc.phasing.hmm import Model
from haplomesc.phasing.schedule import Schedule
from haplomesc.phasing.steps import Track

CLASS_SHARES = np.array([0.88, 0.12])
"""Of all jumps, those that land on a close relative, and on a distant one."""
CLASS_RATES = np.array([0.8, 4.8])
"""A distant relative's stretch is shorter and has more mutations. So a new mutation is given to
the haplotype that has no close relative."""
SLOT_REACH = 0.6
"""Slots that hold a share s of the donors catch s**SLOT_REACH of the jumps: more than s, since they
are chosen to fit."""
KEPT_ENTRY, KEPT_MISMATCH = 1.6, 0.3
"""Factors for the kept draws. EM counts the burn-in's phase errors as mismatches."""
MOST_CAUGHT = 0.75
"""A cap on the kept draws' jumps, where the slots hold most donors. A short region goes without:
its few sites show little of the jumping that there is. So do families, whose members would hold
each other in one mistake."""
CALL_MISMATCH = 0.1
"""Factor at a heterozygous call, whose mismatch would otherwise excuse a wrong phase."""
RARITY_POWER = 0.7
"""The rarer an allele, the surer it is that its carrier copies from another carrier."""
_OVERSHOOT = 1.3  # EM's steps are too short for so few sweeps
_POSITIONS_TRUST, _MAP_TRUST = 0.85, 0.8
_PAST_SWEEPS = 0.7


class Rates:
    """Distance is counted in heterozygous calls a person, so one start suits every species."""

    def __init__(self, coded: Coded, region: Region, schedule: Schedule) -> None:
        self.jump, self.mismatch = 0.02, 1e-3
        self.diversity = float(coded.diversity.mean())
        self.used = column_masks(coded.layout, np.ones(len(coded.sites), bool))
        self._layout, self._slots = coded.layout, np.array(schedule.slots)
        self._step_jump = schedule.step_jump
        rarity = (4 * (1 - coded.counts[:, 0] / coded.counts.sum(1))) ** RARITY_POWER
        self._call_factors = CALL_MISMATCH * np.stack([np.ones_like(rarity), rarity], 1)[..., None]
        self._gaps = self._given_gaps = _gaps(coded, region) * self.diversity
        self._prior_jumps = 1 if region.morgans is None else 4
        related = region.founders is not None and not region.founders.all()
        self._most_caught = np.inf if related or len(coded.sites) <= SHORT_SITES else MOST_CAUGHT
        self._local_jumps = np.zeros((2, len(coded.sites)))
        self._columns = WORD * coded.layout.word + coded.layout.shift
        self._site_at = np.searchsorted(self._columns, np.arange(WORD * coded.words), "right") - 1

    def track(self, heeded: np.ndarray, loose: np.ndarray, rng: np.random.Generator) -> Track:
        """The sites for one sweep, with the steps' edges shifted at random."""
        places, at = np.cumsum(self._gaps), self._site_at
        cell = np.floor(places * self.jump / self._step_jump + rng.random())
        cells = column_masks(self._layout, np.diff(cell, prepend=-1) > 0, first_bit=True)
        return Track(cells, self.used, heeded, loose, at, self._layout.mask[at], places[at])

    def model(self, donors: int, fitting: bool) -> Model:
        caught = np.minimum(self._slots / donors, 1) ** SLOT_REACH
        mismatch = self.mismatch * CLASS_RATES
        if not fitting:
            caught = np.minimum(caught * KEPT_ENTRY, self._most_caught)
            mismatch = mismatch * KEPT_MISMATCH
        entry = CLASS_SHARES * caught / self._slots
        at_calls = np.clip(self._call_factors * mismatch, 1e-6, 0.5)
        values = self.jump * CLASS_RATES, entry, mismatch, at_calls
        first_slots = np.append(0, np.cumsum(self._slots))
        return Model(first_slots, *(value.astype(np.float32) for value in values))

    def update(self, counted: np.ndarray, jumps: np.ndarray) -> None:
        """EM's maximisation step, from a sweep's events and its jumps by column."""
        found = counted.sum(1) / events.UNIT + 1
        jumped = (found[events.EXITS] / found[events.EXITS_DUE]) ** _OVERSHOOT
        missed = (found[events.MISSES] / found[events.MISSES_DUE]) ** _OVERSHOOT
        self.jump = min(max(self.jump * jumped, 1e-5), 5)
        self.mismatch = min(max(self.mismatch * missed, 1e-5), 0.1)
        self._update_gaps(jumps[:, self._columns] / events.UNIT)

    def _update_gaps(self, jumps: np.ndarray) -> None:
        """Stretch the given gaps by the jumps found near each over those due, both padded."""
        half = 2 * max(1, round(0.3 / self.diversity))
        jumps[1] *= self._given_gaps / self._gaps
        nearby = [np.convolve(row, np.hanning(2 * half + 1))[half:-half] for row in jumps]
        found, due = self._local_jumps = _PAST_SWEEPS * self._local_jumps + nearby
        due = due * found.sum() / max(due.sum(), 1e-9)
        gaps = self._given_gaps * (found + self._prior_jumps) / (due + self._prior_jumps)
        self._gaps = gaps * self._given_gaps.sum() / gaps.sum()


def _gaps(coded: Coded, region: Region) -> np.ndarray:
    """Each site's distance from the one before, with a mean of 1: a blend of even spacing, base
    pairs and the map, none of which is right everywhere."""
    gaps = np.ones(len(coded.sites))
    positions = np.arange(len(region.calls)) if region.positions is None else region.positions
    for places, trust in ((positions, _POSITIONS_TRUST), (region.morgans, _MAP_TRUST)):
        if places is not None and places[coded.sites[-1]] > places[coded.sites[0]]:
            apart = np.diff(places[coded.sites], prepend=places[coded.sites[0]])
            gaps = (1 - trust) * gaps + trust * apart / apart.mean()
    return gaps
