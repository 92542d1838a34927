"""A field potential's beta, slope and peak."""

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from stnlive.analysis.offline import analyze_events
from stnlive.protocol.detection import DetectorConfig
from stnlive.recordings.paths import read
from stnlive.recordings.trajectory import events, streams_of
from stnlive.simulators.patient import field
from stnlive.simulators.patient.cases import plan_case
from stnlive.simulators.patient.tracks import TrackSynthesizer
from stnlive.workers.features.field.cleaning import clean_windows
from tests.support.lfp import (
    RATE_HZ,
    falling_noise_uv,
    measure,
    measured,
    scipys_beta_uv2,
    sine_uv,
    stream_chunk,
)


def assert_agrees_with_scipy(own, signal_uv):
    """The beta is SciPy's, or lower if an artifact was left out. Returns whether none was."""
    ratio = own.beta_uv2 / scipys_beta_uv2(signal_uv)
    is_subtracted = any(window.subtracted for window in clean_windows(signal_uv, RATE_HZ, 0))
    is_whole = own.used_seconds > len(signal_uv) / RATE_HZ - 0.51 and not is_subtracted
    assert ratio == pytest.approx(1, abs=0.005) if is_whole else 0.3 < ratio < 1.005
    assert not own.flags
    return is_whole


@pytest.mark.parametrize("rate_hz", [250, 1_000, 1_375, 1_411.76, 11_000])
def test_a_sine_has_its_own_power_and_frequency_at_any_rate(rate_hz):
    signal_uv = sine_uv(21.3, 40, rate_hz=rate_hz) + falling_noise_uv(0, rate_hz=rate_hz)
    found = measure(signal_uv, rate_hz=rate_hz)
    assert found.beta_uv2 == pytest.approx(40**2 / 2, rel=0.05)
    assert found.peak.frequency_hz == pytest.approx(21.3, abs=0.3)


@pytest.mark.parametrize(("seconds", "sites"), [(1.2, 50), (4, 30), (12, 10)])
def test_falling_noise_has_its_slope_and_seldom_a_peak(seconds, sites):
    exponents = np.repeat([0, 1, 2, 3], sites)
    found = [measure(falling_noise_uv(seed, seconds, own)) for seed, own in enumerate(exponents)]
    assert np.mean([own.peak is not None or bool(own.flags) for own in found]) <= 0.05
    errors = ([own.exponent for own in found] - exponents).reshape(4, sites)
    assert errors.mean(axis=1) == pytest.approx([0] * 4, abs=0.15)
    assert np.mean([own.offset_db for own in found]) == pytest.approx(20, abs=1.5)


def test_a_peak_is_found_that_the_raw_spectrum_hides():
    found = measure(falling_noise_uv(1, 10) + sine_uv(18, 2.5, 10))
    assert np.argmax(found.spectrum_db) < 3
    assert found.peak.frequency_hz == pytest.approx(18, abs=0.5)


def pop_uv():
    times_s = np.arange(8 * RATE_HZ) / RATE_HZ - 3.1
    return np.where(times_s > 0, 3_000 * np.exp(-np.abs(times_s) / 0.03), 0)


@pytest.mark.parametrize(
    "nuisance_uv",
    [sine_uv(0.2, 2_000, 8) + 5_000, sine_uv(50, 300, 8), sine_uv(59.9, 300, 8), pop_uv()],
    ids=["drift", "50 Hz", "60 Hz", "pop"],
)
def test_a_nuisance_moves_neither_beta_nor_peak(nuisance_uv):
    signal_uv = 4 * falling_noise_uv(2, 8) + sine_uv(20, 15, 8)
    clean, spoilt = measure(signal_uv), measure(signal_uv + nuisance_uv)
    assert spoilt.beta_uv2 == pytest.approx(clean.beta_uv2, rel=0.1)
    assert spoilt.peak.frequency_hz == pytest.approx(20, abs=0.5)


def test_a_burst_of_beta_is_no_artifact():
    burst_uv = sine_uv(20, 30, 8) * (np.abs(np.arange(8 * RATE_HZ) / RATE_HZ - 4) < 1)
    assert measure(falling_noise_uv(3, 8) + burst_uv).used_seconds > 7


@given(st.lists(st.integers(1, 4 * RATE_HZ - 1), max_size=8, unique=True))
def test_chunks_make_no_difference(cuts):
    signal_uv, firsts = falling_noise_uv(4), [0, *sorted(cuts)]
    chunks = map(stream_chunk, np.split(signal_uv, firsts[1:]), firsts)
    assert measured(*chunks) == (measure(signal_uv),)


def test_a_long_site_is_cut_into_the_same_pieces_whatever_its_chunks():
    signal_uv = falling_noise_uv(7, 30)
    firsts = range(0, len(signal_uv), 500)
    (found,) = measured(*(stream_chunk(signal_uv[first : first + 500], first) for first in firsts))
    assert found == measure(signal_uv)
    assert assert_agrees_with_scipy(found, signal_uv)


@pytest.mark.parametrize(("equal_samples", "is_measured"), [(68, True), (69, False)])
def test_a_window_is_left_out_that_is_flat_for_over_50_ms(equal_samples, is_measured):
    signal_uv = falling_noise_uv(8, 1)
    signal_uv[-equal_samples:] = signal_uv[-equal_samples]
    assert bool(measured(stream_chunk(signal_uv))) == is_measured


def test_no_window_spans_a_gap_or_padding():
    signal_uv = falling_noise_uv(5, 1.1)
    (apart,) = measured(stream_chunk(signal_uv), stream_chunk(signal_uv + 900, 5_000))
    padded = measure(np.concatenate([signal_uv, np.zeros(2 * RATE_HZ)]))
    assert (apart.used_seconds, padded.used_seconds) == (2, 1)
    assert apart.beta_uv2 == pytest.approx(padded.beta_uv2, rel=0.01)


@pytest.mark.parametrize("signal_uv", [falling_noise_uv(6, 0.9), np.full(9_000, 7.0), np.empty(0)])
def test_too_little_or_dead_signal_has_no_measure(signal_uv):
    assert measured(stream_chunk(signal_uv)) == ()


@pytest.mark.parametrize(("stream", "above_mm"), [("lfp", 0), ("macro_lfp", field.MACRO_OFFSET_MM)])
@pytest.mark.slow
def test_the_simulators_rhythm_is_found_where_the_contact_lies_in_the_dlor(stream, above_mm):
    errors_hz, far_peaks = [], []
    for seed in range(12):
        plan = plan_case(np.random.default_rng(seed), "plain", 4.0)
        track, dlor = TrackSynthesizer(plan, (seed,), 12_000, 4.0), plan.anatomy.dlor
        for site, tip_mm in enumerate(plan.depths_mm):
            stretch = track.record_field(site, 1, stream)
            peak = measure(stretch.samples * stretch.uv_per_count).peak
            depth_mm = tip_mm + above_mm
            if dlor.bottom_mm + 0.3 < depth_mm < dlor.top_mm - 0.3:
                known_hz = track.tissue.scene(depth_mm).beta_hz
                errors_hz.append(abs(peak.frequency_hz - known_hz) if peak else np.inf)
            elif depth_mm > dlor.top_mm + 2:
                far_peaks.append(peak is not None)
    assert np.median(errors_hz) < 1
    # The rhythm's own line is this wide.
    assert np.mean(np.less(errors_hz, 2.5)) > 0.85
    assert np.mean(far_peaks) <= 0.05


@pytest.mark.parametrize("folder", ["near-target", "two-electrodes-converted"])
def test_real_beta_is_scipys_from_the_converters_own_arrays(recordings, folder):
    (trajectory,) = read(recordings / folder)
    *_, final = analyze_events(events(trajectory, "case"), DetectorConfig())
    for electrode, estimate in zip(trajectory.electrodes, final.estimates, strict=True):
        for site in estimate.sites:
            arrays = scipy.io.loadmat(next((recordings / folder).glob(f"*D{site.depth_mm:.3f}F*")))
            assert [own.contact for own in site.lfp] == ["micro", "macro"]
            for own, kind in zip(site.lfp, ("CLFP", "CMacro_LFP"), strict=True):
                name = min(
                    (n for n in arrays if n.startswith(f"{kind}_{electrode.id:02}")), key=len
                )
                scale = arrays[f"{name}_BitResolution"].item() / arrays[f"{name}_Gain"].item()
                assert_agrees_with_scipy(own, arrays[name].ravel() * scale)


def test_a_real_track_differs_from_scipy_only_where_windows_were_left_out(recordings):
    (trajectory,) = read(recordings / "pallidal-track")
    signals_uv = [
        stretch.samples * stretch.uv_per_count
        for site in trajectory.sites
        for stream in streams_of(site.load())
        for stretch in stream.stretches
        if len(stretch.samples) >= RATE_HZ
    ]
    assert len(signals_uv) == 26
    assert sum(assert_agrees_with_scipy(measure(uv), uv) for uv in signals_uv) >= 18
