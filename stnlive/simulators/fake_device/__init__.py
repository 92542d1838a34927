"""A C library with the Neuro Omega SDK's exports, which plays a trajectory with scripted faults."""

from stnlive.simulators.fake_device.library import FakeDevice, build, find_compiler, prepare
from stnlive.simulators.fake_device.script import MAC, Behaviour, Fault

__all__ = ["MAC", "Behaviour", "FakeDevice", "Fault", "build", "find_compiler", "prepare"]
