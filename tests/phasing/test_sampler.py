"""The copying model's kernels, against plain twins and exact enumeration."""

import itertools
from collections import Counter

import numba
import numpy as np
import pytest

from haplomesc.model.region import Region
from haplomesc.phasing import coding, events, lanes, steps
from haplomesc.phasing.donors import find_neighbours
from haplomesc.phasing.hmm import LEAST_JUMP, Model
from haplomesc.phasing.rates import Rates
from haplomesc.phasing.sampler import redraw, workspace
from haplomesc.phasing.schedule import plan
from tests.phasing.populations import mosaics

SLOTS = 32
JUMP, ENTRY, MISMATCH, CALL_MISMATCH = (0.1, 0.6), (0.04, 0.02), (0.02, 0.1), (0.01, 0.05)


class Setup:
    """Sample 0 of some calls, every site a step of its own, and two classes of 16 slots."""

    def __init__(self, calls, groups=None, slots=SLOTS):
        region = Region(calls, groups=groups)
        self.coded = coded = coding.encode(region)
        rng, rates = np.random.default_rng(0), Rates(coded, region, plan(1, 9, 9, "normal"))
        track = rates.track(rates.used, rates.used, rng)
        cells = coding.column_masks(coded.layout, np.ones(len(coded.sites)), first_bit=True)
        self.track = track._replace(cells=cells, place=track.site.astype(float))
        by_class = JUMP, ENTRY, MISMATCH, np.tile(CALL_MISMATCH, (len(coded.sites), 2, 1))
        first_slots = np.array([0, slots // 2, slots])
        self.model = Model(first_slots, *(np.array(values, np.float32) for values in by_class))
        visible = np.arange(coded.people) > 0
        self.near = find_neighbours(coded.bits, visible, rates.used.astype("u4"), 1, False, rng)
        self.work = workspace(len(coded.bits), coded.words, len(coded.sites), slots, 2)

    def draw(self, seed, count_events=False):
        coded = self.coded
        bits, known = coded.bits.copy(), coded.known.copy()
        counted = np.full(coded.samples, count_events)
        redraw(
            np.arange(1), 1, counted, coded.bits, coded.known, coded.ties, self.near,
            np.array([2, 2]), self.track, self.model, 0.0, 20.0, seed, self.work, bits, known,
        )  # fmt: skip
        return tuple(map(tuple, self.codes(bits[:2].T).T.tolist()))

    def codes(self, words):
        layout = self.coded.layout
        return (words[layout.word] & layout.mask[:, None]) >> layout.shift[:, None]

    def matrices(self, haplotype, heterozygous):
        """The plain model on the present slots: start, staying, jumping and emissions."""
        odds = np.repeat(JUMP, SLOTS // 2) + LEAST_JUMP
        start = np.repeat(ENTRY, SLOTS // 2)
        emissions = [
            np.where(donors == code, 1, np.repeat(CALL_MISMATCH if het else MISMATCH, SLOTS // 2))
            if code is not None
            else np.ones(SLOTS)
            for donors, code, het in zip(
                self.codes(self.work.slots), haplotype, heterozygous, strict=True
            )
        ]
        return start, np.diag(1 / (1 + odds)), np.outer(odds / (1 + odds), start), emissions

    def likelihood(self, haplotype, heterozygous, only=None):
        start, stay, jump, emissions = self.matrices(haplotype, heterozygous)
        if only is not None:
            emissions[only[0]] = self.codes(self.work.slots)[only[0]] == only[1]
        mass = start * emissions[0]
        for emission in emissions[1:]:
            mass = mass @ (stay + jump) * emission
        return mass.sum()


def cohort(own, alleles=2):
    """Sixteen donors, so that each class holds them all whatever the seed, after sample 0."""
    donors = np.random.default_rng(3).integers(alleles, size=(len(own), 8, 2))
    return np.concatenate([np.array(own)[:, None], donors], axis=1).astype(np.int16)


def assert_shares(drawn, weights):
    found = Counter(drawn)
    assert set(found) <= set(weights)
    for outcome, weight in weights.items():
        share = weight / sum(weights.values())
        assert abs(found[outcome] / len(drawn) - share) <= 4 * (share / len(drawn)) ** 0.5 + 1e-3


@pytest.mark.parametrize("alleles", [2, 3])
def test_two_heterozygous_calls_are_drawn_from_the_exact_posterior(alleles):
    setup = Setup(cohort([(0, 0), (0, 1), (1, 1), (alleles - 1, 0), (0, 0)], alleles))
    drawn = [setup.draw(seed) for seed in range(6000)]
    calls = list(zip(*drawn[0], strict=True))
    heterozygous = [a != b for a, b in calls]
    weights = {}
    for choice in itertools.product(*({call, call[::-1]} for call in calls)):
        pair = tuple(zip(*choice, strict=True))
        weights[pair] = np.prod([setup.likelihood(side, heterozygous) for side in pair])
    assert max(weights.values()) > 1.5 * min(weights.values())
    assert_shares(drawn, weights)


def test_a_missing_allele_is_drawn_from_the_slots_posterior():
    setup = Setup(cohort([(0, 0), (1, 1), (-1, -1), (1, 1), (0, 0)]))
    drawn = [setup.draw(seed)[1] for seed in range(4000)]
    known = [*drawn[0][:2], None, *drawn[0][3:]]
    weights = {code: setup.likelihood(known, [False] * 5, only=(2, code)) for code in (0, 1)}
    assert_shares([haplotype[2] for haplotype in drawn], weights)


def test_a_free_call_between_tied_ones_is_drawn_given_their_phase():
    calls = cohort([(0, 1), (0, 1), (1, 0), (0, 0)])
    groups = np.zeros(calls.shape[:2], np.int32)
    groups[[0, 2], 0] = 5
    setup = Setup(calls, groups)
    given = setup.codes(setup.coded.bits[:2].T).tolist()
    drawn = [frozenset(setup.draw(seed)) for seed in range(4000)]
    weights = {}
    for middle in (given[1], given[1][::-1]):
        pair = frozenset(zip(given[0], middle, *given[2:], strict=True))
        weights[pair] = np.prod([setup.likelihood(h, [True, True, True, False]) for h in pair])
    assert_shares(drawn, weights)


def test_expected_events_match_plain_forward_backward():
    setup = Setup(cohort([(0, 0), (0, 1), (1, 1), (1, 1), (0, 1), (0, 0), (1, 1)]))
    pair = setup.draw(0, count_events=True)
    heterozygous = [a != b for a, b in zip(*pair, strict=True)]
    exits, entries, misses = np.zeros((3, SLOTS))
    for haplotype in pair:
        start, stay, jump, emissions = setup.matrices(haplotype, heterozygous)
        forward, backward = [start * emissions[0]], [np.ones(SLOTS)]
        for ahead, behind in zip(emissions[1:], emissions[:0:-1], strict=True):
            forward.append(forward[-1] @ (stay + jump) * ahead)
            backward.insert(0, (stay + jump) @ (behind * backward[0]))
        total = forward[-1].sum()
        for site, emission in enumerate(emissions):
            if not heterozygous[site]:
                misses += forward[site] * backward[site] * (emission < 1) / total
            if site:
                jumped = forward[site - 1][:, None] * jump * emission * backward[site] / total
                exits, entries = exits + jumped.sum(1), entries + jumped.sum(0)
    found = setup.work.events[[events.EXITS, events.ENTRIES, events.MISSES]] / events.UNIT
    expected = np.array([exits, entries, misses]).reshape(3, 2, -1).sum(2)
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("backwards", [False, True])
def test_donors_are_sorted_by_the_sites_leading_up_to_each_checkpoint(backwards):
    rng = np.random.default_rng(0)
    bits = rng.integers(1 << 32, size=(60, 3), dtype=np.uint32) & np.uint32(0x81110185)
    visible = rng.random(30) < 0.6
    near = find_neighbours(bits, visible, np.full(3, coding.FULL_WORD, "u4"), 2, backwards, rng)
    columns = np.unpackbits(bits.view(np.uint8), axis=1, bitorder="little")
    for donors, ranks, column in zip(near.donors, near.ranks, near.columns, strict=True):
        passed = columns[:, column - 4 :] if backwards else columns[:, column + 3 :: -1]
        keys = [tuple(row) for row in passed.tolist()]
        assert sorted(donors) == np.flatnonzero(np.repeat(visible, 2)).tolist()
        assert [keys[donor] for donor in donors] == sorted(keys[donor] for donor in donors)
        for key, rank in zip(keys, ranks, strict=True):
            assert all(keys[donor] <= key for donor in donors[:rank])
            assert all(keys[donor] >= key for donor in donors[rank:])


def test_the_slots_hold_the_neighbours_and_never_the_sample_itself():
    calls = np.random.default_rng(0).integers(2, size=(256, 300, 2)).astype(np.int16)
    setup = Setup(calls, slots=192)
    setup.draw(0)
    near, slots, bits = setup.near, setup.work.slots, setup.coded.bits
    for word in range(len(slots)):
        assert set(slots[word].tolist()) <= set(bits[2:, word].tolist()) - set(bits[:2, word])
    for donors, ranks, column in zip(near.donors, near.ranks, near.columns, strict=True):
        for donor in donors[max(ranks[0] - 2, 0) : ranks[0] + 2]:
            assert bits[donor, column // 32] in slots[column // 32]


def test_steps_cover_every_site_once_with_one_heterozygous_call_at_most():
    calls = mosaics(10, 150, alleles=3)
    setup = Setup(calls)
    setup.track = setup.track._replace(cells=np.ones_like(setup.track.cells))
    pair = setup.draw(0)
    made = setup.work.steps[setup.work.steps[:, [steps.PLAIN, steps.TURNING]].any(1)]
    covered = np.bincount(made[:, steps.IN_WORD], made[:, steps.PLAIN] + made[:, steps.TURNING])
    assert covered.tolist() == setup.track.used.tolist()
    turning = made[made[:, steps.TURNING] != 0]
    assert turning[:, steps.SITE].tolist() == np.flatnonzero(np.not_equal(*pair)).tolist()
    assert (turning[:, steps.TURNING] == setup.coded.layout.mask[turning[:, steps.SITE]]).all()


def test_nothing_underflows_where_every_donor_mismatches_everywhere():
    calls = np.zeros((4000, 9, 2), np.int16)
    calls[:, 0] = 1
    calls[::3, 0, 0] = 0
    setup = Setup(calls)
    tiny = {name: np.full_like(getattr(setup.model, name), 1e-6) for name in Model._fields[1:]}
    setup.model = setup.model._replace(**tiny)
    setup.draw(0)
    for values in (setup.work.running, setup.work.kept[: 1300 * 2 * SLOTS]):
        assert np.isfinite(values).all()
        assert values.min() > 1e-30


def test_lanes_agree_with_numpy():
    @numba.njit
    def compute(values, words, out):
        one, two = lanes.load(values, 0), lanes.load(values, 16)
        picked = lanes.choose(words, 0, 5, 6, one, two * lanes.spread(2))
        lanes.store(out, 0, picked)
        return lanes.totals((one, two, picked, one + two, one * two, two, one, picked))

    values, words = np.arange(32, dtype=np.float32), np.arange(16, dtype=np.uint32)
    one, two, out = values[:16], values[16:], lanes.aligned((16,), np.float32)
    picked = np.where((words ^ 5) & 6, 2 * two, one)
    expected = np.sum([one, two, picked, one + two, one * two, two, one, picked], axis=1)
    assert compute(values, words, out) == tuple(expected)
    assert (out == picked).all()
