"""The depth: from a second stream on another clock, or typed."""

import numpy as np
import pytest

from stnlive.core.errors import StnliveError
from tests.support.fake_lsl import RATE_HZ, Amplifier, Drive

RINGING_UV = 5_000


def depths(rig):
    return [site.depth_mm for site in rig.finish()]


@pytest.mark.parametrize("held_up", [False, True])
@pytest.mark.parametrize("ahead_s", [(0, 0), (86_400, -700), (-0.8, 0.8)])
def test_no_site_holds_a_moves_signal(network, connect, ahead_s, held_up):
    amplifier, drive = Amplifier(network, ahead_s=ahead_s[0]), Drive(network, ahead_s=ahead_s[1])
    rig = connect().descend(drive, -5, seconds=3)
    wait = rig.hold_up if held_up else rig.run
    for reading in (-4.5, -4):
        amplifier.added = lambda times_s: np.full(len(times_s), RINGING_UV)
        wait(0.1)
        drive.send(reading)
        wait(0.3)
        amplifier.added = np.zeros_like
        wait(2.6)
    sites = rig.run(0.1).finish()
    assert [(site.depth_mm, site.signal_lost) for site in sites] == [
        (mm, False) for mm in (5, 4.5, 4)
    ]
    for site in sites:
        assert np.abs(site.signal(1)).max() < 100
        assert len(site.signal(1)) > 2 * RATE_HZ


def test_nothing_is_recorded_before_the_first_depth(network, connect):
    Amplifier(network)
    Drive(network).send(-5)
    rig = connect().run(3)
    assert (rig.events, rig.status.state) == ([], "fault")
    assert "move the drive a little" in rig.status.detail


@pytest.mark.parametrize(
    ("options", "settings", "reading"),
    [
        ({"unit": "µm"}, {"depth_sign": "positive-above"}, 2_500),
        ({}, {"depth_sign": "negative-above", "depth_unit": "um"}, -2_500),
        ({}, {"depth_sign": "negative-above", "target_mm": 15}, 12.5),
        ({"unit": "mm"}, {"depth_sign": "positive-above", "target_mm": 15}, 17.5),
        ({"dtype": "O"}, {"depth_sign": "positive-above"}, "2,5"),
    ],
)
def test_a_reading_becomes_millimetres_above_target(network, connect, options, settings, reading):
    Amplifier(network)
    drive = Drive(network, "drive", **options)
    assert depths(connect(depth_stream="drive", **settings).descend(drive, reading)) == [2.5]


@pytest.mark.parametrize(
    ("names", "unit", "cause"),
    [(["drive"], "", "--depth-sign"), (["drive"], "V", "--depth-unit"), (["drive"] * 2, "", "2 s")],
)
def test_a_depth_with_two_readings_is_refused(network, connect, names, unit, cause):
    Amplifier(network)
    for name in names:
        Drive(network, name, unit)
    with pytest.raises(StnliveError, match=cause):
        connect(depth_stream="drive")


@pytest.mark.parametrize(
    ("reading", "ago_s", "cause"),
    [
        (np.nan, 0, "no number"),
        (-4_000, 0, "see depth_unit"),
        (-4, -1e9, "do not follow LSL's clock"),
        (-4, 1.0, "see depth_lag_s"),
    ],
)
def test_a_depth_that_cannot_be_trusted_marks_its_site(network, connect, reading, ago_s, cause):
    Amplifier(network)
    drive = Drive(network)
    rig = connect().descend(drive, -5, seconds=3)
    drive.send(reading, ago_s)
    first, *_, last = rig.run(1).descend(drive, -3).finish()
    assert cause in rig.details
    assert (first.signal_lost, last.depth_mm, last.signal_lost) == (True, 3, False)


def test_the_wrong_sign_is_shown_at_once_and_soon_refused(network, connect):
    Amplifier(network)
    drive = Drive(network)
    rig = connect().descend(drive, 10)
    assert "see depth_sign" in rig.status.detail
    assert rig.descend(drive, 9, 8, 7, 6).status.state == "fault"
    assert "see depth_sign" in rig.status.detail


@pytest.mark.parametrize("mishap", ["closed", "unplugged"])
@pytest.mark.slow
def test_a_depth_is_not_held_once_its_sender_has_gone(network, connect, mishap):
    Amplifier(network)
    drive = Drive(network)
    rig = connect().descend(drive, -5)
    setattr(drive, mishap, True)
    assert rig.run(4.5).status.state == "fault"
    successor = Drive(network)
    assert rig.run(2).status.state == "fault"
    sites = rig.descend(successor, -4).finish()
    assert [(site.depth_mm, site.signal_lost) for site in sites] == [(5, True), (4, False)]


def test_typed_depths_make_sites_without_the_moves(network, connect):
    amplifier = Amplifier(network)
    rig = connect(depth_stream="typed")
    assert "type the depth" in rig.status.detail
    for line in ("2", "0,5 mm", "−1"):
        amplifier.added = lambda times_s: np.full(len(times_s), RINGING_UV)
        rig.run(2)
        amplifier.added = np.zeros_like
        rig.type_in(line).run(2).type_in("m")
    sites = rig.finish()
    assert [site.depth_mm for site in sites] == [2, 0.5, -1]
    assert max(np.abs(site.signal(1)).max() for site in sites) < 100


def test_a_long_typed_step_must_be_typed_twice(network, connect):
    Amplifier(network)
    rig = connect(depth_stream="typed")
    for line in ("5", "45", "4.5", "1", "1"):
        rig.type_in(line).run(2)
    assert depths(rig) == [5, 4.5, 1]


def test_the_drive_overrules_the_keyboard(network, connect):
    Amplifier(network)
    drive = Drive(network)
    rig = connect().type_in("6").run(2)
    assert "a typed one" in rig.status.detail
    assert depths(rig.descend(drive, -5).type_in("4").run(2)) == [6, 5]
