"""The INFO column: which keys it uses, and its counts of alleles."""

import numpy as np

from haplomesc.runtime.jit import kernel

COUNTS = (b"AC=", b"AN=", b"NS=", b"AC_H", b"F_MISSING=")
"""How a column that has something to recount can be told."""
ALL, HETEROZYGOUS, HOMOZYGOUS, HEMIZYGOUS = range(4)
_TAB, _COLON, _SEMICOLON, _EQUALS, _BAR, _ZERO, _NINE = b"\t:;=|09"


class InfoKeys:
    """Gathers the keys of a file's INFO columns, at the cost of one pass over their bytes."""

    def __init__(self) -> None:
        self.has_value: dict[str, bool] = {}
        """Each key in the order of first use. One with no value there is a flag."""
        self._known = np.zeros(0, np.int64)

    def add(self, columns: list[bytes]) -> None:
        if columns.count(b".") == len(columns):
            return
        content = b";".join([*columns, b""])
        text, at = np.frombuffer(content, np.uint8), 0
        while True:
            start, at, digest = _next_new_key(text, at, self._known)
            if start < 0:
                return
            self._known = np.insert(self._known, np.searchsorted(self._known, digest), digest)
            if (key := content[start:at].decode()) not in ("", "."):
                self.has_value[key] = content[at] == _EQUALS
            at = content.index(b";", at) + 1


@kernel
def _next_new_key(text: np.ndarray, at: int, known: np.ndarray) -> tuple[int, int, int]:
    """The start, stop and hash of the next key whose hash is not ``known``, or -1 for none."""
    while at < len(text):
        start, digest = at, 0
        while text[at] != _SEMICOLON and text[at] != _EQUALS:
            digest = (digest * 1_000_003 + text[at]) & (2**62 - 1)
            at += 1
        place = np.searchsorted(known, digest)
        if place == len(known) or known[place] != digest:
            return start, at, digest
        while text[at] != _SEMICOLON:
            at += 1
        at += 1
    return -1, at, 0


def recounted(info: bytes, alternatives: int, calls: bytes | memoryview) -> bytes:
    """An INFO column whose counts are those of ``calls``: sample columns, each after a tab.

    AF and MAF are renewed only beside AC or AN, since alone they may not come from the calls.
    """
    copies = np.zeros((4, max(alternatives, 1) + 1), np.int64)
    samples, called = _count(np.frombuffer(calls, np.uint8), copies)
    copies[ALL] = copies.sum(axis=0)
    total = int(copies[ALL].sum())
    keys = (b"AC", b"AC_Het", b"AC_Hom", b"AC_Hemi")
    values = {k: own[1 : alternatives + 1].tolist() for k, own in zip(keys, copies, strict=True)}
    values |= {b"AN": [total], b"NS": [called], b"F_MISSING": [1 - called / samples]}
    entries = [entry.partition(b"=") for entry in info.split(b";")]
    if any(key in (b"AC", b"AN") for key, *_ in entries):
        values[b"AF"] = [count / total for count in values[b"AC"] if total]
        values[b"MAF"] = [int(np.sort(copies[ALL])[-2]) / total] if total else []
    return b";".join(
        key + sign + (_listed(values[key]) if key in values and sign else old)
        for key, sign, old in entries
    )


def _listed(values: list[float]) -> bytes:
    return ",".join(f"{v:g}" if isinstance(v, float) else str(v) for v in values).encode() or b"."


@kernel
def _count(text: np.ndarray, copies: np.ndarray) -> tuple[int, int]:
    """Add each allele's copies by kind of call. Return the samples, and those with an allele."""
    at = samples = called = 0
    while at < len(text):
        start, first, known, mixed = at + 1, -1, 0, False
        if at + 4 < len(text) and text[at + 2] == _BAR and text[at + 4] == _COLON:
            one, two = np.uint8(text[at + 1] - _ZERO), np.uint8(text[at + 3] - _ZERO)
            if max(one, two) < 10:  # the usual call needs no parsing
                kind, known, at = HETEROZYGOUS if one != two else HOMOZYGOUS, 2, at + 4
                copies[kind, one] += 1
                copies[kind, two] += 1
        for counting in range(0 if known else 2):
            at, allele = start, -1
            while True:
                byte = text[at] if at < len(text) else _TAB
                if _ZERO <= byte <= _NINE:
                    allele = max(allele, 0) * 10 + byte - _ZERO
                elif allele >= 0:
                    if counting:
                        kind = HEMIZYGOUS if known == 1 else HETEROZYGOUS if mixed else HOMOZYGOUS
                        copies[kind, allele] += 1
                    else:
                        mixed |= known > 0 and allele != first
                        first, known = allele, known + 1
                    allele = -1
                if byte in (_TAB, _COLON):
                    break
                at += 1
        while at < len(text) and text[at] != _TAB:
            at += 1
        samples, called = samples + 1, called + (known > 0)
    return samples, called
