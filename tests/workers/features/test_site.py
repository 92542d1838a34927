import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from stnlive.recordings.paths import read
from stnlive.recordings.runs import spike_band
from stnlive.simulators.patient import artifacts, simulate_track
from stnlive.workers.features import cues
from stnlive.workers.features.padding import padding_spans
from stnlive.workers.features.site import SiteAccumulator
from stnlive.workers.features.summary import SiteSummary

RATE_HZ = 44_000


def summary_of(samples_uv, size=None, engine="numba", rate_hz=RATE_HZ):
    site, samples = SiteAccumulator(rate_hz, engine), np.asarray(samples_uv, np.float32)
    size = size or max(len(samples), 1)
    for first in range(0, len(samples), size):
        site.push(samples[first : first + size], 1.0, first)
    return site.finish()


def in_uv(stretch):
    return stretch.samples * np.float32(stretch.uv_per_count)


@pytest.fixture(scope="module")
def stn_sites():
    track = simulate_track(3, 0, "plain")
    inside = [
        s for s in track.trajectory.sites if track.stn_exit_mm < s.depth_mm <= track.stn_entry_mm
    ]
    return [in_uv(site.load()[0]) for site in inside]


@pytest.fixture(scope="module")
def clean(stn_sites):
    return stn_sites[2]


@pytest.mark.parametrize(("size", "seconds"), [(1, 0.9), (4400, 4), (16_384, 4), (100_003, 14)])
def test_the_summary_does_not_depend_on_chunk_size(clean, size, seconds):
    samples = np.resize(clean, round(seconds * RATE_HZ))
    assert summary_of(samples).features
    assert summary_of(samples, size).to_bytes() == summary_of(samples).to_bytes()


def test_nor_does_that_of_a_spoilt_site(clean):
    spoilt = artifacts.mains(
        artifacts.drive_ringing(clean, RATE_HZ, 1, 0.5, 400), RATE_HZ, 0, 4, 40
    )
    assert summary_of(spoilt, 4400).to_bytes() == summary_of(spoilt).to_bytes()


def test_a_provisional_summary_changes_nothing(clean):
    site = SiteAccumulator(RATE_HZ)
    site.push(clean[:66_000], 1.0, 0)
    assert site.provisional_summary().features.rms_uv == pytest.approx(
        clean[:66_000].std(), rel=0.01
    )
    site.push(clean[66_000:], 1.0, 66_000)
    assert site.finish().to_bytes() == summary_of(clean).to_bytes()


def test_the_two_engines_give_nearly_the_same_features(clean):
    ours, theirs = (summary_of(clean, engine=engine).features for engine in ("numba", "kymatio"))
    assert 0 < np.quantile(np.abs(ours.paths - theirs.paths), 0.9) < 0.05
    for cue in (cues.LOG_RMS, cues.TILT, cues.GRAIN, cues.SLOW):
        assert ours.paths @ cue == pytest.approx(theirs.paths @ cue, abs=0.02)


def test_spikes_and_bursts_stay(stn_sites):
    summaries = [summary_of(samples) for samples in stn_sites]
    whole = [(s, x) for s, x in zip(summaries, stn_sites, strict=True) if not s.flags]
    # One site in twenty has a simulated artifact.
    assert len(whole) >= len(stn_sites) - 2
    for summary, samples in whole:
        assert summary.features.rms_uv == pytest.approx(samples.std(), rel=0.005)


@pytest.mark.parametrize(
    ("spoil", "amplitude_uv", "flag"),
    [
        (artifacts.drive_ringing, 500, "transient"),
        (artifacts.movement, 300, "transient"),
        (artifacts.impedance_tone, 900, "tone"),
        (artifacts.stimulation, 1000, "stimulation"),
        (artifacts.clipping, 500, "clipping"),
        (artifacts.mains, 75, "mains"),
        (artifacts.dead_channel, 0, "dead"),
    ],
)
def test_an_artifact_is_flagged_and_left_out(clean, spoil, amplitude_uv, flag):
    expected = summary_of(clean).features
    summary = summary_of(spoil(clean, RATE_HZ, 1.0, 1.2, amplitude_uv))
    assert flag in summary.flags
    assert 1.2 < summary.features.used_s < 3.6
    assert summary.features.rms_uv == pytest.approx(expected.rms_uv, rel=0.1)
    assert np.median(np.abs(summary.features.paths - expected.paths)) < 0.1
    assert not all(summary.trace.used)


def test_hum_on_a_whole_site_is_removed_rather_than_the_site(clean):
    summary = summary_of(artifacts.mains(clean, RATE_HZ, 0, 4, 60))
    assert summary.flags == ("mains",)
    assert summary.features.rms_uv == pytest.approx(clean.std(), rel=0.1)


@pytest.mark.parametrize(
    ("samples", "flag"),
    [
        (np.zeros(RATE_HZ), "dead"),
        (np.full(RATE_HZ, 7.0), "dead"),
        (900 * np.sin(2 * np.pi * 1000 / RATE_HZ * np.arange(2 * RATE_HZ)), "tone"),
        (np.ones(1), "short"),
        (np.zeros(0), "short"),
    ],
)
def test_a_site_with_no_tissue_in_it_is_unusable(samples, flag):
    summary = summary_of(samples)
    assert summary.features is None
    assert flag in summary.flags
    assert summary.seconds == len(samples) / RATE_HZ


def test_a_gap_is_flagged_and_not_joined_over(clean):
    site = SiteAccumulator(RATE_HZ)
    site.push(clean[:22_000], 1.0, 0)
    site.push(clean[22_000:44_000], 1.0, 50_000)
    summary = site.finish()
    assert (summary.flags, summary.seconds) == (("gap",), 1.0)
    assert not np.array_equal(summary.features.paths, summary_of(clean[:44_000]).features.paths)


def test_the_real_impedance_test_is_flagged(recordings):
    ((stretch,),) = (site.load() for site in read(recordings / "impedance-test")[0].sites)
    summary = summary_of(in_uv(stretch))
    assert "tone" in summary.flags
    assert 20 < summary.features.rms_uv < 30


def test_real_spiky_sites_are_kept_whole(recordings):
    summaries = [summary_of(in_uv(*s.load())) for s in read(recordings / "near-target")[0].sites]
    assert [summary.flags for summary in summaries] == [(), ()]
    assert [round(summary.features.rms_uv, 1) for summary in summaries] == [34.9, 19.9]


@given(
    st.integers(0, 2**32),
    st.sampled_from([12_000, 24_000, 44_000]),
    st.lists(
        st.tuples(st.integers(1, 15_000), st.sampled_from([0, 1e-30, 1e-3, 1, 50, 1e30])),
        max_size=6,
    ),
    st.booleans(),
)
def test_any_signal_gives_a_summary_that_can_be_stored(seed, rate_hz, parts, coarse):
    rng = np.random.default_rng(seed)
    samples = np.concatenate([[], *(scale * rng.standard_normal(n) for n, scale in parts)])
    stored = summary_of(np.round(samples) if coarse else samples, rate_hz=rate_hz).to_bytes()
    assert SiteSummary.from_bytes(stored).to_bytes() == stored


def test_a_damaged_summary_is_refused(clean):
    with pytest.raises(ValueError, match="malformed site summary"):
        SiteSummary.from_bytes(summary_of(clean).to_bytes()[:-5])


@pytest.mark.parametrize("rate_hz", [12_000, 24_000, 44_000])
@pytest.mark.parametrize("top_hz", [1_500, 5_500])
def test_the_cues_of_noise_depend_on_neither_rate_nor_colour(rate_hz, top_hz):
    band = signal.butter(2, [300, top_hz], "band", fs=rate_hz, output="sos")
    noise = signal.sosfilt(band, np.random.default_rng(0).standard_normal(10 * rate_hz))
    paths = summary_of(noise, rate_hz=rate_hz).features.paths
    assert paths @ cues.GRAIN == pytest.approx(cues.NOISE_GRAIN, abs=0.02)
    assert paths @ cues.SLOW == pytest.approx(cues.NOISE_SLOW, abs=0.06)


def test_clicks_move_the_rms_and_not_the_cues():
    quiet = np.random.default_rng(0).normal(0, 6, 3 * RATE_HZ)
    clicked = quiet.copy()
    for at in (20_000, 70_000):
        clicked[at : at + 132] += 37 * 6 * np.sin(np.arange(132) / 7)
    before, after = (summary_of(samples).features for samples in (quiet, clicked))
    assert after.rms_uv > 1.3 * before.rms_uv
    for cue in (cues.LOG_RMS, cues.TILT, cues.GRAIN):
        assert after.paths @ cue == pytest.approx(before.paths @ cue, abs=0.03)


def test_the_cues_order_real_structures_as_their_owner_labelled_them(recordings):
    sites = np.load(recordings / "structures.npz")
    paths = {name: summary_of(sites[name]).features.paths for name in sites["names"]}
    assert paths["zona_incerta"] @ cues.GRAIN < cues.NOISE_GRAIN + 0.1 < paths["stn"] @ cues.GRAIN
    assert paths["snr"] @ cues.SLOW < cues.NOISE_SLOW < paths["stn"] @ cues.SLOW


@pytest.mark.parametrize("size", [None, 4_001])
@pytest.mark.parametrize("wide_band", [False, True])
def test_padded_zeros_are_a_gap_from_any_source(clean, size, wide_band):
    samples = clean + wide_band * 300 * np.sin(np.arange(len(clean)) / 400, dtype=np.float32)
    samples[2 * RATE_HZ : 2 * RATE_HZ + 220] = 0
    summary = summary_of(spike_band(samples, RATE_HZ) if wide_band else samples, size)
    assert "gap" in summary.flags
    assert summary.seconds <= len(clean) / RATE_HZ - 0.005
    assert summary.features.rms_uv == pytest.approx(summary_of(clean).features.rms_uv, rel=0.1)


def test_padding_ten_times_a_second_gives_no_rhythm(clean):
    samples = np.where(np.arange(len(clean)) % 4_400 < 220, 0, clean)
    assert summary_of(samples).features is None


def test_zeros_that_come_from_coarse_rounding_are_no_gap():
    slow = signal.lfilter([1], [1, -0.9], np.random.default_rng(0).normal(0, 0.15, 2 * RATE_HZ))
    assert "gap" not in summary_of(8 * slow.round()).flags


@pytest.mark.parametrize("name", ["two-electrodes", "pallidal-track", "near-target"])
def test_real_signal_holds_no_padding(recordings, name):
    for trajectory in read(recordings / name):
        for stretch in (stretch for site in trajectory.sites for stretch in site.load()):
            assert padding_spans(in_uv(stretch)) == []
