"""Gather what the user already knows, and match it to the genotypes."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from haplomesc.model.genotypes import Genotypes
from haplomesc.model.priors import Priors
from haplomesc.model.settings import Settings

File = str | PathLike[str]


@dataclass
class Knowledge:
    """Families, a panel, a map, sexes and phase sets, for the whole of the input."""

    warnings: list[str] = field(default_factory=list)
    skipped: dict[str, int] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    """Every file that was read, for the checksum."""
    used: dict[str, str] = field(default_factory=dict)
    """A line for the summary on each kind of knowledge in use: "Pedigree": "30 trios", say."""
    mendel_errors: pd.DataFrame | None = None
    panel_people: int = 0
    """How many people the panel adds to the engine's work."""

    @classmethod
    def gather(
        cls,
        genotypes: Genotypes,
        settings: Settings,
        *,
        pedigree: File | None = None,
        no_pedigree: bool = False,
        reference: File | None = None,
        map: File | None = None,
        par: File | None = None,
        scratch: Path | None = None,
    ) -> "Knowledge":
        return cls()

    def for_sites(self, rows: np.ndarray) -> Priors:
        """What bears on some sites of one contig, given by their rows in position order."""
        return Priors()
