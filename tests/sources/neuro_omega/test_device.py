"""The bridge against the fake library, through ctypes, with each quirk and fault of the device."""

import numpy as np
import pytest

from stnlive.protocol.acquisition import Chunk, SiteEnd, TrajectoryStart
from stnlive.settings.bridge import BridgeSettings
from stnlive.simulators.fake_device import Fault
from tests.support.device import RATE_HZ, Rig, assert_delivered, noise_track, place
from tests.support.marks import slow_but_for

DEPTHS_MM = [10.0, 9.95, 2.254, -0.003, 0.5]
QUIRKS = [
    {},
    {"no_data_code": -7},
    {"no_data_code": 0},
    {"no_data_code": 8},
    {"connecting_polls": 400},
    {"polls_per_channel": 40},
    {"first_tick": 2**32 - RATE_HZ},
    {"first_tick": 2**31 - RATE_HZ},
    {"late_ms": 350},
    {"depth_lag_ms": 150},
    {"motor_stamps": False},
    {"depth_during_move": False, "move_ms": 2000},
]


def recorded(track, site, electrode_id):
    return next(s.samples for s in track.sites[site].load() if s.electrode_id == electrode_id)


@pytest.mark.parametrize(
    "behaviour",
    slow_but_for([{}, {"depth_lag_ms": 150}], QUIRKS),
    ids=str,
)
def test_every_sample_arrives_at_its_depth_and_none_from_a_move(rig, behaviour):
    track = noise_track(DEPTHS_MM)
    bridge = rig(track, **behaviour)
    bridge.run(60, lambda: sum(isinstance(e, SiteEnd) for e in bridge.events) == len(DEPTHS_MM))
    assert_delivered(bridge.sites, track)
    assert bridge.events[0].electrodes == track.electrodes
    assert {status.state for status in bridge.statuses} == {"connecting", "moving", "recording"}


def test_the_leak_check_can_fail(rig):
    bridge = rig(noise_track(DEPTHS_MM), settings={"depth_lag_s": 0}, depth_lag_ms=150)
    assert bridge.run_to(2.254).sites[0].leaked


def test_chunks_hold_100_ms_of_all_electrodes_in_the_devices_scale(rig):
    chunks = rig(noise_track([10, 9])).run_to(9).sites[0].chunks
    assert {chunk.samples.shape for chunk in chunks[:-1]} == {(2, 4400)}
    assert chunks[0].dtype == "int16"
    assert chunks[0].uv_per_count == pytest.approx((1.9073, 1.9073), abs=1e-4)


def test_depth_is_counted_from_the_target_setting(rig):
    bridge = rig(noise_track([10, 9]), settings={"target_mm": 15}).run(7)
    assert [site.depth_mm for site in bridge.sites] == [0, -1]


def test_a_site_ends_in_the_poll_that_sees_the_move(rig):
    bridge = rig(noise_track([10, 9]), late_ms=300).run_to(10)
    bridge.run(5, lambda: bridge.acquirer.status.state == "moving")
    assert isinstance(bridge.events[-1], SiteEnd)


@pytest.mark.parametrize("motor_stamps", [True, False])
def test_jitter_opens_no_site(rig, motor_stamps):
    bridge = rig(noise_track([10, 9.9], seconds=5), jitter_um=20, motor_stamps=motor_stamps).run(17)
    assert [site.depth_mm for site in bridge.sites] == pytest.approx([10, 9.9], abs=0.011)
    assert all(len(site.signal(1)) > 5 * RATE_HZ and not site.leaked for site in bridge.sites)


def test_a_creeping_drive_leaks_nothing_even_without_motor_stamps(rig):
    bridge = rig(noise_track([10, 9.8]), move_ms=5000, motor_stamps=False).run(13)
    assert [site.depth_mm for site in bridge.sites] == pytest.approx([10, 9.8], abs=0.011)
    assert not bridge.sites[0].leaked


@pytest.mark.parametrize("first_tick", [0, 2**32 - round(1.25 * RATE_HZ)])
def test_lost_samples_leave_a_hole_of_their_size_in_that_electrode_only(rig, first_tick):
    track = noise_track([10, 9])
    bridge = rig(track, [Fault("lost", 0, 0.5, 0.123, electrode_id=2)], first_tick=first_tick)
    site = bridge.run_to(9).sites[0]
    expected = recorded(track, 0, 2).astype(float)
    expected[22_000 : 22_000 + 123 * 44] = np.nan
    np.testing.assert_array_equal(place(expected, site.signal(2)), expected)
    assert not np.isnan(site.signal(1)).any()
    assert site.signal_lost is False


def test_a_lost_end_is_flagged(rig):
    bridge = rig(noise_track([10, 9]), [Fault("lost", 0, 0.7, 0.8)]).run_to(9)
    assert bridge.sites[0].signal_lost is True


def test_an_unused_electrode_is_left_out(rig):
    faults = [Fault("lost", 0, -1, 99, electrode_id=1)]
    bridge = rig(noise_track([10, 9], seconds=2), faults).run_to(9)
    assert [electrode.name for electrode in bridge.events[0].electrodes] == ["Lateral"]
    assert bridge.sites[0].signal_lost is False


def test_an_electrode_that_falls_silent_is_reported_and_costs_the_others_nothing(rig):
    track = noise_track([10, 9, 8])
    bridge = rig(track, [Fault("lost", 0, 0.5, 3.8, electrode_id=1)]).run(10)
    for index, site in enumerate(bridge.sites):
        expected = recorded(track, index, 2)
        np.testing.assert_array_equal(place(expected, site.signal(2)), expected)
    assert [site.signal_lost for site in bridge.sites] == [True, False, False]
    assert [len(site.signal(1)) > 0 for site in bridge.sites] == [True, False, True]
    assert "no signal from Central" in bridge.details


def test_an_electrode_that_comes_on_late_is_reported(rig):
    faults = [Fault("lost", 0, -1, 3.5, electrode_id=1)]
    bridge = rig(noise_track([10, 9], seconds=3), faults).run_to(9)
    assert "electrode 1 came on late, and is not in this trajectory" in bridge.details


def test_a_trajectory_whose_electrodes_are_all_silent_is_a_fault(rig):
    faults = [Fault("lost", 0, -1, 3, electrode_id=1), Fault("lost", 0, 2.5, 9, electrode_id=2)]
    status = rig(noise_track([10], seconds=6), faults).run(7).acquirer.status
    assert (status.state, status.detail) == (
        "fault",
        "no signal from any electrode of this trajectory",
    )


def test_chosen_electrodes_are_kept_even_if_unlisted(rig):
    settings = {"electrodes": [2, 4], "names": {4: "Posterior"}}
    bridge = rig(noise_track([10, 9]), settings=settings).run_to(9)
    assert [(e.id, e.name) for e in bridge.events[0].electrodes] == [
        (2, "Lateral"),
        (4, "Posterior"),
    ]
    assert {e.electrodes for e in bridge.events if isinstance(e, Chunk)} == {(2,)}
    assert "no signal from Posterior" in bridge.details


def test_a_channel_listed_very_late_is_still_read(rig):
    bridge = rig(
        noise_track([10], seconds=8), settings={"electrodes": [1, 2]}, polls_per_channel=90
    )
    bridge.run(14)
    assert len(bridge.sites[0].signal(2)) > RATE_HZ


def test_no_chosen_electrode_is_listed(rig):
    bridge = rig(noise_track([10]), settings={"electrodes": [5]}).run(12)
    assert bridge.acquirer.status.state == "fault"
    assert "lists no SPK channel" in bridge.acquirer.status.detail


@pytest.mark.parametrize(
    ("fault", "detail"),
    [
        (Fault("cable", 0, 1, 2), "the link to the device is down"),
        (Fault("cable", 0, 1, 13), "the device does not answer"),
        (Fault("reboot", 0, 1, 2), "the link to the device is down"),
        (Fault("freeze", 0, 1, 2), "the device sends no signal"),
        (Fault("freeze", 0, 1, 8), "the device sends no signal"),
        (Fault("lost", 0, 1, 2), "the device sends no signal"),
        (Fault("no_drive", 0, 1, 2), "no drive"),
    ],
    ids=lambda value: getattr(value, "kind", ""),
)
def test_an_outage_is_shown_and_flagged_and_the_trajectory_goes_on(rig, fault, detail):
    track = noise_track([10, 9], seconds=fault.seconds + 6, electrodes=(1,))
    bridge = rig(track, [fault]).run_to(9).run(1)
    assert [(site.depth_mm, site.signal_lost) for site in bridge.sites] == [
        (10, True),
        (10, False),
        (9, None),
    ]
    assert sum(isinstance(event, TrajectoryStart) for event in bridge.events) == 1
    assert not any(site.leaked or np.isnan(site.signal(1)).any() for site in bridge.sites)
    faults = [status for status in bridge.statuses if status.state == "fault"]
    assert any(status.detail.startswith(detail) for status in faults)
    assert {status.depth_mm for status in faults} == {None}


def test_a_move_during_an_outage_gets_no_signal_a_wrong_depth(rig):
    track = noise_track([10, 9], seconds=5, electrodes=(1,))
    before, after = rig(track, [Fault("cable", 0, 4, 3)]).run(17).sites
    assert (before.depth_mm, after.depth_mm) == (10, 9)
    tail = recorded(track, 1, 1)[-RATE_HZ:]
    np.testing.assert_array_equal(place(tail, after.signal(1)), tail)


def test_a_held_up_bridge_catches_up_from_the_devices_buffer(rig):
    track = noise_track([10], seconds=6)
    bridge = rig(track).run_to(10)
    bridge.hold_up(4)
    assert_delivered(bridge.run(3).sites, track)


def test_a_buffer_overrun_is_a_hole(rig):
    bridge = rig(noise_track([10], seconds=25, electrodes=(1,))).run_to(10).run(1)
    bridge.hold_up(22)
    missing = np.isnan(bridge.run(1).sites[0].signal(1)).sum()
    assert missing / RATE_HZ == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("motor_stamps", [True, False])
def test_a_move_missed_while_held_up_leaks_nothing(rig, motor_stamps):
    bridge = rig(noise_track([10, 9, 10], seconds=2), motor_stamps=motor_stamps).run_to(10).run(1)
    bridge.hold_up(6)
    assert [(s.depth_mm, s.signal_lost, s.leaked) for s in bridge.run(3).sites] == [
        (10, True, False),
        (10, False, False),
    ]


@pytest.mark.parametrize("offset_s", [-5, 5, 3000])
def test_signal_stamped_by_another_clock_is_refused(rig, offset_s):
    bridge = rig(noise_track([10], seconds=5), stamp_offset_ticks=offset_s * RATE_HZ).run(5)
    assert bridge.events == []
    assert "time stamps do not follow" in bridge.acquirer.status.detail
    assert (
        f"{abs(offset_s)} s {'ahead' if offset_s > 0 else 'behind'}"
        in bridge.acquirer.status.detail
    )


def test_a_wrong_mac_is_reported(plug_in):
    bridge = Rig(plug_in(noise_track([10])), BridgeSettings(), mac="02:00:00:C3:B2:A1").run(12)
    assert bridge.acquirer.status.state == "fault"
    assert "MAC address" in bridge.acquirer.status.detail


@pytest.mark.parametrize(
    ("behaviour", "setting"),
    [({"jitter_um": 200}, "jitter_mm"), ({"move_ms": 70_000}, "motor_stamps")],
)
@pytest.mark.slow
def test_a_drive_that_never_rests_is_a_fault_that_names_the_setting(rig, behaviour, setting):
    seconds = 65 if "jitter_um" in behaviour else 1
    track = noise_track([10] if "jitter_um" in behaviour else [10, 9], seconds, electrodes=(1,))
    status = rig(track, **behaviour).run(65).acquirer.status
    assert status.state == "fault"
    assert setting in status.detail
