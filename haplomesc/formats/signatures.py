"""How each format shows itself in a file's first lines."""

import re
from pathlib import Path

from haplomesc.formats.text import Text

BED_MAGIC = b"\x6c\x1b"
ZIP_MAGIC = b"PK\x03\x04"
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as plain xlsx or CSV",
    b"%PDF": "a PDF. Export its genotypes as a table",
    b"PAR1": "a Parquet file. Read it with pandas, and pass the DataFrame to haplomesc.phase",
    b"BAM\x01": "a BAM of reads. Call genotypes first, as `bcftools call` does",
    b"CRAM": "a CRAM of reads. Call genotypes first, as `bcftools call` does",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it first",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the real file with `git lfs pull`",
    b"<!DOCTYPE html": "a web page, so perhaps a download failed. Download the raw file",
}
_PACKED = ("", ".gz", ".bz2", ".xz")
_PED_LEAD = 6
_PHYLIP = re.compile(r"\s*\d+[ \t]+\d+([ \t]+[A-Za-z]+)*[ \t]*\n")
_CLUSTAL = ("CLUSTAL", "MUSCLE (", "PROBCONS", "MSAPROBS", "KALIGN")
_POP = re.compile(r"pop(\s+[^,\t]*)?[,;\s]*", re.IGNORECASE)
_GENEPOP_ROW = re.compile(r"[^,]*,\s*(\d{2,6}(\s|$)|$)")
_PHASE_THIRD = re.compile(r"P(\s+[-+.\deE]+)+|[SM][SM\s]*|#.*|[-?\w\s]+")


def file_format(text: Text) -> str | None:
    """The format that a file's start shows, or None if only its cells can tell."""
    start = text.start
    if start.startswith(BED_MAGIC):
        return "bed"
    if start.startswith(b"BCF\x02"):
        return "bcf"
    if start.startswith(ZIP_MAGIC):
        return None
    for magic, what in _OTHER_FILES.items():
        if start.startswith(magic):
            raise text.error(f"this is {what}.")
    if text.path.suffix.lower() == ".tped":
        raise text.error(
            "a transposed .ped is not read. Convert it: `plink --tfile NAME --make-bed`."
        )
    if not text.head.strip():
        raise text.error("the file is empty.")
    format = _text_format(text.head) or ("ped" if _looks_like_ped(text) else None)
    if format is None and text.head.count("\0", 0, 1000) > 2:
        raise text.error(
            "this is neither text nor BCF, a PLINK .bed or a workbook. Check the path."
        )
    return format


def _text_format(head: str) -> str | None:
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


def companion(path: Path, *suffixes: str) -> Path | None:
    """The file beside ``path`` with the same stem and one of ``suffixes``."""
    if not path.name:
        return None
    bare = path.with_suffix("") if path.suffix.lower() in _PACKED[1:] else path
    names = (
        f"{stem}{cased}{packed}"
        for stem in (bare.name, bare.stem)
        for suffix in suffixes
        for cased in (suffix, suffix.upper())
        for packed in _PACKED
    )
    return next((file for name in names if (file := path.parent / name).is_file()), None)


def genotype_file(path: Path) -> Path:
    """The .bed or .ped that is meant by another file of its set, or by their prefix."""
    mates = {".bim": ".bed", ".fam": ".bed", ".map": ".ped", ".info": ".ped"}
    try:
        if not path.exists():
            found = (path.parent / f"{path.name}{suffix}" for suffix in (".bed", ".ped"))
            return next((file for file in found if file.is_file()), path)
        mate = mates.get(path.suffix.lower())
        return (companion(path, mate) if mate else None) or path
    except OSError:
        return path


def _looks_like_ped(text: Text) -> bool:
    """Whether the first rows start with a family, a person, two parents and a sex."""
    lines = [line for line in text.head.split("\n", 300)[:300] if not line.startswith("#")]
    rows = [row for line in lines if (row := line.split(None, _PED_LEAD + 1))]
    rows = rows[:-1] or rows
    if rows and len(rows[0]) == _PED_LEAD and text.path.suffix.lower() in (".ped", ".fam"):
        raise text.error("this is a pedigree with no genotypes. Give it to --pedigree.")
    if not rows or len(rows[0]) <= _PED_LEAD:
        return False
    named = ".ped" in [suffix.lower() for suffix in text.path.suffixes]
    if named or (not text.piped and companion(text.path, ".map", ".info")):
        return rows[0][4] in ("0", "1", "2") or (named and rows[0][2] == rows[0][3] == "0")
    whole = [row for row in rows if len(row) > _PED_LEAD]
    people = {"0", *(row[1] for row in whole)}
    return (
        all(row[4] in ("0", "1", "2", "-9") for row in whole)
        and 2 * sum(row[2] in people and row[3] in people for row in whole) > len(whole)
        and any(row[2] == row[3] == "0" for row in whole)
        and len({(row[0], row[1]) for row in whole}) == len(whole)
        and not people <= {"0", "1", "2", "-9", "NA"}
    )
