"""Rows in which nearly all samples have the same value, as lists of the other samples."""

from typing import NamedTuple

import numpy as np


class SparseRows(NamedTuple):
    """A sample's value may be several numbers, as a call is two."""

    usual: np.ndarray
    """For each row, the value of the samples that are not listed."""
    row: np.ndarray
    """With ``sample`` and ``values``: the listed samples, by row and then by number."""
    sample: np.ndarray
    values: np.ndarray

    def take(self, rows: np.ndarray) -> "SparseRows":
        """Some of the rows, in any order."""
        row, entries = spans(self.row, rows)
        return SparseRows(self.usual[rows], row, self.sample[entries], self.values[entries])

    def at(self, row: np.ndarray, sample: np.ndarray) -> np.ndarray:
        """The values at some pairs of a row and a sample."""
        own, wanted = _keys(self.row, self.sample), _keys(row, sample)
        found, place = self.usual[row], np.searchsorted(own, wanted)
        listed = np.append(own, -1)[place] == wanted
        found[listed] = self.values[place[listed]]
        return found

    def spell_out(self, found: np.ndarray, to: np.ndarray) -> None:
        """Write the rows in full, into the rows ``to`` of ``found``."""
        whole, usual = as_cells(found), as_cells(self.usual[:, None].astype(found.dtype))
        whole[to] = usual
        found[to[self.row], self.sample] = self.values


def sparse_rows(values: np.ndarray, usual: np.ndarray) -> SparseRows:
    """Rows x samples of ``values``, as the lists of those that differ from each row's ``usual``."""
    differs = as_cells(values) != as_cells(usual[:, None])
    row, sample = np.divmod(np.flatnonzero(differs), values.shape[1])
    return SparseRows(usual, row, sample, values[row, sample])


def joined(parts: list[SparseRows]) -> SparseRows:
    """The rows of one or more parts, one after another."""
    if len(parts) == 1:
        return parts[0]
    firsts = np.cumsum([0, *(len(part.usual) for part in parts)])
    moved = [
        part._replace(row=part.row + first) for part, first in zip(parts, firsts, strict=False)
    ]
    return SparseRows(*map(np.concatenate, zip(*moved, strict=True)))


def listed_in_any(parts: list[SparseRows]) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of a row and a sample that any of the parts lists, in order."""
    keys = np.sort(np.concatenate([_keys(part.row, part.sample) for part in parts]))
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return keys >> 32, keys & 0xFFFFFFFF


def spans(owners: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every match of one of the ``wanted`` numbers among the sorted ``owners``: its index in
    each."""
    first, end = np.searchsorted(owners, wanted), np.searchsorted(owners, wanted, "right")
    which = np.repeat(np.arange(len(wanted)), end - first)
    return which, np.arange(len(which)) + (end - np.cumsum(end - first))[which]


def as_cells(values: np.ndarray) -> np.ndarray:
    """Rows x samples, with a call's two alleles seen as one number, which is quicker."""
    if values.ndim == 2:
        return values
    return np.ascontiguousarray(values).view(f"i{2 * values.itemsize}")[..., 0]


def _keys(row: np.ndarray, sample: np.ndarray) -> np.ndarray:
    return row.astype(np.int64) << 32 | sample
