"""A few cases of the fault campaign in `benchmarks/faults.py`."""

import pytest

from benchmarks.faults import run_case


@pytest.mark.parametrize("seed", [1, 2, 5])
@pytest.mark.slow
def test_two_faults_change_nothing_in_silence(seed, tmp_path):
    outcome = run_case(seed, tmp_path)
    assert outcome.passed, outcome
