"""What a labelled track gives a fit: its moments, their weights, and the layouts that agree."""

from dataclasses import replace

import numpy as np
import pytest

from stnlive.detection.adaptive import probabilities, weights_of
from stnlive.protocol.detection import DetectorConfig, Priors
from stnlive.recordings.trajectory import Trajectory
from stnlive.study.calibration.examples import (
    FittedTrack,
    chosen_profiles,
    examples_of,
    profiles_of,
)
from stnlive.study.truth import Truth
from tests.support.tracks import layered, track_of

# The entry is at row 5, and the exit at row 10 of 13.
SITES = layered((3, "vmnr"), (-2, "white"), depths_mm=np.arange(8, -5, -1))
CROSSED = Truth(3, None, -2)


def examples(truth, *lengths, weight=1.0):
    """Return the examples of the whole track, and then of its beginnings of these lengths."""
    whole, *beginnings = (track_of(SITES[:length]).profile() for length in (None, *lengths))
    return examples_of(FittedTrack("", truth, whole, tuple(beginnings), weight), Priors())


def agreeing(example):
    return None if example.agrees is None else np.argwhere(example.agrees).tolist()


def test_a_track_gives_itself_and_four_different_beginnings():
    whole, beginnings = profiles_of(SITES, seed=0)
    assert len(whole) == 13
    assert len({len(profile) for profile in beginnings} - {13}) == len(beginnings) == 4
    assert {profile.depth_mm[0] for profile in beginnings} == {8}
    assert profiles_of(SITES[:1], seed=0) is None


def test_the_whole_track_weighs_as_two_beginnings_and_all_add_up_to_the_tracks_weight():
    weights = [example.weight for example in examples(CROSSED, 5, 7, 9, 11, weight=0.6)]
    assert weights == pytest.approx([0.2, 0.1, 0.1, 0.1, 0.1])


def test_a_beginning_is_labelled_with_the_borders_that_it_has_reached():
    found = [agreeing(example) for example in examples(CROSSED, 5, 6, 10, 11)]
    assert found == [[[5, 10]], None, [[5, 6]], [[5, 10]], [[5, 10]]]


def test_a_border_that_is_not_settled_may_lie_wherever_it_can():
    (open_exit,) = examples(replace(CROSSED, exit_known=False))
    (open_entry,) = examples(replace(CROSSED, entry_known=False), 10)
    possible = np.argwhere(open_exit.terms.is_possible).tolist()
    assert agreeing(open_exit) == [rows for rows in possible if rows[0] == 5]
    assert agreeing(open_entry) == [rows for rows in possible if rows[1] == 10]
    assert min(len(agreeing(open_exit)), len(agreeing(open_entry))) > 3


@pytest.mark.parametrize(
    "truth", [replace(CROSSED, entry_known=False, exit_known=False), Truth(-2, None, 3)]
)
def test_labels_that_say_nothing_or_cannot_hold_give_no_example(truth):
    assert examples(truth) == []


def test_of_several_electrodes_the_one_with_an_stn_is_fitted_and_of_another_target_none():
    trajectory = Trajectory("LT1", 24_000, (), [])
    quiet = layered(depths_mm=np.arange(8, -1, -1))

    def site_count(tracks, **config):
        profiles = chosen_profiles(DetectorConfig(**config), trajectory, tracks)
        return profiles and len(profiles[0])

    assert site_count({"Lateral": quiet}) == 9
    assert site_count({"Lateral": quiet, "Central": SITES}) == 13
    assert site_count({"Central": SITES}, target="gpi") is None


def test_a_track_that_starts_inside_is_fitted_as_the_detector_judges_it():
    track = track_of(layered((3, "vmnr"), depths_mm=np.arange(2.5, 0, -0.25)))
    fitted = FittedTrack("", Truth(2.5, None, None), track.profile(), ())
    (example,) = examples_of(fitted, Priors())
    _, no_stn = probabilities(example.terms, weights_of(DetectorConfig()))
    assert 1 - no_stn == pytest.approx(track.estimate(final=True).stn_probability, abs=1e-3)
