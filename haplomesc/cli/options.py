"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

READING = "Reading the input"


def text_option(name: str, metavar: str, help: str, panel: str | None = None) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel=panel)


Input = Annotated[
    str,
    typer.Argument(
        metavar="INPUT",
        help="Genotypes: VCF, BCF, PLINK, a table, an alignment and more. - is standard input.",
        show_default=False,
    ),
]
Out = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder for results.")]
Force = Annotated[
    bool, typer.Option("--force", help="Replace earlier results. Other files are left alone.")
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Tables = Annotated[
    str, text_option("--tables", "FORMAT", "Write tables as tsv, csv, parquet or xlsx, or none.")
]

RegionOption = Annotated[
    str | None, text_option("--region", "REGION", "Only CONTIG, or CONTIG:START-END.", READING)
]
Samples = Annotated[
    str | None,
    text_option("--samples", "NAMES", "Only these samples: names with commas, or @FILE.", READING),
]
Sites = Annotated[
    str | None,
    text_option("--sites", "NAMES", "Only these sites: IDs with commas, or @FILE.", READING),
]
Format = Annotated[
    str | None,
    text_option(
        "--format",
        "NAME",
        "Overrule detection: vcf, bcf, bed, ped, fasta, nexus, phylip, clustal, hapmap, phase, "
        "genepop, structure, genalex or table; or a table's layout: sample-rows, sample-columns "
        "or long.",
        READING,
    ),
]
Markers = Annotated[
    str | None,
    text_option(
        "--markers",
        "NAMES",
        "The columns of a table that are markers: names or FIRST..LAST with commas, or @FILE.",
        READING,
    ),
]
Traits = Annotated[
    str | None,
    text_option(
        "--traits",
        "NAMES",
        "Columns of a table that are not markers, and stay with the samples.",
        READING,
    ),
]
Missing = Annotated[
    str | None,
    text_option(
        "--missing",
        "CODES",
        "A table's own codes for a missing call. 0 and - may then be alleles.",
        READING,
    ),
]
Sheet = Annotated[str | None, text_option("--sheet", "NAME", "The sheet of a workbook.", READING)]
Encoding = Annotated[
    str | None,
    text_option(
        "--encoding",
        "NAME",
        "The text's encoding, such as cp1251, where it is not UTF-8, UTF-16 or Windows-1252.",
        READING,
    ),
]
