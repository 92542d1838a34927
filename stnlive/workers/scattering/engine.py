"""The choice of a scattering engine by name."""

from typing import Protocol, Self

from stnlive.core.arrays import Floats


class Scattering(Protocol):
    """The scattering transform of one unbroken signal."""

    def push(self, samples: Floats) -> None:
        """Add the next samples."""

    def copy(self) -> Self:
        """Return a transform that has had the same samples, and goes on by itself."""

    def finish(self) -> Floats:
        """Return a row for each frame and a column for each path."""


def start_scattering(engine: str, rate_hz: float) -> Scattering:
    """Return a new transform from the named engine."""
    if engine == "numba":
        from stnlive.workers.scattering.streaming import StreamingScattering

        return StreamingScattering(rate_hz)
    if engine == "kymatio":
        from stnlive.workers.scattering.reference import KymatioScattering

        return KymatioScattering(rate_hz)
    raise ValueError(f"no scattering engine is called {engine!r}")
