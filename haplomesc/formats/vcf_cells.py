"""Kernels that read and rewrite the sample columns of VCF records.

All take the records' sample columns alone, each record's ending in a newline, so that no loop can
run past the text. ``kept`` gives each column's row among the samples that are wanted, or -1.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from haplomesc.jit import helper, kernel
from haplomesc.model.genotypes import ABSENT, MISSING, PHASED_WITHOUT_SET
from haplomesc.model.region import LEFT_UNPHASED, NO_CONFIDENCE

FINE, TOO_FEW_COLUMNS, TOO_MANY_COLUMNS, NOT_A_GENOTYPE, NO_SUCH_ALLELE, TOO_MANY_FIELDS = range(6)
UNKNOWN_PLOIDY, HAPLOID, DIPLOID, POLYPLOID = range(4)
UNTOUCHED = LEFT_UNPHASED - 1
"""In ``confidence``: the call's text is to be copied, and never imputed."""
PHASE_TAGS = (b"PS", b"PC", b"IM")
LONGEST_ADDITION = len("9999|9999:0.999:1")

_TAB, _NEWLINE, _COLON, _DOT, _SLASH, _BAR, _ZERO, _NINE = b"\t\n:./|09"
_HASHED = 1 << 30


class Layout(NamedTuple):
    """What a FORMAT says: how many fields, and where the tags of phase are (-1 if nowhere)."""

    fields: int
    ps: int
    pc: int
    im: int


@helper
def _ends_cell(byte: int) -> bool:
    return byte in (_TAB, _NEWLINE)


@helper
def _field_end(text: np.ndarray, at: int) -> int:
    while text[at] != _COLON and not _ends_cell(text[at]):
        at += 1
    return at


@helper
def _phase_set(text: np.ndarray, start: int, stop: int) -> int:
    """A PS as a positive int32: itself if it is a number that fits, or else a hash of its text."""
    if stop == start or (stop == start + 1 and text[start] == _DOT):
        return PHASED_WITHOUT_SET
    number = mixed = 0
    for at in range(start, stop):
        fits = _ZERO <= text[at] <= _NINE and number < _HASHED
        number = number * 10 + text[at] - _ZERO if fits else _HASHED
        mixed = (mixed * 1_000_003 + text[at]) % (_HASHED - 35)
    return number if 0 < number < _HASHED else _HASHED + mixed


@kernel
def scan(
    text: np.ndarray,
    layouts: np.ndarray,
    allele_counts: np.ndarray,
    kept: np.ndarray,
    calls: np.ndarray,
    ploidy: np.ndarray,
    phase_sets: np.ndarray,
) -> tuple[int, int, int]:
    """Fill the last three, of which ``phase_sets`` starts as zeros. Return the first fault, with
    its record and column."""
    at = 0
    for record in range(len(layouts)):
        for column in range(len(kept)):
            if column > 0 and text[at - 1] == _NEWLINE:
                return TOO_FEW_COLUMNS, record, column
            first, second, copies, phased = MISSING, ABSENT, 0, True
            if text[at] == _SLASH or text[at] == _BAR:  # VCF 4.4 may mark the first allele too
                phased = text[at] == _BAR
                at += 1
            while True:
                allele = MISSING
                if text[at] == _DOT:
                    at += 1
                else:
                    if not _ZERO <= text[at] <= _NINE:
                        return NOT_A_GENOTYPE, record, column
                    allele = 0
                    while _ZERO <= text[at] <= _NINE:
                        allele = allele * 10 + text[at] - _ZERO
                        if allele >= allele_counts[record]:
                            return NO_SUCH_ALLELE, record, column
                        at += 1
                if copies == 0:
                    first = allele
                else:
                    second = allele
                copies += 1
                if text[at] == _SLASH:
                    phased = False
                elif text[at] != _BAR:
                    break
                at += 1

            field, phase_set = 1, PHASED_WITHOUT_SET
            while text[at] == _COLON:
                start = at + 1
                at = _field_end(text, start)
                if field == layouts[record, 1]:
                    phase_set = _phase_set(text, start, at)
                field += 1
            if not _ends_cell(text[at]):
                return NOT_A_GENOTYPE, record, column
            if field > layouts[record, 0]:
                return TOO_MANY_FIELDS, record, column
            at += 1

            sample = kept[column]
            if sample < 0:
                continue
            if copies > DIPLOID:
                first, second, copies = MISSING, MISSING, POLYPLOID
            elif copies == HAPLOID and first == MISSING:
                second, copies = MISSING, UNKNOWN_PLOIDY
            calls[record, sample, 0] = first
            calls[record, sample, 1] = second
            ploidy[record, sample] = copies
            if phased and copies == DIPLOID:
                phase_sets[record, sample] = phase_set
        if text[at - 1] != _NEWLINE:
            return TOO_MANY_COLUMNS, record, len(kept)
    return FINE, 0, 0


@kernel
def scan_shares(text: np.ndarray, places: np.ndarray, kept: np.ndarray, values: np.ndarray) -> None:
    """Read one field of each record of a scanned text, a number from 0 to 1, in thousandths."""
    at = 0
    for record in range(len(places)):
        for column in range(len(kept)):
            at = _field_end(text, at)
            field, value = 1, NO_CONFIDENCE
            while text[at] == _COLON:
                start = at + 1
                at = _field_end(text, start)
                if field == places[record]:
                    value = _thousandths(text, start, at)
                field += 1
            at += 1
            if kept[column] >= 0:
                values[record, kept[column]] = value


@helper
def _thousandths(text: np.ndarray, start: int, stop: int) -> int:
    value, worth = 0, 1000
    for at in range(start, stop):
        if _ZERO <= text[at] <= _NINE and at != start + 1:
            value += worth * (text[at] - _ZERO)
            worth //= 10
        elif text[at] != _DOT or at != start + 1:
            return NO_CONFIDENCE
    return value if start < stop and value <= 1000 else NO_CONFIDENCE


@helper
def _copy(text: np.ndarray, start: int, stop: int, out: np.ndarray, to: int) -> int:
    for at in range(start, stop):
        out[to] = text[at]
        to += 1
    return to


@helper
def _put_allele(out: np.ndarray, to: int, allele: int) -> int:
    if allele < 10:
        out[to] = _DOT if allele < 0 else _ZERO + allele
        return to + 1
    digits = 2 + (allele > 99) + (allele > 999)
    for place in range(digits):
        out[to + digits - 1 - place] = _ZERO + allele % 10
        allele //= 10
    return to + digits


@helper
def _put_thousandths(out: np.ndarray, to: int, value: int) -> int:
    out[to] = _ZERO + value // 1000
    value %= 1000
    if value:
        to += 1
        out[to] = _DOT
    while value:
        to += 1
        out[to] = _ZERO + value // 100
        value = value % 100 * 10
    return to + 1


@helper
def _settle(a: int, b: int, x: int, y: int, impute: bool) -> tuple[int, int, bool]:
    """The alleles to write for the call a/b, phased as x|y, and whether its known ones are kept."""
    if b == ABSENT:
        x = x if a == MISSING and impute and x >= 0 else a
        return x, ABSENT, True
    if y == ABSENT:  # a male's X, coded as diploid, stays so coded
        y = x
    if a >= 0 and b >= 0:
        return x, y, (x == a and y == b) or (x == b and y == a)
    known = max(a, b)
    if impute and x >= 0 and y >= 0:
        return x, y, known < 0 or x == known or y == known
    if (x == known) == (y == known):
        return a, b, True
    return (known, MISSING, True) if x == known else (MISSING, known, True)


@kernel
def rewrite(
    text: np.ndarray,
    layouts: np.ndarray,
    keeps_ps: np.ndarray,
    kept: np.ndarray,
    given: np.ndarray,
    found: np.ndarray,
    confidence: np.ndarray,
    impute: bool,
    out: np.ndarray,
    ends: np.ndarray,
) -> tuple[int, int]:
    """Write each cell after a tab: the call in phase, its other fields, PC, and perhaps IM.

    ``text`` has passed ``scan``, which gave ``given``. Where a record ``keeps_ps``, its UNTOUCHED
    calls keep theirs. Return the record and sample at which ``found`` would change a genotype, or -1.
    """
    at = to = 0
    for record in range(len(layouts)):
        for column in range(len(kept)):
            sample = kept[column]
            if sample < 0:
                while not _ends_cell(text[at]):
                    at += 1
                at += 1
                continue
            start = at
            at = _field_end(text, at)
            out[to] = _TAB
            to += 1

            a, b = np.int64(given[record, sample, 0]), np.int64(given[record, sample, 1])
            sure = np.int64(confidence[record, sample])
            x, y = a, b
            if sure != UNTOUCHED and sure != LEFT_UNPHASED:
                x, y = np.int64(found[record, sample, 0]), np.int64(found[record, sample, 1])
                x, y, faithful = _settle(a, b, x, y, impute)
                if not faithful:
                    return record, sample
            if x < 0 and y < 0:
                to = _copy(text, start, at, out, to)
            else:
                to = _put_allele(out, to, x)
                if y != ABSENT:
                    out[to] = _SLASH if sure == LEFT_UNPHASED else _BAR
                    to = _put_allele(out, to + 1, y)

            for field in range(1, layouts[record, 0]):
                start = at
                if text[at] == _COLON:
                    at = _field_end(text, at + 1)
                is_ps = field == layouts[record, 1]
                if field == layouts[record, 2] or field == layouts[record, 3]:
                    continue
                if is_ps and not keeps_ps[record]:
                    continue
                if at > start and (sure == UNTOUCHED or not is_ps):
                    to = _copy(text, start, at, out, to)
                else:
                    out[to], out[to + 1] = _COLON, _DOT
                    to += 2
            at += 1

            out[to], out[to + 1] = _COLON, _DOT
            if sure <= 1000 and x != y and x >= 0 and y >= 0:
                to = _put_thousandths(out, to + 1, sure)
            else:
                to += 2
            if impute:
                filled = (a == MISSING or b == MISSING) and x != MISSING and y != MISSING
                out[to], out[to + 1] = _COLON, _ZERO + filled
                to += 2
        ends[record] = to
    return -1, -1


def layout_of(keys: list[bytes]) -> Layout:
    places = (keys.index(tag) if tag in keys else -1 for tag in PHASE_TAGS)
    return Layout(len(keys), *places)


def as_text(cells: list[bytes]) -> np.ndarray:
    """Records' sample columns as the kernels take them."""
    return np.frombuffer(b"\n".join([*cells, b""]), np.uint8)


def as_layouts(layouts: list[Layout]) -> np.ndarray:
    return np.fromiter(chain.from_iterable(layouts), np.int64).reshape(-1, len(Layout._fields))
