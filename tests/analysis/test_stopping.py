"""The cue, as `analyze --stop-when-enough` applies it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stnlive.analysis.offline import analyze_events
from stnlive.protocol.acquisition import Chunk, SiteEnd, SiteStart
from stnlive.protocol.detection import DetectorConfig
from stnlive.recordings.trajectory import Site, Stretch, Trajectory, events
from stnlive.simulators.patient import simulate_track
from stnlive.sources.listening import until_enough
from tests.support import surgery

RATE_HZ = 12_000


def stopped(trajectory, chunk_s=1.0, **config):
    played = events(trajectory, "case", chunk_s)
    *_, final = analyze_events(played, DetectorConfig(**config), stop_when_enough=True)
    return final.estimates


def noise(seed):
    return np.random.default_rng(seed).normal(0, 8, 10 * RATE_HZ).astype(np.float32)


def beside_a_quiet_one(others, **config):
    """The seconds heard at each site, where the second electrode has these signals."""
    sites = [
        Site(9.0 - k, [Stretch(1, noise(k)), Stretch(2, other)].copy)
        for k, other in enumerate(others)
    ]
    trajectory = Trajectory("LT1", RATE_HZ, surgery.ELECTRODES, sites)
    return [site.seconds for site in stopped(trajectory, **config)[0].sites]


@pytest.mark.slow
def test_white_matter_takes_a_second_and_the_dlor_keeps_its_time():
    track = simulate_track(0, 0, "plain", rate_hz=RATE_HZ, site_s=4.0)
    (estimate,) = stopped(track.trajectory)
    assert {site.seconds for site in estimate.sites[:4]} == {1.0}
    assert np.median([site.seconds for site in estimate.sites if site.region == "dlor"]) > 3
    assert estimate.stn_entry_mm == pytest.approx(track.stn_entry_mm, abs=0.5)
    assert estimate.stn_exit_mm == pytest.approx(track.stn_exit_mm, abs=0.5)
    assert stopped(track.trajectory, chunk_s=0.37) == (estimate,)


def test_it_waits_for_an_artifact_to_pass_but_not_for_a_dead_electrode():
    ringing = noise(50)
    ringing[:9_000] += 400 * np.sin(np.arange(9_000) / 2, dtype=np.float32)
    dead, absent = np.zeros_like(ringing), np.zeros(0, np.float32)
    assert beside_a_quiet_one([noise(51), ringing, noise(52), dead, absent]) == [1, 2, 1, 1, 1]


def test_an_electrode_that_stays_unusable_is_soon_given_up():
    tone = 900 * np.sin(np.arange(10 * RATE_HZ) / 2, dtype=np.float32) + noise(60)
    assert beside_a_quiet_one([tone] * 3) == [8, 8, 1]


def test_it_advises_on_the_way_to_another_target_too():
    assert beside_a_quiet_one([noise(70)], target="gpi") == [1]


@given(st.lists(st.integers(1, 40_000), min_size=1, max_size=8), st.integers(1, 5))
def test_the_cue_sees_all_the_past_and_nothing_else(lengths, stop_s):
    starts = np.cumsum([0, *lengths]).tolist()
    one = {"uv_per_count": (1.0,), "rate_hz": surgery.RATE_HZ, "dtype": "int16"}
    chunks = [
        Chunk(electrodes=(electrode,), first_sample=first, data=bytes(2 * length), **one)
        for first, length in zip(starts, lengths, strict=False)
        for electrode in (1, 2)
    ]
    reached = {1: 0, 2: 0}

    def is_enough(second):
        assert set(reached.values()) == {second * surgery.RATE_HZ}
        return second == stop_s

    for event in until_enough([SiteStart(depth_mm=0), *chunks, SiteEnd()], is_enough):
        if isinstance(event, Chunk):
            assert event.first_sample == reached[event.electrodes[0]]
            reached[event.electrodes[0]] = event.end_sample
    assert set(reached.values()) == {min(starts[-1], stop_s * surgery.RATE_HZ)}
