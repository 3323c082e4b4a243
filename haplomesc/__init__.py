"""Haplotype inference by minimum entropy set cover."""

from haplomesc.errors import InputError
from haplomesc.version import VERSION as __version__

__all__ = ["InputError", "__version__"]
