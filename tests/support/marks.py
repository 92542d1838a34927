"""These marks set apart the slow tests, and those whose fault Windows does not allow."""

import pytest

from tests.support import skips
from tests.support.windows import WINDOWS

needs_file_size_limit = pytest.mark.skipif(WINDOWS, reason=skips.NO_FILE_SIZE_LIMIT)
moves_an_open_file = pytest.mark.skipif(WINDOWS, reason=skips.NO_MOVING_OPEN_FILES)
needs_sigterm = pytest.mark.skipif(WINDOWS, reason=skips.NO_SIGTERM)
needs_pseudo_terminal = pytest.mark.skipif(WINDOWS, reason=skips.NO_PSEUDO_TERMINAL)


def slow_but_for(quick, cases):
    """The cases, each marked `slow` unless it is among the quick ones."""
    assert all(case in cases for case in quick)
    return [case if case in quick else pytest.param(case, marks=pytest.mark.slow) for case in cases]
