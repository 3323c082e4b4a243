import numpy as np
import pytest

from haplomesc.phasing import tuning
from haplomesc.phasing.rare import matches, merging, placing
from haplomesc.runtime.jit import lean_kernel
from tests.support.families import heterozygous, hide, phase, spelled
from tests.support.populations import mosaics, switches


@lean_kernel
def compiled_reach(scaffold, one, other, position, column, step):
    return matches.reach(scaffold, one, other, position, column, step)


@lean_kernel
def compiled_match(scaffold, one, other, position, column):
    return matches.match(scaffold, one, other, position, column)


def test_a_match_reaches_to_the_first_two_sites_that_differ():
    rng = np.random.default_rng(0)
    alleles, positions = rng.random((4, 96)) < 0.05, 10 * np.arange(96)
    young, places = rng.random((4, 30)) < 0.05, 30 * np.arange(30) + 3
    owners, at = np.nonzero(young)
    lists = placing._lists(4, owners, places[at], np.ones(len(at)))
    words = np.packbits(alleles, axis=1, bitorder="little").view(np.uint32)
    scaffold = matches.Scaffold(words, positions, None, None, lists, lists)
    for position in range(5, 960, 70):
        for one, other, step in ((0, 1, 1), (0, 1, -1), (2, 3, 1), (3, 1, -1)):
            common, rare = (
                sorted(d for d in step * (where[has[one] != has[other]] - position) if d > 0)
                for where, has in ((positions, alleles), (places, young))
            )
            expected = sorted([*common, *rare[:1], np.inf, np.inf])[:2]
            found = compiled_reach(scaffold, one, other, position, position // 10 + 1, step)
            assert list(found) == expected


@pytest.mark.parametrize(("position", "column"), [(-5_000, 0), (5_000, 32)])
def test_a_match_beyond_the_outermost_common_site_has_a_length(position, column):
    none = placing._lists(2, *np.zeros((3, 0), np.int64))
    bits = np.array([[0], [1 << 16]], np.uint32)
    scaffold = matches.Scaffold(bits, 10 * np.arange(32), None, None, none, none)
    assert 5_000 < compiled_match(scaffold, 0, 1, position, column)[0] < 12_000


def test_an_allele_whose_carriers_are_no_relatives_is_placed_as_a_singleton_is():
    features = np.zeros((3, 2, matches.FEATURES))
    features[..., [matches.OTHERS, matches.NEAREST]] = [[13, 13], [12, 12]]
    features[..., matches.CARRIERS] = [[14, 9], [7, 2], [0, 0]]
    related, unrelated, alone = placing.chance_of_first(features, np.arange(3) == 2, 5_000)
    assert related > 0.98
    assert unrelated == pytest.approx(alone, abs=0.01)
    assert alone < 0.5


def test_the_nearest_set_bits_match_a_plain_search():
    marked = np.random.default_rng(0).random((3, 96)) < 0.03
    rows = np.packbits(marked, axis=1, bitorder="little").view(np.uint32)
    chosen, columns = np.divmod(np.arange(3 * 97), 97)
    found = np.full((len(chosen), 2), -1)
    merging._nearest_bits(rows, chosen, columns, found)
    for row, column, pair in zip(chosen, columns, found.tolist(), strict=True):
        at = np.flatnonzero(marked[row])
        assert pair == [max(at[at < column], default=-1), min(at[at >= column], default=-1)]


@pytest.fixture(scope="module")
def sequenced():
    """150 people. Every other site has an allele that one person has, or two who share a long
    haplotype there. The second of the two arrays marks the shared ones."""
    rng = np.random.default_rng(0)
    truth = np.repeat(mosaics(150, 300, founders=12, recombination=0.05), 2, axis=0)
    flat, shared = truth.reshape(600, -1), np.arange(600) % 4 == 1
    flat[1::2] = 0
    owners = 2 * (rng.permutation(600) % 150).reshape(-1, 2) + rng.integers(2, size=(300, 2))
    for site, (one, other) in zip(range(1, 600, 2), owners, strict=True):
        flat[site, one] = 1
        if shared[site]:
            near = slice(max(site - 41, 0), site + 41, 2)
            flat[near, other], flat[site, other] = flat[near, one], 1
    return truth.astype(np.int8), shared


@pytest.mark.parametrize("chunk", [None, 120])
def test_rare_alleles_go_with_their_carriers_shared_haplotype(
    tmp_path, monkeypatch, sequenced, chunk
):
    monkeypatch.setattr(tuning, "RARE_FREQUENCY", 0.007)
    truth, shared = sequenced
    calls = hide(truth, 0.002)
    result = phase(tmp_path, calls, chunk=chunk)
    assert (np.sort(result.calls) == np.sort(calls)).all()
    called = calls >= 0
    assert (spelled(result)[called] == result.calls[called]).all()
    mixed = heterozygous(calls)
    assert (np.isfinite(result.pc) == (mixed & (mixed.cumsum(axis=0) > 1))).all()
    wrong = switches(np.where(called, truth, 0), result.calls)
    assert wrong[shared][wrong[shared] >= 0].mean() < 0.1
    assert np.nanmean(result.pc[shared]) > 0.85 > 0.75 > np.nanmean(result.pc[3::4])
