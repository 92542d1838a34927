import pytest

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
