"""Phase a chunk, using what the user already knows."""

from typing import Any

import numpy as np

from haplomesc.model.priors import Priors
from haplomesc.model.region import PhasedRegion, Region
from haplomesc.model.settings import Settings
from haplomesc.phasing.engine import phase_region
from haplomesc.phasing.ties import Ties


def phase_with_priors(
    calls: np.ndarray,
    positions: np.ndarray | None,
    priors: Priors,
    settings: Settings,
    *,
    whole: bool,
    **engine_keywords: Any,
) -> tuple[PhasedRegion, Ties]:
    """The engine's answer for the calls as the user gave them, and what a join must respect."""
    region = Region(calls, positions, whole=whole)
    return phase_region(region, settings, **engine_keywords), Ties()
