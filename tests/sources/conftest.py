import pytest

from stnlive.settings.bridge import BridgeSettings
from tests.support.device import Rig


@pytest.fixture
def rig(plug_in):
    def rig(trajectory, faults=(), settings=None, state=None, **behaviour):
        device = plug_in(trajectory, faults, **behaviour)
        return Rig(device, BridgeSettings(**(settings or {})), state)

    return rig
