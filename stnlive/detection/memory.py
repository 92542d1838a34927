"""A memory for pure functions of arrays. A new site leaves the stretches above it as they were."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
_Frozen = tuple[bytes, np.dtype[Any], tuple[int, ...]]
_CALLS = 40
"""Enough for a few calls on each of five tracks."""


def remembered(function: Function) -> Function:
    """Return the function with a memory of its latest results, which callers must not change."""

    @lru_cache(maxsize=_CALLS)
    def thawed(*frozen: _Frozen) -> Any:
        return function(*(np.frombuffer(data, kind).reshape(shape) for data, kind, shape in frozen))

    @wraps(function)
    def call(*arrays: NDArray[Any]) -> Any:
        return thawed(*((array.tobytes(), array.dtype, array.shape) for array in arrays))

    return cast(Function, call)
