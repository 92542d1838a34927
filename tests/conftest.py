import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

from stnlive.simulators import fake_device
from tests.support.device import STEP_MS

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")
# A shell's background job ignores Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings, which may not be passed on with the project."""
    folder = os.environ.get("STNLIVE_TEST_DATA")
    if not folder:
        pytest.skip("needs real recordings: set STNLIVE_TEST_DATA to their folder")
    return Path(folder).resolve()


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
