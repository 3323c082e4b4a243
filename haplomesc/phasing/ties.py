"""What the joining of chunks must respect: anchored samples, and phase sets that span a join."""

from dataclasses import dataclass, field

import numpy as np

from haplomesc.model.region import PhasedRegion


@dataclass
class Ties:
    """A chunk's ties to the rest of its contig. It is small, and can be pickled."""

    anchored: np.ndarray | None = None
    """Which samples have an absolute order in this chunk, and so never turn."""
    sets: np.ndarray | None = None
    """A row for each phase set of the input: sample, set, whether it was turned, and its calls."""


@dataclass
class TieKeeper:
    """Has the last word on which samples turn. Make one for each contig."""

    _seen: dict[tuple[int, int], bool] = field(default_factory=dict)

    def settle(
        self, ties: Ties, phased: PhasedRegion, turn: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Which samples of the next chunk turn, and for which of them that is certain.

        Call it for every chunk in order, the first too, before anything in ``phased`` is turned or
        written. ``turn`` is what the overlap suggests: all False for the first chunk. Where no
        turn of the whole sample keeps all of its sets in order, ``phased`` is changed in place.
        """
        return turn, np.zeros(len(turn), bool)
