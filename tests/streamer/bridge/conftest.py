import pytest

from stnlive.simulators import fake_device
from stnlive.streamer.bridge.settings import BridgeSettings
from tests.support.device import STEP_MS, Rig


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    if fake_device.find_compiler() is None:
        pytest.skip("the fake device needs a C compiler")
    return fake_device.build(tmp_path_factory.mktemp("fake"), ["-Wall", "-Wextra", "-Werror"])


@pytest.fixture
def plug_in(built, tmp_path, monkeypatch):
    """Sets up a fake device, for this process and its children."""

    def plug_in(trajectory, faults=(), **behaviour):
        behaviour = fake_device.Behaviour(**{"step_ms": STEP_MS, **behaviour})
        device = fake_device.prepare(tmp_path / "device", trajectory, behaviour, faults, built)
        for name, value in device.environment.items():
            monkeypatch.setenv(name, value)
        return device

    return plug_in


@pytest.fixture
def rig(plug_in):
    def rig(trajectory, faults=(), settings=None, state=None, **behaviour):
        device = plug_in(trajectory, faults, **behaviour)
        return Rig(device, BridgeSettings(**(settings or {})), state)

    return rig
