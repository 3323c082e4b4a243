"""Tells a table's markers from its traits, and says which calls were guesses."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from haplomesc.formats.calls import used_words
from haplomesc.formats.hints import Hints
from haplomesc.formats.selection import require_names, some
from haplomesc.formats.table import titles
from haplomesc.formats.table.layouts import Coding, Markers, NoGenotypes, Wide
from haplomesc.formats.table.pairing import MARKED, SPELLED, Pair, find_pairs
from haplomesc.formats.table.words import (
    DOSES,
    NOT_CALLED,
    Kind,
    of_kinds,
    split_call,
    split_digits,
)


def find_markers(wide: Wide, hints: Hints) -> Markers:
    counts = wide.words.count(wide.cells)
    pairs = find_pairs(wide, counts)
    barred = named_fields(wide.titles, pairs, hints.traits or (), "--traits", wide.grid.name)
    pairs = [pair for pair in pairs if not barred[[pair.first, pair.second]].any()]
    fields = _Fields(wide, counts)
    if hints.markers:
        chosen = named_fields(wide.titles, pairs, hints.markers, "--markers", wide.grid.name)
        chosen &= ~barred
        pairs = [pair for pair in pairs if chosen[[pair.first, pair.second]].all()]
        singles = chosen & ~_in_pairs(pairs, len(counts))
        pairs += _pair_in_order(fields, singles)
        singles &= ~_in_pairs(pairs, len(counts))
    else:
        pairs, singles = _guess(fields, pairs, barred)
    if not pairs and not singles.any():
        raise NoGenotypes(
            f"{wide.grid.name}: no genotypes were found. Read as a table, its {wide.noun}s are "
            f"{some(title for title in wide.titles if title) or 'untitled'}, and none holds calls "
            "such as A/G, AG or 0, 1, 2, or is one of two such as X_1 and X_2. Name the markers "
            "with --markers, or the format with --format."
        )
    lone = np.flatnonzero(singles)
    first = np.array([*lone, *(pair.first for pair in pairs)], np.int64)
    second = np.array([*lone, *(pair.second for pair in pairs)], np.int64)
    names = [wide.titles[at] for at in lone.tolist()] + [pair.name for pair in pairs]
    codings = np.append(_codings(fields, singles)[lone], np.full(len(pairs), Coding.TWO_COLUMNS))
    order = np.argsort(first)
    return Markers([names[at] for at in order], first[order], second[order], codings[order])


def named_fields(
    heads: list[str], pairs: list[Pair], names: tuple[str, ...], option: str, file: str
) -> np.ndarray:
    """The fields that an option names: by title, by their marker's name, or as FIRST..LAST."""
    mask = np.zeros(len(heads), bool)
    places: dict[str, list[int]] = {}
    for at, title in enumerate(heads if names else ()):
        places.setdefault(title, []).append(at)
    for pair in pairs if names else ():
        for name in {pair.name, heads[pair.first], heads[pair.second]}:
            places.setdefault(name, []).extend((pair.first, pair.second))
    for name in names:
        if name in places or ".." not in name:
            if name not in places:
                require_names([name], places, option, file)
            mask[places[name]] = True
        else:
            ends = name.split("..", 1)
            require_names(ends, places, option, file)
            span = places[ends[0]] + places[ends[1]]
            mask[min(span) : max(span) + 1] = True
    return mask


@dataclass
class _Fields:
    """Questions that are asked of every field at once."""

    wide: Wide
    counts: np.ndarray

    def of(self, *kinds: Kind) -> np.ndarray:
        return of_kinds(self.counts, *kinds)

    @property
    def known(self) -> np.ndarray:
        return self.wide.cells.shape[1] - self.of(*NOT_CALLED)

    @property
    def lettered(self) -> np.ndarray:
        """The cells that are known, where 0 means missing."""
        return self.known - self.of(Kind.ZERO, Kind.MINUS_ONE)

    def titled(self, test: Callable[[str], bool], among: np.ndarray) -> np.ndarray:
        mask = among.copy()
        mask[among] = [test(self.wide.titles[at]) for at in np.flatnonzero(among).tolist()]
        return mask

    def homozygous(
        self, among: np.ndarray, split: Callable[[str], tuple[str, str] | None]
    ) -> np.ndarray:
        words, cells = self.wide.grid.words, self.wide.cells[among]
        same = np.zeros(len(words), bool)
        for word in used_words(cells, len(words)):
            halves = split(words[word])
            same[word] = bool(halves and halves[0] == halves[1] and halves[0].strip("0-"))
        found = np.zeros(len(among), np.int64)
        found[among] = same[cells].sum(axis=1)
        return found

    def say(
        self, among: np.ndarray, what: str, option: str, names: list[str] | None = None
    ) -> None:
        names = names or [self.wide.titles[at] or "(no title)" for at in np.flatnonzero(among)]
        if names:
            self.wide.source.warnings.append(f"{what}: {some(names, 8)}. {option} changes that.")


def _nearly_all(fitting: np.ndarray, known: np.ndarray) -> np.ndarray:
    """A marker with a mistyped cell is still a marker, so that the cell is reported."""
    return (fitting > 0) & ((5 * fitting >= 4 * known) | ((known - fitting == 1) & (fitting > 1)))


def _between(mask: np.ndarray) -> np.ndarray:
    return np.logical_or.accumulate(mask) & np.logical_or.accumulate(mask[::-1])[::-1]


def _in_pairs(pairs: list[Pair], count: int) -> np.ndarray:
    mask = np.zeros(count, bool)
    mask[[at for pair in pairs for at in (pair.first, pair.second)]] = True
    return mask


def _guess(fields: _Fields, pairs: list[Pair], barred: np.ndarray) -> tuple[list[Pair], np.ndarray]:
    """Calls that are spelled out come first, and codings that traits share only in their absence."""
    noun = fields.wide.noun
    paired = _in_pairs(pairs, len(barred))
    traits = fields.titled(titles.is_trait, ~barred & ~paired)
    free = ~barred & ~paired & ~traits
    singles = _spelled_calls(fields, free)
    pairs = _without_traits(fields, pairs, singles)
    found = singles | _in_pairs(pairs, len(barred))
    found |= _single_letters(fields, free & ~found, found)
    counted = (fields.of(*DOSES) == fields.known) & (fields.known > 0) & ~barred & ~paired
    found |= _allele_counts(fields, free & ~found, found)
    if not found.any():
        found = _packed_digits(fields, free)
    found |= fields.titled(titles.is_snp, free & ~found & (fields.known > 0))
    if found.any():
        silent = free & ~found & (fields.lettered == 0) & ~(counted & ~_between(found))
        found |= silent & (_between(found) | (fields.of(Kind.NULL_CALL) > 0))
        found |= fields.titled(titles.is_marker, silent & ~found)
    as_markers = f"These {noun}s hold only 0, 1 and 2, and were taken as markers (allele counts)"
    fields.say(counted & found & (fields.lettered > 0), as_markers, "--traits")
    as_traits = f"These {noun}s hold only 0, 1 and 2, and were taken as traits"
    fields.say(counted & ~found, as_traits, "--markers")
    calls = fields.of(Kind.BASES, Kind.LABELS, Kind.BASE) + free * fields.of(Kind.IUPAC)
    doubtful = ~found & ~barred & ~paired & (2 * calls > fields.known) & found.any()
    fields.say(
        doubtful, f"These {noun}s look somewhat like calls, but were taken as traits", "--markers"
    )
    return pairs, found & ~paired


def _spelled_calls(fields: _Fields, free: np.ndarray) -> np.ndarray:
    known = fields.lettered
    fitting = fields.of(Kind.BASES, Kind.BASE, Kind.IUPAC)
    bases = free & (fields.of(Kind.BASES) > 0) & _nearly_all(fitting, known)
    spelled = fields.of(Kind.LABELS, Kind.BASES)
    lone = fields.of(Kind.ONE, Kind.TWO, Kind.SPARE, Kind.PACKED, Kind.NUMBERED, Kind.BASE)
    labels = free & ~bases & (4 * spelled >= known) & _nearly_all(spelled + lone, known)
    labels &= fields.of(Kind.LABELS) > 0
    # Blood pressures and dates also have a stroke, but no homozygotes.
    sure = (fields.homozygous(labels, split_call) > 0) | fields.titled(titles.is_marker, labels)
    sure |= labels & (fields.of(Kind.NULL_CALL) > 0)
    return bases | (labels if sure.sum() >= bases.sum() else sure)


def _without_traits(fields: _Fields, pairs: list[Pair], singles: np.ndarray) -> list[Pair]:
    """Repeated measures, such as ``score_1`` and ``score_2``, are titled as alleles are."""
    kept, dropped, doubtful = [], [], []
    cells = fields.wide.cells
    among_calls = singles.sum() >= len(pairs)
    numbers = fields.of(Kind.BASE, Kind.BASES) == 0
    for pair in pairs:
        unsure = pair.plainness != SPELLED and among_calls and numbers[pair.first]
        alike = unsure and (cells[pair.first] == cells[pair.second]).any()
        if (pair.plainness != SPELLED and titles.is_trait(pair.name)) or (unsure and not alike):
            dropped.append(pair.name)
        else:
            kept.append(pair)
            doubtful += [pair.name] * bool(unsure)
    none, noun = np.zeros(0, bool), fields.wide.noun
    fields.say(none, f"These pairs of {noun}s were taken as traits", "--markers", dropped)
    fields.say(none, f"These pairs of {noun}s were taken as markers", "--traits", doubtful)
    return kept


def _single_letters(fields: _Fields, free: np.ndarray, found: np.ndarray) -> np.ndarray:
    """IUPAC codes, or A, B and H. Y and N, or M alone, may as well be a trait."""
    letters = free & _nearly_all(fields.of(Kind.BASE, Kind.IUPAC, Kind.CROSS), fields.lettered)
    crossed = letters & (fields.of(Kind.CROSS) > 0)
    named = fields.titled(titles.is_marker, letters)
    if 2 * crossed.sum() <= letters.sum():
        letters &= ~crossed | named
    plain = letters & (fields.of(Kind.BASE, Kind.CROSS) > 0)
    sure = named | (plain if plain.sum() > found.sum() else False)
    return sure | (letters & _between(found | sure) & (plain | (sure.sum() > found.sum())))


def _allele_counts(fields: _Fields, free: np.ndarray, found: np.ndarray) -> np.ndarray:
    doses, known = fields.of(*DOSES), fields.known
    exact = free & (doses == known) & (fields.of(*DOSES[:4]) > 0)
    varied = exact & (fields.counts[:, [Kind.ZERO, Kind.ONE, Kind.TWO]] > 0).all(axis=1)
    if found.any() and varied.sum() <= 2 * found.sum() + 2:
        return fields.titled(titles.is_snp, exact)
    numbered = fields.titled(lambda title: any(map(str.isdigit, title)), exact)
    if 2 * numbered.sum() > exact.sum() and fields.wide.noun == "column":
        exact &= _between(numbered) | varied
    damaged = free & ~exact & (doses < known) & _nearly_all(doses, known)
    return exact | (damaged & (_between(exact) | fields.titled(titles.is_marker, damaged)))


def _packed_digits(fields: _Fields, free: np.ndarray) -> np.ndarray:
    """``12`` or ``136146``: numbers whose two halves are often the same."""
    digits = free & (fields.of(Kind.PACKED) > 0)
    digits &= fields.of(Kind.PACKED, Kind.NUMBERED) == fields.lettered
    sure = digits & (10 * fields.homozygous(digits, split_digits) >= fields.lettered)
    if 2 * sure.sum() <= digits.sum():
        return np.zeros_like(sure)
    found = sure | (digits & _between(sure)) | fields.titled(titles.is_marker, digits)
    fields.say(
        found, f"The digits of these {fields.wide.noun}s were cut into two alleles", "--traits"
    )
    return found


def _pair_in_order(fields: _Fields, singles: np.ndarray) -> list[Pair]:
    """Columns that the user calls markers, and that hold one allele each, go two by two."""
    alleles = fields.of(Kind.NUMBERED, Kind.NAME, Kind.TEXT, Kind.PACKED, Kind.SPARE)
    packed = 10 * fields.homozygous(singles, split_digits) >= fields.lettered
    calls = fields.of(Kind.BASES, Kind.LABELS, Kind.IUPAC, Kind.CROSS)
    lone = (
        singles & (2 * alleles > fields.known) & ~(packed & (2 * fields.of(Kind.PACKED) > alleles))
    )
    bases = singles.any() and (fields.of(Kind.BASE) > 0)[singles].all() and singles.sum() % 2 == 0
    untitled = all(title.startswith(("column", "V")) for title in fields.wide.titles[-1:])
    if calls[singles].any() or not (lone.any() or (bases and untitled)):
        return []
    columns = np.flatnonzero(singles).tolist()
    if len(columns) % 2:
        raise fields.wide.grid.error(
            f"--markers names {len(columns)} {fields.wide.noun}s of single alleles "
            f"({some(fields.wide.titles[at] for at in columns)}), but a marker has two. Name both."
        )
    twos = zip(columns[::2], columns[1::2], strict=True)
    return [Pair(fields.wide.titles[first], first, second, MARKED) for first, second in twos]


def _codings(fields: _Fields, singles: np.ndarray) -> np.ndarray:
    codings = np.full(len(singles), Coding.CALLS)
    spelled = fields.of(Kind.BASES, Kind.LABELS, Kind.BASE, Kind.IUPAC, Kind.CROSS)
    counted = fields.of(*DOSES[:4]) - fields.of(Kind.ZERO)
    packed = fields.of(Kind.PACKED)
    codings[(packed > spelled) & (packed > counted)] = Coding.DIGITS
    codings[(counted > spelled) & (counted >= packed)] = Coding.COUNTS
    if (codings[singles] == Coding.COUNTS).any() or not (spelled + packed)[singles].any():
        codings[(spelled + packed == 0) & (fields.of(*DOSES) > 0)] = Coding.COUNTS
    crossed = singles & (fields.of(Kind.CROSS) > 0)
    letters = singles & (spelled > 0) & (fields.of(Kind.BASES, Kind.LABELS) == 0)
    if 2 * (crossed & letters).sum() > letters.sum():
        codings[letters] = Coding.CROSS
    return codings


def codings_of(wide: Wide, markers: np.ndarray) -> np.ndarray:
    """The codings of fields that are known to be markers of one cell a call."""
    singles = np.isin(np.arange(len(wide.titles)), markers)
    return _codings(_Fields(wide, wide.words.count(wide.cells)), singles)[markers]
