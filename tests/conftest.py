import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

from stnlive.cli.main import BLAS_THREAD_VARIABLES, COLLECT_AFTER

# As the commands do, and before NumPy loads. Spare BLAS threads spin, which makes an analysis
# in the tests' own process cost four times as much.
os.environ.update(dict.fromkeys(BLAS_THREAD_VARIABLES, "1"))

from stnlive.simulators import fake_device
from tests.support import skips, windows
from tests.support.device import STEP_MS

gc.set_threshold(COLLECT_AFTER)
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")
# A shell's background job ignores Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
if windows.WINDOWS:
    windows.heed_ctrl_c()


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings, which may not be passed on with the project."""
    folder = os.environ.get("STNLIVE_TEST_DATA")
    if not folder:
        pytest.skip(skips.NO_RECORDINGS)
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The fake device's library. Wine has no compiler, so it is given one built outside."""
    if library := os.environ.get("STNLIVE_TEST_FAKE_LIBRARY"):
        return Path(library)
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
