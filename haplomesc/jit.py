"""Numba's options, set once for every kernel.

Kernels release the GIL and run in thread pools: numba's own ``parallel=True`` is unsafe under
either threads or fork, and its random streams depend on the thread count.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk where a folder is writable.

    The cache of a kernel does not notice a change to a callee in another file: after such an edit,
    delete the ``*.nbi`` files.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # numba found nowhere to write
        return cast(Function, numba.njit(**_OPTIONS)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It has no entry from Python, so compiles sooner."""
    return cast(Function, numba.extending.register_jitable(**_OPTIONS)(function))
