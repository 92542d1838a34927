"""Artifacts in field potentials give no false beta, and true beta outlasts them."""

import numpy as np
import pytest

from stnlive.analysis.measures import site_cells
from stnlive.api.live_streams import LiveStreams
from stnlive.recordings.segments import SampleRun
from stnlive.recordings.streams import site_streams
from stnlive.recordings.trajectory import stream_chunks
from stnlive.workers.features.field import pulses, spectra, tones, tremor
from stnlive.workers.features.field.gaps import find_padding
from tests.support import lfp_artifacts as made
from tests.support.lfp import (
    RATE_HZ,
    counts_in_mpx,
    falling_noise_uv,
    measure,
    measured,
    scipys_beta_uv2,
    shown_lfp,
    sine_uv,
    stream_chunk,
)
from tests.support.shown import estimate

TIMES_S = np.arange(4 * RATE_HZ) / RATE_HZ
NOISE_UV = falling_noise_uv(0, exponent=1.5)
SITES = 30


def outcomes(artifact, with_rhythm):
    """Each site's measure, with the beta and the rhythm's frequency that it should have."""
    for seed in range(SITES):
        rng = np.random.default_rng(seed)
        clean_uv = falling_noise_uv(seed, exponent=rng.uniform(1, 2.3))
        beta_uv, hz = scipys_beta_uv2(clean_uv) ** 0.5, rng.uniform(14, 29)
        clean_uv += with_rhythm * 1.5 * beta_uv * made.rhythm(rng, len(clean_uv), hz)
        yield measure(artifact(rng, clean_uv, beta_uv)), scipys_beta_uv2(clean_uv), hz


@pytest.mark.parametrize("artifact", made.ARTIFACTS)
def test_an_artifact_seldom_gives_a_peak_or_doubles_beta_with_no_flag(artifact):
    wrong = [
        not found.flags and (found.peak is not None or found.beta > 2 * true_uv2)
        for found, true_uv2, _ in outcomes(artifact, with_rhythm=False)
    ]
    assert sum(wrong) <= 3


@pytest.mark.parametrize(
    "artifact",
    [made.untouched, made.heartbeat, made.tremor, made.railway, made.high_pass, made.low_pass],
)
def test_a_rhythm_is_found_under_an_artifact_that_can_be_removed(artifact):
    kept = [
        not found.flags and found.peak is not None and abs(found.peak.frequency_hz - hz) < 3
        for found, _, hz in outcomes(artifact, with_rhythm=True)
    ]
    assert sum(kept) >= 0.8 * SITES


def beats_uv(times_s, height_uv=200):
    return height_uv * sum(np.exp(-(((TIMES_S - at_s) / 0.009) ** 2) / 2) for at_s in times_s)


def tremor_uv():
    phase = 2 * np.pi * (5 * TIMES_S + 0.1 * np.sin(2 * TIMES_S))
    return sum(60 / k * np.sin(k * phase + k) for k in range(1, 6))


def railway_tones(samples_uv, rate_hz):
    return tones.ToneSearch(samples_uv, rate_hz).railway_tones()


def heartbeats(samples_uv, rate_hz):
    return pulses.PulseSearch(spectra.Transform(samples_uv, rate_hz)).heartbeats()


def tremor_harmonics(samples_uv, rate_hz):
    return tremor.tremor_harmonics(spectra.Transform(samples_uv, rate_hz))


@pytest.mark.parametrize(
    ("model", "artifact_uv"),
    [
        (railway_tones, sine_uv(16.72, 20) + sine_uv(33.44, 8)),
        (railway_tones, sine_uv(25, 20)),
        (heartbeats, beats_uv([0.4, 1.1, 2.05, 2.7, 3.6])),
        (tremor_harmonics, tremor_uv()),
    ],
    ids=["16.7 Hz", "25 Hz", "heart", "tremor"],
)
def test_a_model_is_the_artifact_that_was_added(model, artifact_uv):
    coarse_uv, step = spectra.coarse(NOISE_UV + artifact_uv, RATE_HZ)
    modelled_uv = spectra.refined(model(coarse_uv, RATE_HZ / step), step)
    assert scipys_beta_uv2(modelled_uv - artifact_uv) < 0.1 * scipys_beta_uv2(artifact_uv)
    assert model(spectra.coarse(NOISE_UV, RATE_HZ)[0], RATE_HZ / step) is None


def clicks_uv():
    """Sharp pulses of either sign at no fixed rate."""
    rng = np.random.default_rng(0)
    return (rng.random(len(TIMES_S)) < 0.015) * rng.choice([-900, 900], len(TIMES_S))


@pytest.mark.parametrize(
    ("artifact_uv", "flag"),
    [
        (sine_uv(21.3, 20), "line"),
        (sine_uv(130, 50), "stimulation"),
        (900.0 * (np.arange(len(TIMES_S)) % 55 == 0), "stimulation"),
        (clicks_uv(), "pulses"),
        (
            sum(sine_uv(hz + 0.4 * np.sin(3 * TIMES_S + hz) / 4, 8) for hz in (12, 18, 24)),
            "harmonics",
        ),
    ],
    ids=["tone", "130 Hz", "25 Hz", "clicks", "comb"],
)
def test_what_cannot_be_removed_is_flagged_by_its_kind(artifact_uv, flag):
    assert measure(NOISE_UV + artifact_uv).flags == (flag,)


@pytest.mark.parametrize("mains_hz", [49.9, 60.1])
def test_the_mains_and_its_harmonics_are_no_stimulation(mains_hz):
    hum_uv = sum(sine_uv(k * mains_hz, 300 / k) for k in range(1, 9))
    assert measure(NOISE_UV + hum_uv).flags == ()


def test_stimulation_in_the_spike_band_flags_the_field_potential():
    (found,) = measured(stream_chunk(NOISE_UV), site_flags=("gap", "stimulation"))
    assert found.flags == ("stimulation",)


def test_a_steady_tones_share_is_fishers():
    # Eight powers: 8 (1 - s)^7 = 0.005.
    assert tones.steady_share(4) == pytest.approx(0.6515, abs=1e-4)


def test_the_bend_is_the_filters_gain():
    hz = np.fft.rfftfreq(40 * RATE_HZ, 1 / RATE_HZ)
    gain = hz**2 / np.sqrt(hz**4 + 10**4)
    found = measure(np.fft.irfft(np.fft.rfft(falling_noise_uv(1, 40, 1.5)) * gain))
    fit_db = found.offset_db - 10 * found.exponent * np.log10(spectra.HZ) + found.bend_db
    true_db = 10 * np.log10(100 * spectra.HZ**2.5 / (spectra.HZ**4 + 10**4))
    assert found.peak is None
    np.testing.assert_allclose(fit_db, true_db, atol=1.5)


def padded(signal, rate_hz, lost_s, every_s, value=0):
    is_lost = (np.arange(len(signal)) / rate_hz + every_s / 2) % every_s < lost_s
    return np.where(is_lost, value, signal)


@pytest.mark.parametrize("value", [0, -250])
@pytest.mark.parametrize(
    ("lost_s", "every_s", "flags"),
    [(0.015, 0.5, ("gap",)), (0.003, 0.5, ("gap",)), (0.045, 1, ("gap",)), (0.015, 4, ())],
)
def test_padding_that_reaches_the_worker_raises_no_beta(lost_s, every_s, flags, value):
    found = measure(padded(NOISE_UV + 900, RATE_HZ, lost_s, every_s, value))
    assert (found.peak, found.flags) == (None, flags)
    assert found.beta == pytest.approx(measure(NOISE_UV).beta, rel=0.25)


def from_a_file(wide_uv, rate_hz):
    run = SampleRun(1, wide_uv, 1.0, wide_band=True)
    return stream_chunks(site_streams([run], rate_hz, pytest.fail))


def from_a_feed(wide_uv, rate_hz):
    streams, chunks = LiveStreams(rate_hz, 1), []
    for first in range(0, len(wide_uv), 1_003):
        streams.derive(wide_uv[None, first : first + 1_003], first)
        chunks += streams.due()
    return chunks + streams.due(at_end=True)


@pytest.mark.parametrize("chunks_of", [from_a_file, from_a_feed])
@pytest.mark.parametrize("lost_s", [0.0004, 0.015])
def test_padding_in_a_wide_band_is_a_gap_in_its_field_potential(chunks_of, lost_s):
    wide_uv = (falling_noise_uv(0, rate_hz=44_000) + 900).astype(np.float32)
    chunks = chunks_of(padded(wide_uv, 44_000, lost_s, 0.5), 44_000)
    (found,), (whole,) = measured(*chunks), measured(*chunks_of(wide_uv, 44_000))
    assert all(chunk.samples.all() for chunk in chunks)
    assert (found.flags, whole.flags) == (("gap",), ())
    assert found.beta == pytest.approx(whole.beta, rel=0.1)


def test_real_signal_that_crosses_zero_has_no_padding(recordings):
    paths = sorted(recordings.glob("*/*.mpx"))
    channels = [counts for path in paths for counts in counts_in_mpx(path).values()]
    assert len(channels) > 40
    for counts in channels:
        assert not find_padding(counts - np.int16(np.median(counts)), RATE_HZ).any()


def test_a_table_gives_a_flagged_contacts_flags_in_place_of_its_numbers():
    lfp = shown_lfp("micro", 1, 900, 20, ("gap", "line")), shown_lfp("macro", 4, 9, 20)
    cells = site_cells(estimate().sites[0].model_copy(update={"lfp": lfp}))
    columns = ("beta_uv2", "peak_hz", "flags")
    assert [cells[f"micro_{column}"] for column in columns] == [None, None, "gap line"]
    assert [cells[f"macro_{column}"] for column in columns] == [9, 20, ""]
