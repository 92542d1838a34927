import numpy as np

from stnlive.detection.memory import remembered


def test_only_the_same_values_shape_and_type_are_remembered():
    calls = []
    transposed = remembered(lambda array: calls.append(array) or array.T)
    first = np.arange(6, dtype=np.int32).reshape(2, 3)
    others = [first + 1, first.reshape(3, 2), first.view(np.float32), first.T]
    for array in [first, first.copy(), *others]:
        np.testing.assert_array_equal(transposed(array), array.T, strict=True)
    assert len(calls) == 1 + len(others)
