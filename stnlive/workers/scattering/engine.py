"""Chooses an engine by name."""

from typing import Protocol

from stnlive.workers.arrays import Floats


class Scattering(Protocol):
    def push(self, samples: Floats) -> None: ...

    def finish(self) -> Floats: ...


def start_scattering(engine: str, rate_hz: float) -> Scattering:
    if engine == "numba":
        from stnlive.workers.scattering.streaming import StreamingScattering

        return StreamingScattering(rate_hz)
    if engine == "kymatio":
        from stnlive.workers.scattering.reference import KymatioScattering

        return KymatioScattering(rate_hz)
    raise ValueError(f"no scattering engine is called {engine!r}")
