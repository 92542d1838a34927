"""The drive watch and the segmenter alone. Each sample's value tells its tick."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stnlive.protocol.acquisition import Electrode, TrajectoryStart
from stnlive.settings.bridge import BridgeSettings
from stnlive.sources.live.device import DriveReading, SampleBlock, SignalFormat
from stnlive.sources.live.drive import DriveMonitor, Standstill
from stnlive.sources.live.segmenter import EXTRA_SITES, Segmenter
from tests.support.device import Received, received_sites

RATE_HZ = 12_000
SETTINGS = BridgeSettings(rate_hz=RATE_HZ)
START = TrajectoryStart(
    case_id="c", trajectory="T1", rate_hz=RATE_HZ, electrodes=(Electrode(id=1, name="Central"),)
)


def block(first_tick, end_tick):
    return SampleBlock(1, first_tick, (np.arange(first_tick, end_tick) % 30_000).astype(np.int16))


def play(reading_at, seconds, step_s=0.1):
    """The sites, and the most samples that ever waited."""
    drive, segmenter = DriveMonitor(SETTINGS, RATE_HZ), Segmenter(SETTINGS, SignalFormat(RATE_HZ))
    step, events, most = round(step_s * RATE_HZ), [START], 0
    for tick in range(step, seconds * RATE_HZ, step):
        segmenter.push([block(tick - step, tick)])
        stand = drive.update(tick, tick, reading_at(tick / RATE_HZ))
        events += segmenter.record(stand) if stand else segmenter.stop(tick)
        most = max(most, segmenter.waiting_samples)
    return received_sites(events), most


def test_an_hours_stay_gives_two_sites_in_bounded_memory_and_the_next_move_another():
    sites, most = play(lambda t: DriveReading(3.0 if t < 3600 else 2.5), 3605, step_s=0.4)
    assert [(site.depth_mm, site.signal_lost) for site in sites] == [
        (3.0, False),
        (3.0, False),
        (2.5, None),
    ]
    first, second = sites[0].signal(1), sites[1].signal(1)
    assert len(first) == len(second) == 30 * RATE_HZ
    assert set(np.diff(np.concatenate([first, second])) % 30_000) == {1}
    assert most < RATE_HZ


def test_stray_readings_cannot_flood_the_track():
    sites, _ = play(lambda t: DriveReading(25.0 if round(t * 10) % 20 == 0 else 3.0), 100)
    assert [site.depth_mm for site in sites] == [3.0] * (SETTINGS.sites_per_stay + EXTRA_SITES)


def test_a_motor_step_smaller_than_jitter_ends_a_pause():
    sites, _ = play(
        lambda t: DriveReading(3.0, (0, 0)) if t < 70 else DriveReading(2.99, (7, 8)), 73
    )
    assert [site.depth_mm for site in sites] == [3.0, 3.0, 2.99]


def test_a_stop_and_a_new_start_between_two_polls_is_still_a_move():
    def reading_at(t):
        stamps = (0, 0) if t < 2 else (20, 0) if t < 3 else (31, 30) if t < 6 else (31, 60)
        return DriveReading(3.0 if t < 6 else 2.0, stamps)

    assert [site.depth_mm for site in play(reading_at, 8)[0]] == [3.0, 2.0]


def test_a_stop_too_short_to_record_gives_no_site():
    sites, _ = play(lambda t: DriveReading(5.0 if t < 2 else 4.0 if t < 2.75 else 3.0), 5)
    assert [site.depth_mm for site in sites] == [5.0, 3.0]


def test_a_reading_that_stays_off_centre_holds_signal_back_only_briefly():
    sites, most = play(lambda t: DriveReading(3.0 if t < 2 else 3.015), 20)
    assert len(sites) == 1
    assert len(sites[0].signal(1)) > 18 * RATE_HZ
    assert most < 1.5 * RATE_HZ


@given(st.lists(st.tuples(st.integers(-600, 600), st.integers(0, 3000)), max_size=25))
def test_blocks_of_any_size_with_holes_and_repeats_keep_each_sample_in_its_place(steps):
    first_tick, last_tick = 1_000, 20_000
    segmenter, tick, events = Segmenter(SETTINGS, SignalFormat(RATE_HZ)), 0, [START]
    expected = np.full(last_tick, np.nan)
    for jump, length in steps:
        start = max(0, tick + jump)
        segmenter.push([block(start, start + length)])
        if length:
            fresh = slice(max(start, tick), start + length)
            expected[fresh] = np.arange(last_tick)[fresh]
            tick = max(tick, start + length)
        events += segmenter.record(Standstill(1.0, first_tick, min(tick, last_tick), False))
    sites = received_sites(events + segmenter.stop(tick))

    site = sites[0] if sites else Received("T1", 1.0)
    signal = site.signal(1)
    np.testing.assert_array_equal(signal, expected[first_tick:][: len(signal)])
    if tick >= first_tick + 0.1 * RATE_HZ:
        assert np.isnan(expected[first_tick + len(signal) :]).all()
    if sites and first_tick + len(signal) < min(tick, last_tick):
        assert site.signal_lost
