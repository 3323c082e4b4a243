"""Rare sites as lists of their carriers, beside the common sites of a chunk."""

from dataclasses import dataclass

import numpy as np

from haplomesc.model.sparse import SparseRows


@dataclass
class Carriers:
    """Biallelic sites at which nearly every call is homozygous for the major allele.

    The first three arrays have a value for each site, in position order. The others have one for
    each other call, by site and then by sample.
    """

    after: np.ndarray
    """The common site of the chunk that comes last before this one. They share a block."""
    positions: np.ndarray
    major: np.ndarray
    site: np.ndarray
    sample: np.ndarray
    calls: np.ndarray
    """Two alleles, coded as in ``Genotypes``. A call is whole, or wholly missing."""
    confidence: np.ndarray | None = None
    """As in ``PhasedRegion``, once the calls are in phase."""

    @property
    def minor(self) -> np.ndarray:
        """Like ``calls``: whether each allele is the minor one."""
        return (self.calls >= 0) & (self.calls != self.major[self.site, None])

    @property
    def singletons(self) -> int:
        """The number of sites with one copy of the minor allele."""
        return int(np.count_nonzero(np.bincount(self.site, self.minor.sum(axis=1)) == 1))

    def spans(self, start: int, stop: int) -> tuple[slice, slice]:
        """The sites, and the calls, that follow the common sites from ``start`` up to ``stop``."""
        first, last = np.searchsorted(self.after, (start, stop)).tolist()
        return slice(first, last), slice(*np.searchsorted(self.site, (first, last)).tolist())

    def among(self, common: np.ndarray, start: int, rare: np.ndarray) -> np.ndarray:
        """The rows of some ``common`` sites from ``start`` on, and of the ``rare`` sites that
        follow those, together in position order."""
        return np.insert(
            common, self.after[self.spans(start, start + len(common))[0]] - start + 1, rare, axis=0
        )

    def lists(
        self, start: int, stop: int, values: np.ndarray, usual: int | None = None
    ) -> SparseRows:
        """The sites that follow the common ones from ``start`` up to ``stop``. The listed calls
        have these ``values``, and the others the ``usual`` one or, by default, the major allele."""
        sites, calls = self.spans(start, stop)
        others = np.empty((sites.stop - sites.start, *values.shape[1:]), values.dtype)
        others.T[:] = self.major[sites] if usual is None else usual
        site = self.site[calls].astype(np.int64) - sites.start
        return SparseRows(others, site, self.sample[calls], values[calls])

    def marked(self, common: np.ndarray, start: int, marks: np.ndarray) -> np.ndarray:
        """Like ``among``, for a mask of sites x samples. ``marks`` are the listed calls' own."""
        lists = self.lists(start, start + len(common), marks, False)
        rare = np.empty((len(lists.usual), common.shape[1]), bool)
        lists.spell_out(rare, np.arange(len(rare)))
        return self.among(common, start, rare)
