import shutil

import pytest

from tests.support.review import write_archive


@pytest.fixture(scope="session")
def three_cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("three") / "cases"
    write_archive(folder, 3, "plain", with_lfp=1)
    return folder


@pytest.fixture
def archive(three_cases, tmp_path):
    return shutil.copytree(three_cases, tmp_path / "archive")
