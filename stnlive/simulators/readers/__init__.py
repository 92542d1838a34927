"""Recordings on disk, as trajectories. Listing is cheap: signal is read one site at a time."""

from stnlive.simulators.readers.options import ReadOptions
from stnlive.simulators.readers.paths import read

__all__ = ["ReadOptions", "read"]
