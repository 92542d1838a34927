import pytest

from stnlive.protocol.acquisition import TrajectoryEnd
from tests.support import surgery
from tests.support.exports import annotated_descent, ragged_descent, run


@pytest.fixture(scope="session")
def journal(tmp_path_factory):
    """A case with an annotated trajectory, one with no site, and a ragged one."""
    empty = [surgery.start("Zoltana", "LT1"), TrajectoryEnd()]
    record = [*annotated_descent(), *empty, *ragged_descent()]
    return surgery.recorded(tmp_path_factory.mktemp("Zoltana"), record)


@pytest.fixture(scope="session")
def short_journal(tmp_path_factory):
    record = [surgery.start(), *surgery.site(5), *surgery.site(4), TrajectoryEnd()]
    return surgery.recorded(tmp_path_factory.mktemp("short"), record)


@pytest.fixture(scope="session")
def exported(journal, tmp_path_factory):
    out = tmp_path_factory.mktemp("nwb")
    run("export", journal, "--format", "nwb", "--out", out)
    return out / "sub-01.nwb"
