"""Where beta is called strongest."""

import math

import numpy as np
import pytest

from stnlive.planning.beta import (
    CHANCE,
    SiteBeta,
    median_beta,
    site_beta,
    strongest_level,
    strongest_site_mm,
)
from tests.support.lfp import shown_lfp


def sites(*powers, has_rhythm=True, is_flagged=False, log_variance=1e-4):
    return [SiteBeta(mm, x, log_variance, has_rhythm, is_flagged) for mm, x in enumerate(powers)]


def test_a_flat_band_of_18_hz_has_72_independent_powers_in_4_s():
    assert site_beta(shown_lfp("micro", 0, 50), 0).log_variance == pytest.approx(1 / 72)


@pytest.mark.parametrize(("peak_hz", "has_rhythm"), [(None, False), (9, False), (20, True)])
def test_only_a_peak_in_the_band_is_a_rhythm(peak_hz, has_rhythm):
    assert site_beta(shown_lfp("micro", 0, 50, peak_hz), 0).has_rhythm == has_rhythm


@pytest.mark.parametrize(("t", "strongest"), [(2.75, None), (2.8, 1)])
def test_the_limit_is_students_t(t, strongest):
    # The logs have an SD of 1 and 4 degrees of freedom, for which tables give 2.776.
    logs = np.array([-1, 0, 1])
    levels = [sites(*np.exp(logs)), sites(*np.exp(logs + t * math.sqrt(2 / 3)))]
    assert strongest_level(levels) == strongest


@pytest.mark.parametrize(
    "levels",
    [
        [sites(55.6, 55.6, log_variance=1 / 72), sites(54.6, 54.6, log_variance=1 / 72)],
        [sites(900, 900, has_rhythm=False), sites(100, 100)],
        [sites(900, 900, is_flagged=True), sites(100, 100), sites(100, 100)],
        [sites(900), sites(100, 100)],
        [sites(900, 900), []],
    ],
    ids=["within noise", "no rhythm", "flagged", "one site", "no rival"],
)
def test_no_level_is_the_strongest(levels):
    assert strongest_level(levels) is None


def test_a_flagged_site_ranks_nothing():
    level = [*sites(100, 120), SiteBeta(0.5, 9_000, 1e-4, True, True)]
    assert median_beta(level, -1, 2) == 110
    assert strongest_site_mm(level) == 1
    assert strongest_level([level, sites(900, 950)]) == 1


def test_a_lone_peak_is_no_strongest_site():
    assert (
        strongest_site_mm([*sites(5, 5, 5, has_rhythm=False), SiteBeta(1.5, 90, 0, True, False)])
        is None
    )


@pytest.mark.parametrize("sites_a_level", [2, 5])
@pytest.mark.parametrize("levels", [2, 4])
def test_equal_levels_seldom_have_a_strongest_and_a_fourfold_one_mostly_is(levels, sites_a_level):
    def called(ratio):
        logs = np.random.default_rng(0).normal(0, 0.2, (600, levels, sites_a_level))
        logs[:, 0] += math.log(ratio)
        return [strongest_level([sites(*x) for x in track]) for track in np.exp(logs).tolist()]

    # Two equal levels reach the limit, and 600 tracks leave an SD of 0.009.
    assert np.mean([level is not None for level in called(1)]) < CHANCE + 0.015
    assert np.mean([level == 0 for level in called(4)]) > 0.85
