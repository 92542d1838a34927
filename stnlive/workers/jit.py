"""Compilation with a disk cache wherever one can be written."""

import contextlib
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])


def jit(**options: Any) -> Callable[[Function], Function]:
    """Return a decorator that compiles a function with numba."""

    def decorate(function: Function) -> Function:
        try:
            compiled = numba.njit(cache=True, error_model="numpy", **options)(function)
        except RuntimeError:
            # Neither the install nor the user's cache folder is writable: compile at each start.
            compiled = numba.njit(error_model="numpy", **options)(function)
        # With NUMBA_DISABLE_JIT, it is the plain function.
        if cache := getattr(compiled, "_cache", None):
            _survive_damage(cache)
        return cast(Function, compiled)

    return decorate


def _survive_damage(cache: Any) -> None:
    """Make a cache that cannot be read, as after a power cut, count as empty.

    numba would raise at every start, until someone found its files and deleted them.
    """
    load = cache.load_overload

    def load_or_forget(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:  # noqa: BLE001 (a damaged pickle may raise anything)
            log.warning("%s: holds damaged code, which is compiled again", cache.cache_path)
            with contextlib.suppress(OSError):
                cache.flush()
            return None

    cache.load_overload = load_or_forget
