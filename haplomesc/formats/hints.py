"""The options that overrule a reader's guesses."""

from dataclasses import dataclass

from haplomesc.errors import InputError


@dataclass(frozen=True)
class Hints:
    layout: str | None = None
    """For a table: ``sample-rows``, ``sample-columns`` or ``long``."""
    markers: tuple[str, ...] | None = None
    """Exactly these columns are markers. ``FIRST..LAST`` is a run of columns."""
    traits: tuple[str, ...] | None = None
    """These columns are not markers."""
    missing: tuple[str, ...] | None = None
    """More codes for a missing call. 0 and - are then alleles where they can be."""
    sheet: str | None = None

    def refuse(self, file: str, format: str, allowed: tuple[str, ...] = ()) -> None:
        """An option that would do nothing is an error."""
        for option in ("markers", "traits", "missing", "sheet"):
            if getattr(self, option) is not None and option not in allowed:
                raise InputError(
                    f"{file}: --{option} is for tables, and this file's format is {format}. "
                    "Leave it out; --sites chooses among the sites of any format."
                )
