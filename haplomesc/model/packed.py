"""Rows of small integers, bit-packed, in memory or in a file.

Rows are kept in pages. A page spends on each value only the bits that its range needs: one for
complete biallelic calls, two with missing ones, none where all are alike. A page with a wide range,
such as one of confidences or of phase sets, is deflated instead. A long row in which nearly all
values are alike, as at a rare allele, is kept as a list of the others.
"""

import io
import math
import tempfile
import threading
import weakref
from bisect import bisect_right
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from isal import isal_zlib
from numpy.typing import DTypeLike

from haplomesc.model.genotypes import Rows

PAGE_VALUES = 1 << 19
_MOST_PLANES = 7
_LONG_ROW, _LISTED_ONE_IN = 512, 64


class _Page(NamedTuple):
    offset: int
    size: int
    lowest: int
    planes: int | None
    """Bits for each value, or None for a deflated page."""
    dtype: np.dtype
    listed: bytes
    """For each row, whether it is kept as a list. Empty if none is."""
    entries: int
    """Those of all the lists. They come first in the page: places, values, each row's usual one."""


class PackedRows:
    """An integer array that grows by ``append``, and unpacks the rows that are asked for.

    ``row_shape`` is that of one row, such as ``(samples, 2)``. ``store`` is a binary file, open for
    reading and writing, which the caller closes; without one the rows stay in memory. Threads may
    read at once. A pickled copy holds its rows in memory, still packed.
    """

    def __init__(
        self, row_shape: tuple[int, ...], dtype: DTypeLike = np.int8, store: IO[bytes] | None = None
    ) -> None:
        self.row_shape = tuple(row_shape)
        self.dtype = np.dtype(dtype)
        self._store = io.BytesIO() if store is None else store
        self._lock = threading.Lock()
        self._pages: list[_Page] = []
        self._starts = [0]

    @classmethod
    def under(
        cls, scratch: Path | None, row_shape: tuple[int, ...], dtype: DTypeLike = np.int8
    ) -> "PackedRows":
        """Rows in a nameless file under ``scratch`` that lasts as long as they do, or in memory."""
        if scratch is None:
            return cls(row_shape, dtype)
        store = tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115
        rows = cls(row_shape, dtype, store)
        weakref.finalize(rows, store.close)
        return rows

    def __len__(self) -> int:
        return self._starts[-1]

    def __repr__(self) -> str:
        return f"<PackedRows of {self.shape} {self.dtype} in {self.nbytes:,} bytes>"

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self), *self.row_shape)

    @property
    def nbytes(self) -> int:
        """The packed size."""
        return sum(page.size for page in self._pages)

    def append(self, rows: np.ndarray) -> None:
        """Add rows at the end. Those of a wider integer type widen ``dtype``."""
        if rows.shape[1:] != self.row_shape:
            raise ValueError(f"rows of shape {self.row_shape} were expected, not {rows.shape[1:]}")
        self.dtype = np.promote_types(self.dtype, rows.dtype)
        for part in batches(len(rows), self.row_shape):
            page = rows[part]
            self._add_page(page.reshape(len(page), math.prod(self.row_shape)))

    def __getitem__(self, rows: Any, /) -> np.ndarray:
        """The rows at an index, a slice, a mask, or an array of indices in any order."""
        if isinstance(rows, int | np.integer):
            return self[[rows]][0]
        wanted = _indices(rows, len(self))
        found = np.empty((len(wanted), math.prod(self.row_shape)), self.dtype)
        order = np.argsort(wanted, kind="stable")
        wanted = wanted[order]
        done = 0
        while done < len(wanted):
            number = bisect_right(self._starts, wanted[done]) - 1
            stop = int(np.searchsorted(wanted, self._starts[number + 1]))
            within = wanted[done:stop] - self._starts[number]
            self._unpack(self._pages[number], within, found, order[done:stop])
            done = stop
        return found.reshape(len(wanted), *self.row_shape)

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "_lock"}
        store, pages = io.BytesIO(), []
        for page in self._pages:
            pages.append(page._replace(offset=store.tell()))
            store.write(self._read(page))
        return {**state, "_store": store, "_pages": pages}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def _add_page(self, values: np.ndarray) -> None:
        self._starts.append(len(self) + len(values))
        listed, entries, lists = _as_lists(values)
        lowest, planes, data = _as_planes(values[~listed] if lists else values)
        with self._lock:
            offset = self._store.seek(0, io.SEEK_END)
            size = self._store.write(lists + data)
        marks = listed.tobytes() if lists else b""
        self._pages.append(_Page(offset, size, lowest, planes, values.dtype, marks, entries))

    def _read(self, page: _Page) -> bytes:
        with self._lock:
            self._store.seek(page.offset)
            return self._store.read(page.size)

    def _unpack(self, page: _Page, rows: np.ndarray, found: np.ndarray, to: np.ndarray) -> None:
        """Put some ``rows`` of a page, in rising order, into the rows ``to`` of ``found``."""
        data, width = memoryview(self._read(page) if page.size else b""), found.shape[1]
        if page.listed:
            listed = np.frombuffer(page.listed, bool)
            before, own = np.cumsum(listed) - listed, listed[rows]
            places = np.frombuffer(data, np.uint32, page.entries)
            values = np.frombuffer(data, page.dtype, page.entries + listed.sum(), places.nbytes)
            _fill(places, values, before[rows[own]], found, to[own])
            rows, to = (rows - before[rows])[~own], to[~own]
            data = data[places.nbytes + values.nbytes :]
        if not len(rows):
            return
        if page.planes is None:
            values = np.frombuffer(isal_zlib.decompress(data), page.dtype)
            found[to] = values.reshape(-1, width)[rows]
        elif page.planes:
            planes = np.frombuffer(data, np.uint8).reshape(page.planes, -1, (width + 7) // 8)
            above = np.unpackbits(planes[-1, rows], axis=1, count=width)
            for plane in planes[-2::-1]:
                above += above
                above |= np.unpackbits(plane[rows], axis=1, count=width)
            found[to] = np.add(above, page.dtype.type(page.lowest), dtype=page.dtype)
        else:
            found[to] = page.lowest


def _as_lists(values: np.ndarray) -> tuple[np.ndarray, int, bytes]:
    """Which rows to keep as lists; the number of entries in those; and the lists, as stored."""
    width = values.shape[1]
    if width < _LONG_ROW or not any(values.strides):
        return np.zeros(len(values), bool), 0, b""
    usual = np.sort(values[:, :: width // 8], axis=1)[:, 4]
    differs = values != usual[:, None]
    listed = np.array([np.count_nonzero(row) for row in differs]) <= width // _LISTED_ONE_IN
    places = np.flatnonzero(differs[listed]).astype(np.uint32)
    others = values[np.flatnonzero(listed)[places // width], places % width]
    return listed, len(places), places.tobytes() + others.tobytes() + usual[listed].tobytes()


def _fill(
    places: np.ndarray, values: np.ndarray, rows: np.ndarray, found: np.ndarray, to: np.ndarray
) -> None:
    """Spell out some ``rows`` of a page's lists, in the rows ``to`` of ``found``."""
    width = found.shape[1]
    first, end = np.searchsorted(places, (rows * width, (rows + 1) * width))
    owner = np.repeat(np.arange(len(rows)), end - first)
    entries = first[owner] + np.arange(len(owner)) - np.searchsorted(owner, owner)
    found[to] = values[len(places) + rows, None]
    found[to[owner], places[entries] % width] = values[entries]


def _as_planes(values: np.ndarray) -> tuple[int, int | None, bytes]:
    """``_Page.lowest``, ``_Page.planes`` and the stored bytes, for some rows."""
    seen = values if any(values.strides) else values[:1, :1]
    lowest, highest = (int(seen.min()), int(seen.max())) if values.size else (0, 0)
    planes = (highest - lowest).bit_length()
    if planes > _MOST_PLANES:
        return lowest, None, isal_zlib.compress(values.tobytes(), 1)
    above = (values - lowest).astype(np.uint8, copy=False) if planes else values
    bits = (np.packbits(above & (1 << plane), axis=1).tobytes() for plane in range(planes))
    return lowest, planes, b"".join(bits)


def pack(source: Rows, rows: slice | np.ndarray = slice(None)) -> PackedRows:
    """Pack some rows of any ``Rows``, an array included, without unpacking them all at once."""
    wanted = _indices(rows, len(source))
    empty = source[wanted[:0]]
    packed = PackedRows(empty.shape[1:], empty.dtype)
    for part in batches(len(wanted), packed.row_shape):
        packed.append(source[wanted[part]])
    return packed


def batches(count: int, row_shape: tuple[int, ...]) -> list[slice]:
    """Slices that tile ``count`` rows of this shape, each small enough to unpack at once."""
    step = max(1, PAGE_VALUES // max(1, math.prod(row_shape)))
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def count_of(values: np.ndarray, value: int) -> int:
    """How often an array has a value. One that is a single number broadcast takes no time."""
    if values.size and not any(values.strides):
        return values.size * int(values.flat[0] == value)
    return int(np.count_nonzero(values == value))


def _indices(rows: Any, count: int) -> np.ndarray:
    if isinstance(rows, slice):
        return np.arange(*rows.indices(count))
    if isinstance(rows, tuple):
        raise IndexError("packed rows are indexed by row alone")
    wanted = np.asarray(rows)
    if wanted.dtype == bool:
        if wanted.shape != (count,):
            raise IndexError(f"a mask of shape {wanted.shape} does not fit {count} rows")
        return np.flatnonzero(wanted)
    wanted = wanted.astype(np.int64)
    if wanted.size and not -count <= wanted.min() <= wanted.max() < count:
        raise IndexError(f"an index is outside the {count} rows")
    return np.where(wanted < 0, wanted + count, wanted)
