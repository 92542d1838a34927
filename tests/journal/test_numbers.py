"""A packed table gives back the very numbers, in few bytes."""

import zlib

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from stnlive.journal.numbers import PackedNumbers

SHAPES = st.tuples(st.integers(0, 12), st.integers(1, 4))
ROUNDED = st.integers(-(10**7), 10**7).map(lambda count: count / 1_000) | st.just(np.nan)


@given(arrays(float, SHAPES, elements=ROUNDED) | arrays(float, SHAPES))
def test_any_table_comes_back(table):
    np.testing.assert_array_equal(PackedNumbers.of(table).table(), table, strict=True)


def test_the_stored_form_is_known():
    # The steps 5, -1005 and 1000, with the sign in the lowest bit, are 10, 2009 and 2000.
    low_bytes, next_bytes, missing = [10, 217, 208], [0, 7, 7], [0b0010_0000]
    stored = zlib.compress(bytes(low_bytes + next_bytes + [0] * 18 + missing))
    packed = PackedNumbers(rows=3, columns=1, is_scaled=True, deflated=stored)
    np.testing.assert_array_equal(packed.table(), [[0.005], [-1.0], [np.nan]])


def test_rounded_numbers_take_about_a_byte_each():
    table = np.random.default_rng(0).normal(0, 0.05, (1_000, 5)).round(3)
    assert len(PackedNumbers.of(table).deflated) < 1.3 * table.size
