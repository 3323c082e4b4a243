"""All that a pedigree does to one chunk: before the engine, within it, and after it."""

import numpy as np

from haplomesc.model.region import ANCHORED, NO_CONFIDENCE, PhasedRegion
from haplomesc.phasing.priors import agreement, imputing
from haplomesc.phasing.priors.calls import heterozygous, incomplete, orderable
from haplomesc.phasing.priors.inheritance import Links, phase_by_descent
from haplomesc.phasing.priors.mendel import Trios, deduce

OVERRULED = 800
"""PC beside a call that relatives turned against the sample's own best guess."""


class Family:
    """``calls`` are the ``given`` ones, filled in and reordered, and ``groups`` bind them."""

    def __init__(self, given: np.ndarray, trios: Trios) -> None:
        self.given, self.trios, self.links = given, trios, Links.of(trios)
        self.errors = trios.errors(given)
        self.calls = given.copy()
        self.passed = deduce(self.calls, trios)
        self.passed[self.errors] = -1
        self.settled = np.zeros(given.shape[:2], bool)
        self.settled[:, trios.children] = (self.passed[..., 0] >= 0) | (self.passed[..., 1] >= 0)
        self.settled &= orderable(self.calls)
        self.groups = np.where(self.settled, np.int32(ANCHORED), np.int32(0))
        phase_by_descent(self.calls, self.groups, trios, self.passed, ~self.errors)
        self._overruled = np.zeros(given.shape[:2], bool)

    def mend(self, alleles: np.ndarray) -> None:
        links, usable = self.links, ~self.errors
        turned = agreement.agree(alleles, self.calls, self.groups, links, self.passed, usable)
        self._overruled[turned] = True
        if incomplete(self.given).any():
            states = agreement.inherited(alleles, self.calls, links, self.passed, usable)
            imputing.copy_along_links(alleles, self.calls, links, states, usable)
            imputing.remove_errors(alleles, self.given, self.trios, self.errors)

    def finish(self, phased: PhasedRegion, impute: bool) -> None:
        """Make the answer one for the calls as they were given."""
        missing = incomplete(self.given)
        rated = heterozygous(phased.alleles) & (impute | ~incomplete(self.calls))
        if impute and imputing.withdraw_errors(phased.alleles, self.given, self.trios, self.errors):
            phased.warnings.append(
                "Some missing calls were not imputed: no genotype there fits all of the relatives."
            )
        shown = rated & (heterozygous(phased.alleles) if impute else ~missing)
        _rate_again(phased.confidence, rated, shown, self._overruled)
        for block in phased.blocks:
            block.missing = missing[block.start : block.stop].sum(axis=0)


def _rate_again(
    confidence: np.ndarray, rated: np.ndarray, shown: np.ndarray, overruled: np.ndarray
) -> None:
    """Give PC to the ``shown`` calls alone, each against the previous one that is shown."""
    for sample in np.flatnonzero(((rated != shown) | overruled).any(axis=0)):
        sites = np.flatnonzero(rated[:, sample])
        chance, turned = confidence[sites[1:], sample], overruled[sites, sample]
        chance = np.where(turned[1:] != turned[:-1], OVERRULED, np.clip(chance, 500, 1000))
        # Two steps end in the right phase if both are right or both wrong: 2p - 1 multiplies.
        steps = np.log(np.maximum(chance / 500 - 1, 1e-6))
        kept = np.flatnonzero(shown[sites, sample])
        lead = np.exp(np.diff(np.append(0, np.cumsum(steps))[kept]))
        confidence[sites, sample] = NO_CONFIDENCE
        confidence[sites[kept[1:]], sample] = np.rint(500 + 500 * lead)
