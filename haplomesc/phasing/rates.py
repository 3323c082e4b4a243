"""The copying model's rates of jumping and mismatching, fitted to the data by EM."""

import numpy as np

from haplomesc.model.region import Region
from haplomesc.phasing import events
from haplomesc.phasing.coding import WORD, Coded, column_masks
from haplomesc.phasing.hmm import Model
from haplomesc.phasing.steps import Track

T = dict(ratio=6.0, mratio=6.0, cell=0.03, mf=0.3, cm=0.2, jf=1.0, map=1.0, leak=1.0, rare=0.0, com=0.0, mapw=2, w0=0.5)


class Rates:
    """Distance is counted in heterozygous calls a person, so one start suits every species."""

    def __init__(self, coded: Coded, region: Region, slots: tuple[int, ...]) -> None:
        self.layout, self.slots = coded.layout, np.array(slots)
        shares = coded.counts / coded.counts.sum(1, keepdims=True)
        self.rarity = 1 - shares[:, 0]
        self.diversity = float(np.mean(1 - (shares**2).sum(1)))
        self.given_gaps = _gaps(coded, region) * self.diversity
        self.gaps = self.given_gaps
        self.jump, self.mismatch = 0.02, 1e-3
        self.local_jumps = np.zeros((2, len(self.gaps)))
        self.columns = WORD * coded.layout.word + coded.layout.shift
        self.site_at = np.searchsorted(self.columns, np.arange(WORD * coded.words), "right") - 1
        self.used = column_masks(coded.layout, np.ones(len(self.gaps), bool))

    def track(self, heeded: np.ndarray, loose: np.ndarray, rng: np.random.Generator) -> Track:
        places = np.cumsum(self.gaps)
        cell = np.floor(places * self.jump / T["cell"] + rng.random())
        cells = column_masks(self.layout, np.r_[True, cell[1:] != cell[:-1]], first_bit=True)
        at = self.site_at
        return Track(cells, self.used, heeded, loose, at, self.layout.mask[at], places[at])

    def model(self, donors: int, fitting: bool) -> Model:
        spread = np.arange(len(self.slots)) - (len(self.slots) - 1) / 2
        entry = np.minimum(self.slots / donors, 1) ** T["leak"] / self.slots / len(self.slots)
        mismatch = self.mismatch * T["mratio"] ** spread * (1 if fitting else T["mf"])
        if not fitting:
            entry = entry * T["jf"]
        rare = 4 * self.rarity
        at_call = np.stack([rare ** -T["com"], rare ** T["rare"]], 1)[..., None] * mismatch * T["cm"]
        values = self.jump * T["ratio"] ** spread, entry, mismatch, at_call.clip(1e-6, 0.5)
        return Model(np.r_[0, np.cumsum(self.slots)], *(v.astype(np.float32) for v in values))

    def update(self, counted: np.ndarray, jumps: np.ndarray) -> None:
        """EM's maximisation step, from a sweep's events and its jumps by column."""
        found = counted.sum(1) / events.UNIT + 1
        self.jump = np.clip(self.jump * (found[events.EXITS] / found[events.EXITS_DUE]) ** 1.3, 1e-5, 5)
        missed = (found[events.MISSES] / found[events.MISSES_DUE]) ** 1.3
        self.mismatch = np.clip(self.mismatch * missed, 1e-5, 0.1)
        if T["map"]:
            self._update_map(jumps[:, self.columns] / events.UNIT)

    def _update_map(self, jumps: np.ndarray) -> None:
        half = T["mapw"] * max(1, round(0.3 / self.diversity))
        window = np.hanning(2 * half + 1)
        jumps[1] *= self.given_gaps / self.gaps
        smooth = [np.convolve(row, window)[half:-half] for row in jumps]
        found, due = self.local_jumps = 0.7 * self.local_jumps + smooth
        gaps = self.given_gaps * (found + T["map"]) / (due * found.sum() / max(due.sum(), 1e-9) + T["map"])
        self.gaps = gaps * self.given_gaps.sum() / gaps.sum()


def _gaps(coded: Coded, region: Region) -> np.ndarray:
    """Each site's distance from the one before, scaled to a mean of 1, and never quite 0."""
    places = region.positions if region.morgans is None else region.morgans
    gaps = np.ones(len(coded.sites))
    if places is not None and places[coded.sites[-1]] > places[coded.sites[0]]:
        gaps[1:] = np.diff(places[coded.sites])
        gaps[0] = 0
    return gaps / gaps.mean() + 1e-3
