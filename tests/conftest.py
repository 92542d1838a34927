import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings, which may not be passed on with the project."""
    folder = os.environ.get("STNLIVE_TEST_DATA")
    if not folder:
        pytest.skip("needs real recordings: set STNLIVE_TEST_DATA to their folder")
    return Path(folder).resolve()
