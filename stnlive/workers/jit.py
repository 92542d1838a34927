"""Compilation with a disk cache wherever one can be written."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

_kernels: list[Callable[..., Any]] = []
_begun: ContextVar[set[Callable[..., Any]]] = ContextVar("begun")
"""The kernels that have begun to compile, while progress is shown."""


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
            _report_misses(cache, function)
        return cast(Function, compiled)

    return decorate


@contextlib.contextmanager
def progress_shown() -> Iterator[None]:
    """Log each kernel that has to be compiled meanwhile. Those in the cache pass in silence."""
    token = _begun.set(set())
    try:
        yield
    finally:
        _begun.reset(token)


def _report_misses(cache: Any, kernel: Callable[..., Any]) -> None:
    """Count a kernel toward the progress when its cache lacks it, as numba then compiles it."""
    _kernels.append(kernel)
    load = cache.load_overload

    def load_or_report(*arguments: Any) -> Any:
        code = load(*arguments)
        begun = _begun.get(None)
        if code is None and begun is not None and kernel not in begun:
            begun.add(kernel)
            log.info("compiling for this computer: step %d of %d", len(begun), len(_kernels))
        return code

    cache.load_overload = load_or_report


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
