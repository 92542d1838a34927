"""The signal's stream: its choice, unit and band, its lost samples, and a sender that goes."""

import numpy as np
import pytest

from stnlive.core.errors import StnliveError
from stnlive.protocol.acquisition import TrajectoryStart
from stnlive.settings.lsl import LslSettings
from stnlive.sources.live import check
from stnlive.sources.lsl.band import SpikeBand
from stnlive.sources.lsl.clock import Run, SampleClock
from stnlive.sources.lsl.streams import Description
from tests.support.fake_lsl import RATE_HZ, Amplifier, Drive, Outlet, Rig
from tests.support.marks import slow_but_for


def missing(site):
    return int(np.isnan(site.signal(1)).sum())


def starts(rig):
    return [event for event in rig.events if isinstance(event, TrajectoryStart)]


@pytest.mark.parametrize("jitter_s", [0, 0.001, 0.02])
def test_each_sample_arrives_once_and_in_place(network, connect, jitter_s):
    amplifier, drive = Amplifier(network), Drive(network)
    Outlet(network, "eeg", [("Cz", "uV")], rate_hz=1_000)
    amplifier.jitter_s = jitter_s
    rig = connect().descend(drive, -10, -9.5, 0.25, seconds=4)
    sites = rig.finish()
    assert [site.depth_mm for site in sites] == [10, 9.5, -0.25]
    assert [electrode.name for electrode in starts(rig)[0].electrodes] == ["Central", "Lateral"]
    for site in sites:
        assert (missing(site), site.signal_lost) == (0, False)
        assert len(site.signal(2)) > 3 * RATE_HZ
        amplifier.assert_sent(site)


@pytest.mark.parametrize(
    ("unit", "gain", "settings"),
    [
        *((unit, 1, {}) for unit in ("microvolts", "µV", "μV", "UV", "-6")),
        *(("mV", 1e-3, {}), ("Volts", 1e-6, {}), ("0", 1e-6, {}), ("nV", 1e3, {})),
        *(("counts", 4, {"uv_per_count": 0.25}), ("V", 4, {"uv_per_count": 0.25})),
    ],
)
def test_the_unit_gives_microvolts(network, connect, unit, gain, settings):
    amplifier, drive = Amplifier(network, unit=unit), Drive(network)
    amplifier.gain = gain
    (site,) = connect(**settings).descend(drive, -5).finish()
    assert site.signal(1).std() == pytest.approx(10, rel=0.02)


def test_a_level_that_no_brain_has_is_shown(network, connect):
    Amplifier(network, unit="mV")
    drive = Drive(network)
    assert "see uv_per_count" in connect().descend(drive, -5).status.detail


@pytest.mark.parametrize(("unit", "doubted"), [("uV", False), ("mV", True), ("nV", True)])
def test_a_moving_drive_does_not_decide_the_scale(unit, doubted):
    samples = np.random.default_rng(0).normal(0, 10, (RATE_HZ, 1))
    samples[RATE_HZ // 4 : 3 * RATE_HZ // 4] *= 300
    band = SpikeBand(Description("amplifier", RATE_HZ, ("E1",), (unit,), True), LslSettings())
    band.take(Run(0, samples))
    assert bool(band.doubt) == doubted


@pytest.mark.parametrize("band", ["wide", "spike"])
def test_slow_waves_are_filtered_out_even_if_not_announced(network, connect, band):
    amplifier, drive = Amplifier(network), Drive(network)
    amplifier.added = lambda times_s: 3_000 + 400 * np.sin(2 * np.pi * 17 * times_s)
    rig = connect(band=band).descend(drive, -5)
    amplifier.to_drop = 5_000
    (site,) = rig.run(2).finish()
    assert missing(site) >= 5_000
    assert 5 < np.nanstd(site.signal(1)) < 10.5
    assert np.nanmax(np.abs(site.signal(1))) < 60


@pytest.mark.parametrize(
    ("options", "settings", "cause"),
    [
        ({"unit": ""}, {}, "--uv-per-count.*states none"),
        ({"unit": "a.u."}, {}, "--uv-per-count.*'a.u.'"),
        ({"rate_hz": 1_000}, {"stream": "amplifier"}, "is at 1000 Hz"),
        ({"labels": [f"c{n}" for n in range(96)]}, {}, "96 channels.*--electrodes"),
        ({}, {"electrodes": ["Medial"]}, "no single channel 'Medial'.*1 Central, 2 Lateral"),
        ({}, {"electrodes": [3]}, "no single channel 3"),
        ({}, {"electrodes": [1, "central"]}, "twice"),
    ],
)
def test_a_stream_that_cannot_be_read_is_refused(network, connect, options, settings, cause):
    Amplifier(network, **options)
    with pytest.raises(StnliveError, match=cause):
        connect(**settings)


def test_two_matching_streams_are_refused_until_one_is_chosen(network, connect):
    Amplifier(network, "left")
    Amplifier(network, "right", labels=("A", "B", "C"))
    drive = Drive(network)
    with pytest.raises(StnliveError, match=r"2 streams match the signal.*'left'.*'right'"):
        connect()
    rig = connect(stream="id of right", electrodes=["c", 1], names={1: "Medial"}).descend(drive, -5)
    assert [(e.id, e.name) for e in starts(rig)[0].electrodes] == [(1, "Medial"), (3, "C")]


def test_a_later_rival_is_shown_but_never_by_name(network, connect):
    amplifier, drive = Amplifier(network), Drive(network)
    rig = connect().descend(drive, -5)
    Amplifier(network, "Patient 12")
    Amplifier(network, "Patient 13")
    assert "a second stream matches" in rig.run(2).status.detail
    amplifier.closed = True
    assert (rig.run(2).status.state, "2 streams match" in rig.status.detail) == ("fault", True)
    assert "Patient" not in rig.details
    amplifier.assert_sent(*rig.finish())


@pytest.mark.parametrize("count", [1, 7, 30, 480, 30_000])
def test_with_exact_stamps_a_loss_is_found_to_the_sample(network, connect, count):
    amplifier, drive = Amplifier(network), Drive(network)
    settings = {"clock_step_ms": 0} if count < RATE_HZ / 1000 else {}
    rig = connect(**settings).descend(drive, -5)
    amplifier.to_drop = count
    sites = rig.run(5).finish()
    # One that outlasts the drive's reading ends the site instead of leaving a hole.
    assert missing(sites[0]) == count or (count > RATE_HZ / 2 and sites[0].signal_lost)
    assert "samples were lost" in rig.status.detail
    for site in sites:
        amplifier.assert_sent(site)


@pytest.mark.parametrize(("jitter_s", "lost_s"), [(0.001, 0.02), (0.005, 0.02), (0.02, 0.2)])
def test_a_loss_is_found_through_jitter(network, connect, jitter_s, lost_s):
    amplifier, drive = Amplifier(network), Drive(network)
    amplifier.jitter_s = jitter_s
    rig = connect().descend(drive, -5)
    amplifier.to_drop = round(lost_s * RATE_HZ)
    (site,) = rig.run(3).finish()
    assert missing(site) / RATE_HZ == pytest.approx(lost_s, abs=jitter_s)


@pytest.mark.parametrize("jitter_s", [0, 0.002])
@pytest.mark.parametrize("stall_s", [0.1, 1.2])
def test_a_stall_is_no_loss(network, connect, jitter_s, stall_s):
    amplifier, drive = Amplifier(network), Drive(network)
    amplifier.jitter_s = jitter_s
    rig = connect().descend(drive, -5)
    amplifier.stalled = True
    rig.run(stall_s)
    amplifier.stalled = False
    (site,) = rig.run(3).finish()
    assert (missing(site), site.signal_lost) == (0, False)
    amplifier.assert_sent(site)


@pytest.mark.parametrize("jitter_s", [0, 0.002])
@pytest.mark.parametrize("ppm", [-200, 200])
@pytest.mark.slow
def test_a_crystals_drift_is_no_loss(network, connect, jitter_s, ppm):
    amplifier, drive = Amplifier(network), Drive(network)
    amplifier.jitter_s, amplifier.true_hz = jitter_s, RATE_HZ * (1 + ppm / 1e6)
    (site,) = connect().descend(drive, -5, seconds=20).finish()
    assert (missing(site), site.signal_lost) == (0, False)


@pytest.mark.parametrize("true_hz", [22_000, 30_000])
@pytest.mark.slow
def test_a_wrong_rate_is_never_passed_over(network, connect, true_hz):
    amplifier, drive = Amplifier(network), Drive(network)
    amplifier.jitter_s, amplifier.true_hz = 0.001, true_hz
    rig = connect().descend(drive, -5, seconds=15)
    assert all(status.troubled for status in rig.statuses[-200:])


def test_samples_that_are_no_numbers_are_a_gap(network, connect):
    amplifier, drive = Amplifier(network), Drive(network)
    rig = connect(band="wide").descend(drive, -5)
    amplifier.gain = np.nan
    rig.run(0.2)
    amplifier.gain = 1
    (site,) = rig.run(2).finish()
    assert 0.2 <= missing(site) / RATE_HZ < 0.4
    assert np.isfinite(site.signal(1)[-RATE_HZ:]).all()


@pytest.mark.parametrize("mishap", ["closed", "unplugged"])
def test_a_sender_that_goes_is_a_fault_and_its_successor_is_taken(network, connect, mishap):
    amplifier, drive = Amplifier(network), Drive(network)
    rig = connect().descend(drive, -5)
    setattr(amplifier, mishap, True)
    assert rig.run(1.6).status.state == "fault"
    drive.send(-4)
    successor = Amplifier(network, ahead_s=-900)
    assert rig.run(8).status.state == "recording"
    before, after = rig.finish()
    assert [(s.depth_mm, s.signal_lost) for s in (before, after)] == [(5, True), (4, False)]
    assert len(starts(rig)) == 1
    successor.assert_sent(after)


@pytest.mark.parametrize("change", [{"labels": ("Lateral", "Central")}, {"rate_hz": 30_000}])
@pytest.mark.parametrize("resumed", [False, True])
def test_other_channels_or_another_rate_begin_a_new_trajectory(network, connect, change, resumed):
    amplifier, drive = Amplifier(network), Drive(network)
    rig = connect().descend(drive, -5)
    amplifier.closed = True
    Amplifier(network, **change)
    rig = connect(rig.case.state) if resumed else rig.run(4)
    assert rig.descend(drive, -4).finish()[-1].trajectory == "T2"


def test_a_resumed_source_goes_on_with_its_trajectory(network, connect):
    Amplifier(network)
    drive = Drive(network)
    first = connect().descend(drive, -5)
    assert starts(connect(first.case.state).descend(drive, -4)) == starts(first)


def checked(network, **settings):
    rig = Rig(network, **settings)
    return check.examine(rig.device, check.listen(rig.device, rig.tick), rig.settings)


def test_the_check_shows_what_is_streamed(network):
    Amplifier(network)
    result = checked(network, band="spike", depth_stream="typed")
    assert result.problems == []
    assert result.lines[1].split() == ["1", "Central", "Central", "24000", "10.0"]
    assert {"Depth   to be typed", "Scale   1 uV per count"} <= set(result.lines)


def test_the_check_names_what_is_missing(network):
    with pytest.raises(StnliveError, match="no stream matches the signal"):
        checked(network)
    Amplifier(network)
    assert checked(network).problems == ["no depth: its stream is not found"]


def released(clock, stamps_s, pull=480):
    """The numbers of the samples that the clock lets through, and its runs."""
    numbers = np.arange(len(stamps_s))[:, None]
    runs = [
        run
        for at in range(0, len(stamps_s), pull)
        for run in clock.push(numbers[at : at + pull], stamps_s[at : at + pull])
    ]
    return np.concatenate([run.samples[:, 0] for run in runs]), runs


@pytest.mark.parametrize("pull", [480, 7_001])
@pytest.mark.parametrize("repeated_s", [0.02, 1, 10])
def test_samples_that_are_stamped_again_are_dropped_and_leave_a_hole(repeated_s, pull):
    times_s, repeated = np.arange(12 * RATE_HZ) / RATE_HZ, round(repeated_s * RATE_HZ)
    at = 10 * RATE_HZ
    stamps_s = np.r_[times_s[:at], times_s[at - repeated :]]
    numbers, runs = released(clock := SampleClock(RATE_HZ), stamps_s, pull)
    np.testing.assert_array_equal(stamps_s[numbers], times_s)
    assert clock.dropped_samples == repeated
    assert runs[-1].first_tick + len(runs[-1].samples) > len(times_s)


def test_a_player_that_pushes_its_file_again_flags_the_site_and_says_so(network, connect):
    amplifier, drive = Amplifier(network), Drive(network)
    rig = connect().descend(drive, -5, -4, seconds=3)
    whole = np.concatenate(amplifier.made)
    amplifier.push(whole, network.now_s - np.arange(len(whole), 0, -1) / RATE_HZ - 0.001)
    assert "stamped in the past" in rig.run(1).status.detail
    site = rig.finish()[-1]
    assert len(site.signal(1)) < 4 * RATE_HZ
    assert missing(site) > 0


@pytest.mark.parametrize("ppm", slow_but_for([100], [-100, 4, 20, 100]))
def test_a_clock_that_is_corrected_in_steps_shows_no_loss(ppm):
    device_s = np.arange(60 * 30_000) / 30_000
    stamps_s = device_s + device_s // 5 * 5 * ppm / 1e6
    numbers, _ = released(clock := SampleClock(30_000), stamps_s)
    assert (clock.lost_ticks, clock.dropped_samples, len(numbers)) == (0, 0, len(stamps_s))


@pytest.mark.parametrize("band", ["wide", "spike"])
@pytest.mark.parametrize("uv_per_count", [None, 0.5])
def test_padded_zeros_are_holes(band, uv_per_count):
    counts = np.random.default_rng(0).normal(0, 20, (2 * RATE_HZ, 2))
    counts = counts if uv_per_count is None else counts.round()
    is_padding = np.arange(len(counts)) % (RATE_HZ // 10) >= RATE_HZ // 10 - 120
    counts[is_padding, 0] = 0
    stream = Description("amplifier", RATE_HZ, ("E1", "E2"), ("uV", "uV"), True)
    spike_band = SpikeBand(stream, LslSettings(band=band, uv_per_count=uv_per_count))
    passed = np.zeros(counts.shape, bool)
    for at in range(0, len(counts), 2_000):
        for block in spike_band.take(Run(at, counts[at : at + 2_000])):
            passed[block.first_tick : block.end_tick, block.electrode_id - 1] = True
    assert not passed[is_padding, 0].any()
    assert passed[:, 0].mean() > 0.7
    assert passed[RATE_HZ // 10 : -10, 1].all()


@pytest.mark.parametrize(
    ("labels", "wanted", "taken", "warned"),
    [
        (("128", "129"), [128], ["128"], False),
        (("2", "3"), [2, 3], ["2", "3"], False),
        (("1", "2"), [2], ["2"], False),
        (("0", "1"), [1], ["0"], True),
    ],
)
def test_a_label_may_be_a_number(caplog, labels, wanted, taken, warned):
    stream = Description("amplifier", RATE_HZ, labels, ("uV", "uV"), True)
    assert list(SpikeBand(stream, LslSettings(electrodes=wanted)).labels.values()) == taken
    assert ("For the one labelled '1', give 2" in caplog.text) == warned
