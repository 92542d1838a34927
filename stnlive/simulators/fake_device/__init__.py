"""A C library with the Neuro Omega SDK's exports, which plays a trajectory with scripted faults."""

from stnlive.simulators.fake_device.library import FakeDevice, build, find_compiler, prepare
from stnlive.simulators.fake_device.script import MAC, VENDOR_LIKE, Behaviour, Fault

__all__ = [
    "MAC",
    "VENDOR_LIKE",
    "Behaviour",
    "FakeDevice",
    "Fault",
    "build",
    "find_compiler",
    "prepare",
]
