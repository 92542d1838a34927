"""Marks for the cases of a parametrized test."""

import pytest


def slow_but_for(quick, cases):
    """The cases, each marked `slow` unless it is among the quick ones."""
    assert set(quick) <= set(cases)
    return [case if case in quick else pytest.param(case, marks=pytest.mark.slow) for case in cases]
