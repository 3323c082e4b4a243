"""Which model refines the cover, and gives the draws."""

from collections.abc import Callable

import numpy as np

from haplomesc.model.genotypes import ABSENT
from haplomesc.model.region import Region, WindowCover
from haplomesc.model.settings import Settings
from haplomesc.phasing import consensus, likelihood, windows
from haplomesc.phasing.candidates import list_candidates
from haplomesc.phasing.chance import key_factors, new_seed
from haplomesc.phasing.coding import Coded
from haplomesc.phasing.pair_draws import PairDraws
from haplomesc.phasing.tally import Posterior
from haplomesc.phasing.workers import Workers

EM_MEMBERSHIPS = 4_000_000
EM_FEWEST_PEOPLE = 20
"""With fewer, maximum likelihood is sure of pairs for which it has no evidence."""


def refine(
    coded: Coded,
    region: Region,
    settings: Settings,
    rng: np.random.Generator,
    workers: Workers,
    progress: Callable[[float], None],
) -> tuple[Posterior, list[WindowCover]]:
    if settings.refine == "copying" and (size := _size_for_em(coded, region)) is not None:
        draws = _em_draws(coded, region, size, rng)
        covers = windows.sweep(coded, settings, region.whole, rng, None, progress)
        posterior = Posterior(coded, coded.bits, draws)
        _settle(posterior, workers)
        return posterior, covers
    by_counts = PairDraws(coded, _draw_count(coded))
    covers = windows.sweep(coded, settings, region.whole, rng, by_counts, progress)
    posterior = Posterior(coded, coded.bits, by_counts.draws)
    posterior.call_sharpness = float(coded.people > 1)
    return posterior, covers


def _draw_count(coded: Coded) -> int:
    """A thousand on a small region, where they are cheap, and never under 24."""
    return int(np.clip(8_000_000 // (coded.samples * (len(coded.sites) + 4)), 24, 1000))


def _size_for_em(coded: Coded, region: Region) -> float | None:
    """The memberships of a region that EM serves better than copying: a very few sites, or a few
    loci with many alleles, between which a mismatch or a jump means little."""
    alleles = coded.layout.alleles
    suits = len(alleles) <= 3 or (len(alleles) <= 12 and alleles.mean() >= 3)
    if not (suits and region.whole and coded.people >= EM_FEWEST_PEOPLE):
        return None
    return windows.whole_size(coded, EM_MEMBERSHIPS)


def _em_draws(coded: Coded, region: Region, size: float, rng: np.random.Generator) -> np.ndarray:
    turned = np.zeros(coded.ties.shape, np.uint8)
    found = list_candidates(coded, 0, 0, len(coded.sites), size, key_factors(coded.words), turned)
    copies = np.full(coded.people, 2)
    copies[: coded.samples] -= (region.calls[..., 1] == ABSENT).all(0)
    counts = likelihood.expected_counts(found, copies, rng)
    drawn = PairDraws(coded, _draw_count(coded))
    ways = np.zeros(coded.people, np.int64)
    drawn.add(found, counts, np.zeros(0, np.int32), ways, new_seed(rng))
    return drawn.draws


def _settle(posterior: Posterior, workers: Workers) -> None:
    """Make the answer the draws' consensus or, on a short region, their commonest pair."""
    coded, draws = posterior.coded, posterior.draws

    def vote(begin: int, end: int) -> None:
        weights = np.zeros(draws.shape[3], np.float32)
        given = draws, coded.called, coded.layout, coded.ties, weights, posterior.bits
        consensus.vote(*given, begin, end)

    workers.split(vote, coded.samples)
    if len(coded.sites) <= 64:
        posterior.take_commonest_pairs()
