from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from haplomesc.model.genotypes import Genotypes, Source

SITES = pd.DataFrame({"contig": "1", "position": [5, 9], "id": ".", "alleles": [("A", "C")] * 2})
SAMPLES = pd.DataFrame({"sample": ["a", "b", "c"]})
SOURCE = Source("vcf", Path("data/cohort.vcf"))
CALLS = np.zeros((2, 3, 2), np.int8)


def test_repr_says_what_was_read():
    genotypes = Genotypes(CALLS, SITES, SAMPLES, SOURCE)
    assert repr(genotypes) == "<Genotypes: 3 samples x 2 sites on 1 contig from cohort.vcf (vcf)>"


def test_parts_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match=r"shape \(2, 2, 2\).* \(2, 3, 2\)"):
        Genotypes(CALLS[:, :2], SITES, SAMPLES, SOURCE)
    with pytest.raises(ValueError, match="signed integers"):
        Genotypes(CALLS.astype(float), SITES, SAMPLES, SOURCE)
    with pytest.raises(ValueError, match="phase_sets"):
        Genotypes(CALLS, SITES, SAMPLES, SOURCE, np.zeros((1, 3), np.int32))
    with pytest.raises(ValueError, match="sites lacks the columns id"):
        Genotypes(CALLS, SITES.drop(columns="id"), SAMPLES, SOURCE)
