"""Compilation with a disk cache wherever one can be written."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def jit(**options: Any) -> Callable[[Function], Function]:
    """Return a decorator that compiles a function with numba."""

    def decorate(function: Function) -> Function:
        try:
            compiled = numba.njit(cache=True, error_model="numpy", **options)(function)
        except RuntimeError:
            # Neither the install nor the user's cache folder is writable: compile at each start.
            compiled = numba.njit(error_model="numpy", **options)(function)
        return cast(Function, compiled)

    return decorate
