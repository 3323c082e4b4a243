"""The command line. A command's module imports the library inside the command, so that
``--help`` answers without loading numba or pandas."""

import sys

import typer

from haplomesc.errors import InputError

app = typer.Typer(
    name="haplomesc",
    help="Infer haplotypes from genotypes by minimum entropy set cover.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def main() -> None:
    try:
        app(prog_name="haplomesc")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)
