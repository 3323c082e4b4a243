"""Biased, Greedy and BiasedGreedy. Each returns every element's set; ties go to the lowest."""

import numpy as np

from haplomesc.mesc import kernels
from haplomesc.mesc.instance import Instance, transpose


def biased(instance: Instance, sizes: np.ndarray | None = None) -> np.ndarray:
    """Each element takes the largest set that holds it, by ``sizes`` if they are given."""
    sizes = instance.sizes if sizes is None else sizes
    assignment = np.empty(len(instance.weights), np.int64)
    kernels.assign_biased(instance.offsets, instance.members, sizes, assignment)
    return assignment


def greedy(instance: Instance) -> np.ndarray:
    """The set with the most uncovered weight takes it all, again and again."""
    return _greedy(instance, instance.weights.copy(), instance.sizes.copy())


def biased_greedy(instance: Instance, light_total: int) -> np.ndarray:
    """Biased for this much of the weight that is in the fewest sets, and Greedy for the rest.

    The border may split one weighted element. Its two parts are covered as if they were separate
    elements, and then both go to whichever of their two classes is the larger without them. The
    entropy is concave, so that cannot raise it, and the guarantee holds for the exact share.
    """
    frequencies = np.diff(instance.offsets)
    light = light_weights(frequencies, instance.weights, light_total)
    heavy = instance.weights - light
    gains = np.bincount(instance.members, np.repeat(heavy, frequencies), instance.set_count)
    by_size = biased(instance)
    assignment = np.where(
        heavy > 0, _greedy(instance, heavy.copy(), gains.astype(np.int64)), by_size
    )
    for split in np.flatnonzero((light > 0) & (heavy > 0)):
        counts = np.bincount(assignment, instance.weights, instance.set_count)
        counts[assignment[split]] -= instance.weights[split]
        assignment[split] = max(sorted((by_size[split], assignment[split])), key=counts.__getitem__)
    return assignment


def light_weights(frequencies: np.ndarray, weights: np.ndarray, total: int) -> np.ndarray:
    """Each element's part of the Light ``total``, from the least frequent element up."""
    order = np.argsort(frequencies, kind="stable")
    ordered = weights[order]
    light = np.empty_like(weights)
    light[order] = np.clip(total - (np.cumsum(ordered) - ordered), 0, ordered)
    return light


def _greedy(instance: Instance, uncovered: np.ndarray, gains: np.ndarray) -> np.ndarray:
    assignment = np.zeros(len(uncovered), np.int64)
    tree = np.zeros(2 << (len(gains) - 1).bit_length(), np.int64)
    kernels.assign_greedy(
        instance.offsets, instance.members, *transpose(instance), uncovered, gains, tree, assignment
    )
    return assignment
