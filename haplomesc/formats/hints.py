"""The options that overrule a reader's guesses."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Hints:
    layout: str | None = None
    """For a table: ``sample-rows``, ``sample-columns`` or ``long``."""
    markers: tuple[str, ...] | None = None
    """Exactly these columns are markers. ``FIRST..LAST`` is a run of columns."""
    traits: tuple[str, ...] | None = None
    """These columns are not markers."""
    missing: tuple[str, ...] | None = None
    """The codes for a missing call, in place of those that could be alleles, such as 0 and -."""
    sheet: str | None = None
