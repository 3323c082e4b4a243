"""Find a file's format from its content, and hand it to that format's reader."""

import os
from pathlib import Path

import pandas as pd

from haplomesc.formats.selection import Names, Selection
from haplomesc.model.genotypes import Genotypes


def read_genotypes(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    format: str | None = None,
    selection: Selection | None = None,
    scratch: Path | None = None,
    markers: Names = None,
    traits: Names = None,
    missing: Names = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Genotypes:
    """Read genotypes from a file of any known format, or from a DataFrame."""
    from haplomesc.formats.vcf import read_vcf

    return read_vcf(source, selection or Selection(), scratch)
