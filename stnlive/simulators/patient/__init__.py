"""A synthetic patient: microelectrode tracks whose borders are known by construction."""

from stnlive.simulators.patient.cases import CASES
from stnlive.simulators.patient.demo import demo_surgery
from stnlive.simulators.patient.from_rms import trajectory_from_levels
from stnlive.simulators.patient.tracks import SimulatedTrack, simulate_track

__all__ = ["CASES", "SimulatedTrack", "demo_surgery", "simulate_track", "trajectory_from_levels"]
