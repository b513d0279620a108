"""How the inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: Any) -> Function:
    """Compile on first use, without the GIL, and cache the result if any folder is writable.

    Write plain loops: slices, sorts and array expressions take seconds to compile.
    """
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


def subroutine(function: Function) -> Function:
    """Compiled into the kernels that call it. With no way in from Python, it compiles sooner."""
    return register_jitable(no_cfunc_wrapper=True)(function)


def inlined(function: Function) -> Function:
    """A subroutine that costs nothing to call. It counts no references, so it can make no array."""
    options = {"_nrt": False, "forceinline": True, "fastmath": {"reassoc", "nsz"}}
    return register_jitable(no_cfunc_wrapper=True, **options)(function)
