import pytest

from tests.support.fake_lsl import Network, Rig


@pytest.fixture
def network():
    return Network()


@pytest.fixture
def connect(network):
    """Starts a source on the streams that exist, and lets it find them."""

    def connect(state=None, **settings):
        return Rig(network, state, **{"band": "spike", **settings}).run(4)

    return connect
