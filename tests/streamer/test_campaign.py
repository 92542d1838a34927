"""These tests run a few cases of the fault campaign in `benchmarks/faults.py`."""

import pytest

from benchmarks.faults import run_case
from tests.support.marks import needs_file_size_limit, needs_pseudo_terminal


@pytest.mark.parametrize(
    ("seed", "faults"),
    [
        pytest.param(1, "kill worker-1, block log", marks=needs_pseudo_terminal),
        (2, "cut link, cut link"),
        pytest.param(5, "full disk, move journal", marks=needs_file_size_limit),
    ],
)
@pytest.mark.slow
def test_two_faults_change_nothing_in_silence(seed, faults, tmp_path):
    outcome = run_case(seed, tmp_path)
    assert ", ".join(outcome.faults) == faults
    assert outcome.passed, outcome
