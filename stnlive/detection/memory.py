"""A memory for pure functions of arrays. A new site leaves the stretches above it as they were."""

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
_CALLS = 40
"""Enough for a few calls on each of five tracks."""
_HASHED_BYTES = 64


class _Frozen:
    """An array's content, as a key. To hash all of it would take as long as some of the work."""

    def __init__(self, array: np.ndarray[Any, Any]) -> None:
        self.content = array.shape, array.dtype, array.tobytes()

    def __hash__(self) -> int:
        return hash(self.content[2][-_HASHED_BYTES:])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Frozen) and self.content == other.content

    def thawed(self) -> np.ndarray[Any, Any]:
        shape, kind, data = self.content
        return np.frombuffer(data, kind).reshape(shape)


def remembered(function: Function) -> Function:
    """Return the function with a memory of its latest results, which callers must not change."""

    @lru_cache(maxsize=_CALLS)
    def recall(*keys: Hashable) -> Any:
        return function(*[key.thawed() if isinstance(key, _Frozen) else key for key in keys])

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return recall(*[_Frozen(one) if isinstance(one, np.ndarray) else one for one in arguments])

    return cast(Function, call)
