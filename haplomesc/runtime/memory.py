"""Give the system back the memory that arrays have left."""

import ctypes
from contextlib import suppress


def trim_heap() -> None:
    """The C library keeps freed memory for later, where it can. Only glibc can be told not to."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
