import pytest

from stnlive.streamer import case_keeper
from tests.support.desk import Desk, trajectory
from tests.support.service import Service


@pytest.fixture
def service(tmp_path):
    """Set up, and not yet started."""
    with Service(tmp_path, start=False) as made:
        yield made


@pytest.fixture(scope="session")
def running(tmp_path_factory):
    """One service for the tests that leave it whole. Each begins a case of its own."""
    with Service(tmp_path_factory.mktemp("running")) as started:
        yield started


@pytest.fixture
def case_id(request):
    return request.node.name[-60:]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A case with LT1 and RT1, whose source is still connected."""
    monkeypatch.setattr(case_keeper, "GRACE_S", 0)
    with Desk(tmp_path / "data") as made:
        made.send([*trajectory(name="LT1"), *trajectory(name="RT1")])
        yield made
