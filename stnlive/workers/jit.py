"""Compilation with a disk cache wherever one can be written."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba
from numba.core.runtime import rtsys

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

_kernels: list[Callable[..., Any]] = []
_progress: ContextVar[tuple[str, set[Callable[..., Any]]]] = ContextVar("progress")
"""While progress is shown: the words for the work, and the kernels that have begun to compile."""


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
            _load_lightly(cache)
            _survive_damage(cache)
            _report_misses(cache, function)
        return cast(Function, compiled)

    return decorate


@contextlib.contextmanager
def progress_shown(part: str = "") -> Iterator[None]:
    """Log each kernel that has to be compiled meanwhile. Those in the cache pass in silence.

    `part` names what is compiled, such as "the detector".
    """
    token = _progress.set((f"compiling {part}".rstrip(), set()))
    try:
        yield
    finally:
        _progress.reset(token)


def _load_lightly(cache: Any) -> None:
    """Load cached code without numba's compiler, which costs each process 10 to 25 MB."""
    # These are numba's private names. Without them, its own way of loading stays.
    if not all(hasattr(cache, n) for n in ("_load_overload", "_guard_against_spurious_io_errors")):
        return

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load


def _report_misses(cache: Any, kernel: Callable[..., Any]) -> None:
    """Count a kernel toward the progress when its cache lacks it, as numba then compiles it."""
    _kernels.append(kernel)
    load = cache.load_overload

    def load_or_report(*arguments: Any) -> Any:
        code = load(*arguments)
        if code is None and (progress := _progress.get(None)):
            work, begun = progress
            if kernel not in begun:
                begun.add(kernel)
                log.info("%s for this computer: step %d of %d", work, len(begun), len(_kernels))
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
