"""Compile numeric loops with numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])


def jit(function: _Function) -> _Function:
    """Compile on first use, and keep the result on disk if any folder can be written to.

    With `NUMBA_DISABLE_JIT=1` the function stays plain Python, for a debugger or a profiler.
    """
    compiled = numba.njit(error_model="numpy")(function)
    if compiled is not function:
        with suppress(RuntimeError):
            compiled.enable_caching()
    return cast(_Function, compiled)
