"""The constant guess, intervals by patient, and agreement."""

import numpy as np
import pytest

from stnlive.study.evaluation.agreement import agreement_of
from stnlive.study.evaluation.constant import constant_guesses, play_constant
from stnlive.study.evaluation.metrics import Metric, measure
from stnlive.study.evaluation.resampling import PatientResampler
from stnlive.study.truth import Truth


def test_the_constant_guess_is_the_median_of_the_other_patients_alone():
    truths = [Truth(mm, None, -mm, dlor_known=False) for mm in (9, 9, 1, 2)]
    guesses = constant_guesses([*"aabc", "d"], [*truths, Truth(None, None, None)])
    assert guesses[:3] == [(1.5, None, -1.5), (1.5, None, -1.5), (9, None, -9)]


def test_more_tracks_of_the_same_patients_do_not_narrow_an_interval():
    values = np.random.default_rng(0).normal(size=8).tolist()

    def width(patients):
        found = PatientResampler(patients).sum_of_means([values * (len(patients) // 8)])
        return found.high - found.low

    assert width([*"abcdefgh"] * 9) == pytest.approx(width([*"abcdefgh"]))
    assert width(list(map(str, range(72)))) < width([*"abcdefgh"]) / 2
    assert PatientResampler(["a"] * 8).sum_of_means([values]).low is None


def test_bias_and_limits_are_bland_and_altmans():
    found_mm, true_mm = np.random.default_rng(0).normal(3, 1, (2, 20))
    sides = [
        (Truth(a, None, None), Truth(b, None, None)) for a, b in zip(found_mm, true_mm, strict=True)
    ]
    sides.append((Truth(None, None, None), Truth(1, None, None)))
    found = agreement_of(sides, "stn_entry", PatientResampler(list(map(str, range(21)))))
    differences_mm = found_mm - true_mm
    limits_mm = differences_mm.mean() + np.array([-1.96, 1.96]) * differences_mm.std(ddof=1)
    assert found.bias_mm.value == pytest.approx(differences_mm.mean())
    assert [limit.value for limit in found.limits_mm] == pytest.approx(limits_mm)
    assert found.distance_mm.value == pytest.approx(np.abs(differences_mm).mean())
    assert found.disputed == 1


@pytest.mark.parametrize(
    ("truth", "outside"),
    [
        (Truth(3, None, None, dlor_known=False, exit_known=False), 2),
        (Truth(None, None, -2, dlor_known=False, entry_known=False), 3),
        (Truth(None, 1, None, entry_known=False, exit_known=False), 0),
    ],
)
def test_an_unmarked_border_scores_nothing(truth, outside):
    metrics = measure([(truth, play_constant((3, 1, -2), range(5, -5, -1)))])
    assert (metrics["site_sensitivity"].count, metrics["site_specificity"].count) == (0, outside)
    assert metrics["site_accuracy"] == (Metric(1, outside) if outside else Metric(None, 0))
    assert sum(metrics[f"{kind}_mean_mm"].count for kind in ("stn_entry", "stn_exit")) <= 1
