"""What each kind of site needs, as the manual's table gives it."""

from dataclasses import replace

import pytest

from stnlive.detection.cue import CueTracker, Need, need_at
from stnlive.detection.profile import Border, RowInterval, Segmentation
from stnlive.protocol.estimate import Cue
from tests.support.tracks import UNUSABLE, layered, site, track_of

DEPTHS_MM = [6 - step / 2 for step in range(20)]


def found(confidence):
    """An STN from +4 to -1 mm, whose DLOR ends at +2 mm."""
    return Segmentation(Border(4), Border(8, RowInterval(8, 8, confidence)), Border(14))


@pytest.mark.parametrize(
    ("depth_mm", "nrms", "confidence", "need"),
    [
        (5.0, 1.3, "high", Need("listening", 1)),
        (5.0, 1.31, "high", Need("border", 2)),
        (1.0, 2.5, "high", Need("border", 6)),
        (0.5, 2.5, "high", Need("listening", 3)),
        (0.5, 2.5, "low", Need("dlor", 6)),
        (-1.5, 1.0, "high", Need("border", 2)),
        (-2.0, 1.0, "high", Need("listening", 1)),
    ],
)
def test_each_kind_of_site(depth_mm, nrms, confidence, need):
    assert need_at(found(confidence), DEPTHS_MM, DEPTHS_MM.index(depth_mm), nrms) == need


def test_the_first_sites_and_those_at_a_border():
    assert need_at(None, DEPTHS_MM, 0, 3.0) == Need("listening", 1)
    assert need_at(Segmentation(), DEPTHS_MM, 9, 3.0) == Need("border", 2)
    assert need_at(Segmentation(Border(4)), DEPTHS_MM, 4, 1.0) == Need("dlor", 6)
    assert need_at(found("high"), DEPTHS_MM, 14, 1.0) == Need("border", 2)


def reading(seconds, clean_share=1.0):
    """A reading's trace and features cover the last 4 s at most."""
    covered_s = min(seconds, 4)
    summary = site(used_s=covered_s * clean_share)
    return replace(
        summary, seconds=seconds, trace=summary.trace.model_copy(update={"seconds": covered_s})
    )


def cue_at(second, *readings):
    tracker = CueTracker([f"E{n}" for n in range(len(readings))])
    for n, (summary, need) in enumerate(readings):
        assert tracker.cue is None
        tracker.add(f"E{n}", second, summary, need)
    assert tracker.cue.seconds == second
    return "enough" if tracker.cue.enough else (tracker.cue.reason, tracker.cue.electrode)


PLAIN, DLOR = Need("listening", 1), Need("dlor", 6)


@pytest.mark.parametrize(
    ("second", "clean_share", "expected"),
    [
        (5, 1, ("dlor", "E1")),
        (6, 0.97, "enough"),
        (6, 0.96, ("artifact", "E1")),
        (7, 0.85, "enough"),
    ],
)
def test_the_cue_waits_for_the_slowest_electrodes_clean_signal(second, clean_share, expected):
    assert (
        cue_at(second, (reading(second), PLAIN), (reading(second, clean_share), DLOR)) == expected
    )


def test_the_weightiest_reason_is_given():
    needs = [Need("listening", 3), DLOR, Need("border", 2), Need("artifact")]
    for count, need in enumerate(needs, 1):
        readings = [(reading(1), each) for each in needs[:count]]
        assert cue_at(1, *readings) == (need.reason, f"E{count - 1}")


def test_an_artifact_holds_up_the_others_for_8_seconds_but_is_never_enough():
    artifact = UNUSABLE, Need("artifact")
    assert cue_at(7, (reading(7), PLAIN), artifact) == ("artifact", "E1")
    assert cue_at(8, (reading(8), PLAIN), artifact) == "enough"
    assert cue_at(20, artifact, artifact) == ("artifact", "E0")


@pytest.mark.parametrize("reason", ["no_signal", "not_counted"])
def test_an_electrode_that_cannot_count_is_not_waited_for(reason):
    assert cue_at(1, (reading(1), PLAIN), (UNUSABLE, Need(reason))) == "enough"
    assert cue_at(9, (UNUSABLE, Need(reason))) == (reason, None)


def test_enough_stays_enough_and_seconds_are_never_mixed():
    tracker = CueTracker(["A", "B"])
    tracker.add("A", 1, reading(1), PLAIN)
    tracker.add("B", 2, reading(2), PLAIN)
    assert tracker.cue is None
    tracker.add("A", 2, reading(2), PLAIN)
    for name in "AB":
        tracker.add(name, 3, reading(3), DLOR)
    assert tracker.cue == Cue(enough=True, seconds=2)


@pytest.mark.parametrize(
    ("failures", "reason"), [(0, "artifact"), (1, "artifact"), (2, "no_signal")]
)
def test_an_electrode_that_was_unusable_at_the_last_two_sites_is_given_up(failures, reason):
    noisy = replace(UNUSABLE, flags=("transient",))
    track = track_of([*layered(depths_mm=[9, 8]), *[(7 - n, noisy) for n in range(failures)]])
    assert track.provisional(4, noisy).need == Need(reason)
    assert track.provisional(4, UNUSABLE).need == Need("no_signal")
