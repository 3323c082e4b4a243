"""How each format shows itself in a file's first lines."""

import re

BED_MAGIC = b"\x6c\x1b"
_PHYLIP = re.compile(r"\s*\d+[ \t]+\d+([ \t]+[A-Za-z]+)*[ \t]*\n")
_CLUSTAL = ("CLUSTAL", "MUSCLE (", "PROBCONS", "MSAPROBS", "KALIGN")
_POP = re.compile(r"pop(\s+[^,\t]*)?[,;\s]*", re.IGNORECASE)
_GENEPOP_ROW = re.compile(r"[^,]*,\s*(\d{2,6}(\s|$)|$)")
_PHASE_THIRD = re.compile(r"P(\s+[-+.\deE]+)+|[SM][SM\s]*|#.*|[-?\w\s]+")


def text_format(head: str) -> str | None:
    """The format that a text's start shows, or None if only its cells can tell."""
    lines = [line.strip() for line in head.split("\n") if line.strip()]
    comments = [line for line in lines[:2000] if line.startswith("#")]
    if any(line.upper().startswith(("##FILEFORMAT=VCF", "#CHROM\tPOS\t")) for line in comments):
        return "vcf"
    if format := alignment_format(head):
        return format
    if len(lines) > 3 and lines[0].isdigit() and lines[1].isdigit():
        return "phase" if _PHASE_THIRD.fullmatch(lines[2]) else None
    for at, line in enumerate(lines[:-1]):
        if at and is_pop_line(line) and _GENEPOP_ROW.match(lines[at + 1][:300]):
            return "genepop"
    return None


def alignment_format(head: str) -> str | None:
    start = re.sub(r"\A(\s*;.*\n)+", "", head[:100_000]).lstrip()
    if start.startswith(">"):
        return "fasta"
    if start[:6].upper() == "#NEXUS":
        return "nexus"
    if start[:12].upper().startswith(_CLUSTAL):
        return "clustal"
    header = _PHYLIP.match(start)
    if header and re.search(r"[A-Za-z?-]\s*$", start[header.end() :].lstrip().split("\n")[0]):
        return "phylip"
    return None


def is_pop_line(line: str) -> bool:
    """GenePop's line between populations, which some programs follow with a name."""
    return bool(_POP.fullmatch(line.strip()))
