"""The helpers that every measurement of speed uses."""

import importlib
import time
from collections.abc import Callable

Figures = dict[str, float]


def timed(action: Callable[[], object]) -> float:
    began_at = time.perf_counter()
    action()
    return time.perf_counter() - began_at


def run_part(module: str, name: str) -> Figures:
    return getattr(importlib.import_module(f"benchmarks.{module}"), name)()
