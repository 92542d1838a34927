import pytest

from tests.support.fuzzing import KINDS, fuzz


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_damaged_file_gives_a_result_or_a_refusal(kind, tmp_path):
    """`fuzz` asserts that the whole file is read, and lets any exception but a refusal through."""
    fuzz(kind, tmp_path, range(10 if kind.endswith(".stnj") else 40))
