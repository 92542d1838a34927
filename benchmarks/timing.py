"""What every measurement of speed uses."""

import time
from collections.abc import Callable

Figures = dict[str, float]


def timed(action: Callable[[], object]) -> float:
    began_at = time.perf_counter()
    action()
    return time.perf_counter() - began_at
