"""Write a phased VCF, bgzipped and indexed.

Records come from the source VCF or BCF again, byte for byte but for the calls' phase, the fields
that depend on it, and INFO's counts. For other sources they are first made from the table of sites.
"""

import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress, pairwise
from pathlib import Path
from typing import IO

import numpy as np

from haplomesc.formats import bgzf
from haplomesc.formats.vcf import info
from haplomesc.formats.vcf import sample_fields as cells
from haplomesc.formats.vcf.csi import MAX_POSITION, Index
from haplomesc.formats.vcf.meta_lines import phased_header, replaced_tags
from haplomesc.formats.vcf.old_phase import PHASE_SETS, fields_of_old_phase
from haplomesc.formats.vcf.read import VcfOriginal
from haplomesc.formats.vcf.records import Records, records_of
from haplomesc.formats.vcf.tags import with_phase_sets
from haplomesc.model.genotypes import Genotypes, Rows

_MOST_THREADS = 8
_OURS = ("PC", "IM")
_EXTENT = re.compile(rb"(?:^|;)(END|SVLEN)=([^;]*)")


def write_phased_vcf(
    genotypes: Genotypes,
    alleles: Rows,
    confidence: Rows,
    path: str | Path,
    *,
    impute: bool = False,
    threads: int = 1,
    phase_sets: Rows | None = None,
) -> list[str]:
    """Write ``path`` and, if its records are sorted, ``path.csi``. Return warnings.

    ``alleles`` and ``confidence`` have a row for each of ``genotypes.sites``, coded as in
    ``PhasedRegion``. Missing calls take their alleles from them only if ``impute``.
    ``phase_sets`` has each call's PS, or 0 for none. The bytes do not depend on ``threads``.
    """
    path, index_path = Path(path), Path(f"{path}.csi")
    writer = _Writer(genotypes, alleles, confidence, impute, phase_sets)
    try:
        with path.open("wb") as out:
            warnings = writer.write(out, min(max(threads, 1), _MOST_THREADS))
        if (index := writer.index.content()) is not None:
            index_path.write_bytes(index)
            return warnings
    except BaseException:
        path.unlink(missing_ok=True)
        index_path.unlink(missing_ok=True)
        raise
    index_path.unlink(missing_ok=True)
    return [
        *warnings,
        f"The records are not sorted by contig and position. {path.name} keeps their order, "
        "and so has no index; `bcftools sort` can sort it.",
    ]


@dataclass
class _Piece:
    """Some records, compressed, with what the index needs."""

    blocks: bytes
    contigs: list[bytes]
    spans: np.ndarray
    offsets: np.ndarray
    unknown_ploidy: int


class _Writer:
    def __init__(
        self,
        genotypes: Genotypes,
        alleles: Rows,
        confidence: Rows,
        impute: bool,
        phase_sets: Rows | None,
    ) -> None:
        self.phase_sets = phase_sets
        self.genotypes, self.alleles, self.confidence = genotypes, alleles, confidence
        self.impute = bool(impute)
        self.index = Index()
        count = len(genotypes.samples)
        for rows, shape in ((alleles, (count, 2)), (confidence, (count,))):
            if len(rows) != len(genotypes.sites) or rows[:0].shape[1:] != shape:
                raise ValueError("the phased rows do not have the shape of the genotypes")
        original = genotypes.source.original
        self.original = original if isinstance(original, VcfOriginal) else None
        self.kept = self.original.kept if self.original else np.arange(count)
        self.old_phase: frozenset[str] = frozenset()

    def write(self, out: IO[bytes], threads: int) -> list[str]:
        unknown = 0
        with records_of(self.genotypes) as source:
            self.old_phase, used = fields_of_old_phase(source.header), self._keys_used()
            passes_calls = self.original and self.original.has_polyploid
            dropped = {*_OURS, *(() if passes_calls else self.old_phase)}
            added = [*_OURS[: 1 + self.impute], *["PS"] * (self.phase_sets is not None)]
            header = phased_header(source.header, source.contigs, used, dropped, added)
            out.write(bgzf.compress(header, np.zeros(0, np.int64))[0])
            for piece in self._pieces(source.batches, threads):
                self.index.add(piece.contigs, piece.spans, piece.offsets + (out.tell() << 16))
                out.write(piece.blocks)
                unknown += piece.unknown_ploidy
        out.write(bgzf.END_OF_FILE)
        warnings = source.warnings + replaced_tags(source.header)
        if lost := sorted(n for n in self.old_phase - set(PHASE_SETS) if ("FORMAT", n) in used):
            warnings.append(
                "These FORMAT fields have a value for each haplotype of the input, and were "
                f"dropped because the phase is new: {', '.join(lost)}."
            )
        if unknown and self.impute:
            warnings.append(
                f"Calls written as a bare . were not imputed where the sample's other calls on "
                f"the contig do not show their ploidy: {unknown:,}."
            )
        return warnings

    def _keys_used(self) -> dict[tuple[str, str], bool]:
        if not self.original:
            return {}
        used = {("INFO", key): valued for key, valued in self.original.info.has_value.items()}
        for kind, columns, sign in (
            ("FILTER", self.original.filters, ";"),
            ("FORMAT", self.original.formats, ":"),
        ):
            used |= {(kind, key): True for text in columns for key in text.decode().split(sign)}
        return used

    def _pieces(self, batches: Iterator[Records], threads: int) -> Iterator[_Piece]:
        """Work on a few batches at once, and give them in order."""
        pending: deque[Future[_Piece]] = deque()
        with ThreadPoolExecutor(threads) as pool:
            for records in batches:
                pending.append(pool.submit(self._piece, records))
                if len(pending) > threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()

    def _piece(self, records: Records) -> _Piece:
        confidence = np.array(self.confidence[records.rows], np.uint16, order="C")
        passes_calls, unknown = np.zeros(len(confidence), bool), 0
        if self.original:
            ploidy = self.original.ploidy[records.rows]
            polyploid, bare = ploidy == cells.POLYPLOID, ploidy == cells.UNKNOWN_PLOIDY
            confidence[polyploid | bare] = cells.UNTOUCHED
            passes_calls, unknown = polyploid.any(axis=1), int(np.count_nonzero(bare))
        rewritten = self._rewrite(records, confidence, passes_calls)
        parts: list[bytes | memoryview] = []
        places = [0]
        for columns, is_site in zip(records.columns, records.is_site, strict=True):
            format, calls, changed = next(rewritten) if is_site else (*self._pass(columns), False)
            if changed and any(key in columns[7] for key in info.COUNTS):
                alternatives = 0 if columns[4] == b"." else columns[4].count(b",") + 1
                columns[7] = info.recounted(columns[7], alternatives, calls)
            head = b"\t".join((*columns[:8], format))
            parts += (head, calls, b"\n")
            places.append(places[-1] + len(head) + len(calls) + 1)
        blocks, offsets = bgzf.compress(b"".join(parts), np.array(places))
        spans = np.array([_span(columns) for columns in records.columns], np.int64)
        return _Piece(blocks, [columns[0] for columns in records.columns], spans, offsets, unknown)

    def _rewrite(
        self, records: Records, confidence: np.ndarray, passes_calls: np.ndarray
    ) -> Iterator[tuple[bytes, bytes | memoryview, bool]]:
        """Each site's new FORMAT and sample columns, and whether its counts may have changed."""
        sites = list(compress(records.columns, records.is_site))
        formats = [
            _phased_format(columns[8], self.old_phase, keep, self.impute)
            for columns, keep in zip(sites, passes_calls.tolist(), strict=True)
        ]
        text = cells.as_text([columns[9] for columns in sites])
        widths = np.array([len(own) for _, own in formats], np.int64)
        widest = int(widths.max(initial=1))
        padded = b"".join([own.ljust(widest) for _, own in formats])
        fates = np.frombuffer(padded, np.uint8).reshape(-1, widest)
        growth = int((2 * widths + cells.LONGEST_ADDITION).sum()) * confidence.shape[1]
        out, ends = np.empty(len(text) + growth, np.uint8), np.zeros(len(sites) + 1, np.int64)
        given, found = (
            np.array(rows[records.rows], np.int16, order="C")
            for rows in (self.genotypes.rows, self.alleles)
        )
        record, sample = cells.rewrite(
            text, widths, fates, self.kept, given, found, confidence, self.impute, out, ends[1:]
        )
        if record >= 0:
            raise RuntimeError(
                f"phasing would change the call of {self.genotypes.samples['sample'].iloc[sample]} "
                f"at {b':'.join(sites[record][:2]).decode(errors='replace')} from "
                f"{given[record, sample]} to {found[record, sample]}: a fault in haplomesc"
            )
        written = [format for format, _ in formats]
        if self.phase_sets is not None:
            written, out, ends = with_phase_sets(written, out, ends, self.phase_sets[records.rows])
        changed = np.full(len(sites), given.shape[1] < len(self.kept))
        if self.impute:
            changed |= given.min(axis=(1, 2), initial=0) < 0
        for at, (start, stop) in enumerate(pairwise(ends.tolist())):
            yield written[at], out.data[start:stop], bool(changed[at])

    def _pass(self, columns: list[bytes]) -> tuple[bytes, bytes | memoryview]:
        """A record without GT: only its samples are chosen, and stale tags dropped."""
        keys = columns[8].split(b":")
        texts = list(compress(columns[9].split(b"\t"), (self.kept >= 0).tolist()))
        wanted = [key.decode() not in {*_OURS, *self.old_phase} for key in keys]
        if not all(wanted):
            keys = list(compress(keys, wanted)) or [b"."]
            texts = [b":".join(compress(text.split(b":"), wanted)) or b"." for text in texts]
        return b":".join(keys), b"\t".join([b"", *texts])


@lru_cache(1024)
def _phased_format(
    format: bytes, old_phase: frozenset[str], passes_calls: bool, impute: bool
) -> tuple[bytes, bytes]:
    """A record's new FORMAT, and the fate of each field of the old one."""
    keys = format.decode().split(":")
    of_old_phase = cells.OF_OLD_PHASE if passes_calls else cells.REPLACED
    fates = [
        cells.REPLACED if key in _OURS else of_old_phase if key in old_phase else cells.KEPT
        for key in keys
    ]
    stay = [key for key, fate in zip(keys, fates, strict=True) if fate != cells.REPLACED]
    return ":".join([*stay, *_OURS[: 1 + impute]]).encode(), bytes(fates)


def _span(columns: list[bytes]) -> tuple[int, int]:
    """A record's first and last position. Versions of htslib differ on the last, so this takes
    the furthest: an index that reaches too far is still right."""
    first = int(columns[1])
    last = first + len(columns[3]) - 1
    if b"END=" in columns[7] or b"SVLEN=" in columns[7]:
        for key, values in _EXTENT.findall(columns[7]):
            for value in re.findall(rb"\d{1,13}", values):
                last = max(last, int(value) + (first if key == b"SVLEN" else 0))
    if b"LEN" in columns[8] and b"LEN" in (keys := columns[8].split(b":")):  # VCF 4.5's blocks
        place = keys.index(b"LEN")
        for cell in set(columns[9].split(b"\t")):
            if (length := b"".join(cell.split(b":")[place : place + 1])[:13]).isdigit():
                last = max(last, first + int(length) - 1)
    return first, min(last, MAX_POSITION)
