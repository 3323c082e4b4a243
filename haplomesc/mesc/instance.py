"""A set system as sparse arrays."""

from collections.abc import Hashable, Iterable
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from haplomesc.errors import InputError
from haplomesc.mesc import kernels


class Instance:
    """Weighted elements, each with the numbers of the sets that hold it.

    Element ``i`` is in the sets ``members[offsets[i]:offsets[i + 1]]``, in any order, each once.
    An element of weight ``w`` stands for ``w`` equal elements. The arrays are not copied where
    they are int64, int32 and int64 already, so leave them unchanged afterwards.

    Attributes:
        sizes: each set's total weight.
        n: the elements' total weight.
        f: the density, which is the sum of ``sizes`` over ``n``.
    """

    __slots__ = ("f", "members", "n", "offsets", "set_count", "sizes", "weights")

    def __init__(
        self,
        offsets: ArrayLike,
        members: ArrayLike,
        set_count: int,
        weights: ArrayLike | None = None,
    ) -> None:
        self.offsets = _integers("offsets", offsets, np.int64)
        self.members = _integers("members", members, np.int32)
        self.set_count = int(set_count)
        count = len(self.offsets) - 1
        if count < 1 or self.set_count < 1:
            raise InputError("There is nothing to cover: give at least one set with an element.")
        self.weights = (
            np.ones(count, np.int64) if weights is None else _integers("weights", weights, np.int64)
        )
        if len(self.weights) != count:
            raise InputError(f"There are {len(self.weights)} weights for {count} elements.")
        if self.offsets[0] != 0 or self.offsets[-1] != len(self.members):
            raise InputError(f"offsets must run from 0 to len(members), {len(self.members)}.")
        self.sizes = np.zeros(self.set_count, np.int64)
        faulty = kernels.measure_sets(
            self.offsets, self.members, self.weights, self.sizes, np.zeros(self.set_count, np.int32)
        )
        if faulty >= 0:
            raise InputError(
                f"Element {faulty} needs a weight of at least 1, and one or more different set "
                f"numbers from 0 to {self.set_count - 1}."
            )
        self.n = int(self.weights.sum())
        self.f = int(self.sizes.sum()) / self.n

    def __repr__(self) -> str:
        return f"Instance(n={self.n}, sets={self.set_count}, f={self.f:.4g})"


def transpose(instance: Instance) -> tuple[np.ndarray, np.ndarray]:
    """Return ``starts, holdings``: set s holds ``holdings[starts[s]:starts[s + 1]]``, in order."""
    starts = np.zeros(instance.set_count + 1, np.int64)
    holdings = np.empty(len(instance.members), np.int32)
    kernels.list_holdings(instance.offsets, instance.members, starts, holdings)
    return starts, holdings


def from_sets(sets: Iterable[Iterable[Hashable]]) -> tuple[Instance, list[Hashable]]:
    """Number the elements of plain sets. Return the instance and the elements in its order.

    That is the order of first appearance. Python's own sets have none that lasts from one run to
    the next, so their elements are sorted.
    """
    try:
        groups = [group if isinstance(group, set | frozenset) else list(group) for group in sets]
        elements = list(dict.fromkeys(chain.from_iterable(groups)))
    except TypeError as error:
        raise InputError(f"Give a list of sets, such as [{{1, 2}}, {{2, 3}}]: {error}.") from None
    if not all(isinstance(group, list) for group in groups):
        elements = _in_fixed_order(elements)
    index = {element: number for number, element in enumerate(elements)}
    lengths = np.fromiter(map(len, groups), np.int64, len(groups))
    held = np.fromiter(map(index.__getitem__, chain.from_iterable(groups)), np.int64, lengths.sum())
    return from_memberships(held, np.repeat(np.arange(len(groups)), lengths), len(groups)), elements


def from_memberships(
    elements: np.ndarray, sets: np.ndarray, set_count: int, weights: np.ndarray | None = None
) -> Instance:
    """Build from (element, set) pairs in any order. A repeated pair counts once."""
    keys = np.sort(elements.astype(np.int64) * set_count + sets)
    keys = keys[np.diff(keys, prepend=-1) != 0]
    owners, members = np.divmod(keys, max(set_count, 1))
    offsets = np.concatenate(([0], np.cumsum(np.bincount(owners))))
    return Instance(offsets, members, set_count, weights)


def _in_fixed_order(elements: list) -> list[Hashable]:
    if all(isinstance(element, int | np.integer) for element in elements):
        return sorted(elements)
    return sorted(elements, key=repr)


def _integers(name: str, values: ArrayLike, dtype: type) -> np.ndarray:
    """A flat, writable array of one type, so that each kernel is compiled only once."""
    given = np.asarray(values)
    if given.ndim == 1 and given.dtype == dtype and given.flags.carray:
        return given
    if given.ndim == 1 and given.dtype.kind in "iuf":
        with np.errstate(invalid="ignore"):
            converted: np.ndarray = given.astype(dtype)
        if np.array_equal(converted, given):
            return converted
    raise InputError(f"{name} must be a flat array of whole numbers that fit {dtype.__name__}.")
