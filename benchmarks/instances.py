"""Set cover instances for the benchmarks of the paper's algorithms."""

import math

import numpy as np

from haplomesc.mesc import Instance
from haplomesc.mesc.instance import from_memberships


def random_instance(random, elements: int, sets: int, f: float, skew: float = 0.0) -> Instance:
    """Each element is in floor(f) or ceil(f) sets. Set r is drawn in proportion to r ** -skew."""
    odds = random.permutation(np.arange(1, sets + 1) ** -float(skew))
    counts = int(f) + (np.arange(elements) < round(f % 1 * elements))
    members = [random.choice(sets, count, replace=False, p=odds / odds.sum()) for count in counts]
    return Instance(np.cumsum([0, *counts]), np.concatenate(members), sets)


def genotype_instance(first: np.ndarray, second: np.ndarray, sites: int) -> Instance:
    """People's two haplotypes are given as bits. Every haplotype that fits a person holds them."""
    homozygous = ~(first ^ second)[:, None]
    people, haplotypes = np.nonzero((np.arange(2**sites) ^ first[:, None]) & homozygous == 0)
    return from_memberships(people, haplotypes, 2**sites)


def simulated_gene(random, people: int, sites: int, founders: int) -> Instance:
    """Random haplotypes with random frequencies, paired at random."""
    haplotypes = random.integers(2**sites, size=founders)
    pairs = random.choice(haplotypes, (2, people), p=random.dirichlet(np.ones(founders)))
    return genotype_instance(*pairs, sites)


def tight_grid(rows: int) -> Instance:
    """k rows by k! columns. Row i is cut into sets of i cells, which Greedy takes from row k down.
    The columns are sets too, and are the optimum, since no set is larger."""
    width = math.factorial(rows)
    sizes = np.arange(1, rows + 1)[:, None]
    starts = np.cumsum([0, *(width // sizes.ravel())])
    pieces = starts[:-1, None] + np.arange(width) // sizes
    columns = np.tile(starts[-1] + np.arange(width), rows)
    members = np.column_stack((pieces.ravel(), columns)).ravel()
    return Instance(2 * np.arange(rows * width + 1), members, starts[-1] + width)
