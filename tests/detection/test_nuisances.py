"""Each nuisance on real, spliced signal. These guard behaviour; the benchmarks measure it."""

from functools import cache

import pytest

from benchmarks.labelled import nuisances
from benchmarks.labelled.recipes import Recipe
from stnlive.protocol.detection import DetectorConfig
from stnlive.study.evaluation.metrics import measure
from stnlive.study.evaluation.playback import play_track, summarise_track
from tests.support.marks import slow_but_for


@cache
def played(name, case):
    trajectory, truth = Recipe("nuisance", "tuning", nuisances.CASES.index(case), name).make()
    return truth, play_track(summarise_track(trajectory), DetectorConfig())


@pytest.mark.usefixtures("recordings")
@pytest.mark.parametrize(
    "name",
    slow_but_for(["speech"], [*(n.__name__ for n in nuisances.TUNED_ON), "way_back"]),
)
def test_a_nuisance_neither_makes_an_stn_nor_moves_one(name):
    metrics = measure([played(name, "nigra_gap"), played(name, "no_stn")])
    assert metrics["shown_early"].value == metrics["stn_entry_invented"].value == 0
    assert metrics["stn_entry_mean_mm"].value <= 0.7
    assert metrics["stn_exit_mean_mm"].value <= 0.7
