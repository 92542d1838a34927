import pytest

from tests.support.service import Service
from tests.support.two_sides import TwoSides


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    # A node that a test holds still must not be restarted meanwhile.
    tables = {"service": {"hung_after_s": 600}, "lead": {"model": "medtronic-3389"}}
    with Service(tmp_path_factory.mktemp("service"), **tables) as running:
        yield running


@pytest.fixture
def live(service, page):
    """A case whose LT1 is being recorded, inside the STN."""
    with TwoSides(service, page) as case:
        case.arrive(case.left, 1.0)
        yield case


@pytest.fixture
def finished(service, page):
    """A case whose LT1 and RT1 have ended, with RT1 on show."""
    with TwoSides(service, page) as case:
        case.finish()
        yield case
