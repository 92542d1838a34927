"""Each quick way of summing up a site gives what the plain way does."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stnlive.workers.features import incremental, piece
from stnlive.workers.features.blocks import measure_blocks
from stnlive.workers.features.covariance import Increments
from stnlive.workers.features.field.gaps import find_missing
from stnlive.workers.features.fourier import power_spectra
from stnlive.workers.features.padding import padding_spans
from stnlive.workers.features.screening import may_hold_padding, may_lack_samples
from stnlive.workers.features.site import SiteAccumulator

RATE_HZ = 44_000
NOISE = np.random.default_rng(0).standard_normal(round(5.3 * RATE_HZ), np.float32)


@pytest.mark.parametrize(("size", "bins"), [(4_096, 1_856), (16_384, 2_048), (32_768, 1_856)])
def test_power_spectra_are_numpys(size, bins):
    starts = np.array([0, 1_001, len(NOISE) - size])
    frames = np.array([NOISE[start : start + size] for start in starts])
    expected = np.abs(np.fft.rfft(frames * np.hanning(size) / size)[:, :bins]) ** 2
    found = power_spectra(NOISE, starts, size, bins)
    np.testing.assert_allclose(found, expected, atol=1e-5 * expected.mean())


@pytest.mark.parametrize("start", [-1, len(NOISE) - 4_095])
def test_a_frame_outside_the_signal_is_refused(start):
    with pytest.raises(IndexError, match="outside the signal"):
        power_spectra(NOISE, np.array([start]), 4_096, 32)


@pytest.mark.parametrize("size", [13, 24, 44])
def test_blocks_are_numpys(size):
    samples = NOISE[: 3 * 20 * size + 5] + 2
    rows = samples[:-5].reshape(3, 20, size)
    centred = np.abs(rows - rows.mean(axis=(1, 2), keepdims=True))
    blocks = measure_blocks(samples, 1_000 * size)
    np.testing.assert_allclose(blocks.power, (centred**2).mean(axis=2), rtol=1e-5)
    np.testing.assert_allclose(blocks.rectified, centred.mean(axis=2), rtol=1e-5)
    np.testing.assert_allclose(blocks.peak, centred.max(axis=2), rtol=1e-5)
    assert np.array_equal([blocks.low, blocks.high], [rows.min(axis=2), rows.max(axis=2)])
    assert np.array_equal(blocks.window_low, rows.min(axis=(1, 2)))
    assert np.array_equal(blocks.window_high, rows.max(axis=(1, 2)))


def test_the_precision_of_many_frames_is_the_inverse_of_their_covariance():
    rng = np.random.default_rng(0)
    steps = rng.standard_normal((20_000, 7)) @ rng.standard_normal((7, 7)) * 0.3
    steps += rng.standard_normal(steps.shape)
    precision = Increments.of([steps.cumsum(axis=0)]).precision()
    np.testing.assert_allclose(precision @ np.cov(steps.T), np.eye(7), atol=0.005)
    assert np.array_equal(precision, precision.T)


@given(st.integers(0, 99), st.integers(0, 150), st.integers(0, 60), st.sampled_from([1, 3, 30]))
def test_the_quick_look_misses_no_padding(seed, start, length, sd_counts):
    samples = np.random.default_rng(seed).normal(0, sd_counts, 160).round().astype(np.float32)
    samples[start : start + length] = 0
    assert may_hold_padding(samples) or not padding_spans(samples)


@pytest.mark.parametrize("start", range(1, 14))
@pytest.mark.parametrize(("length", "edge", "is_padding"), [(12, 4, 1), (11, 9, 0), (54, 3, 0)])
def test_the_quick_look_is_as_strict_as_the_search(start, length, edge, is_padding):
    samples = np.resize(np.array([2, 3], np.float32), 100)
    samples[start - 1 : start + length + 1] = edge, *[0] * length, edge
    assert may_hold_padding(samples) == bool(padding_spans(samples)) == is_padding


def test_the_quick_look_at_a_field_potential_misses_nothing_and_passes_most_else():
    rng = np.random.default_rng(0)
    outcomes = []
    for _ in range(2_000):
        samples = rng.normal(0, rng.choice([1, 5]), 200).cumsum().round()
        start, length = rng.choice([0, 1, 2, 100, 195, 197, 199]), rng.choice([1, 2, 3, 4, 11])
        level = samples[start] + rng.choice([0, 8, -20, 60])
        samples[start : start + length] = rng.choice([level, 0, np.nan], p=[0.6, 0.35, 0.05])
        outcomes.append((may_lack_samples(samples, 200), find_missing(samples, 200).any()))
    assert outcomes.count((False, True)) == 0
    assert outcomes.count((True, True)) > 500
    assert outcomes.count((False, False)) > 2 * outcomes.count((True, False))


def provisional_summaries(size, works_ahead, late_by=0):
    site = SiteAccumulator(RATE_HZ, works_ahead=works_ahead)
    summaries = []
    for first in range(0, len(NOISE), size):
        site.push(NOISE[first : first + size], 1.0, first)
        until_sample = (len(summaries) + 1) * RATE_HZ
        if until_sample + late_by <= min(first + size, len(NOISE)):
            summaries.append(site.provisional_summary(until_sample).to_bytes())
    return [*summaries, site.finish().to_bytes()]


@pytest.mark.parametrize(("size", "late_by"), [(4_400, 0), (4_001, 0), (4_001, 9_000)])
def test_working_ahead_changes_no_provisional_summary(size, late_by):
    expected = provisional_summaries(RATE_HZ, works_ahead=False)
    assert len(expected) == 6
    assert provisional_summaries(size, True, late_by) == expected


def test_provisional_summaries_of_the_first_seconds_scatter_nothing_again(monkeypatch):
    begun_by = []
    for module in (incremental, piece):

        def noting(*arguments, module=module, start=module.start_scattering):
            begun_by.append(module)
            return start(*arguments)

        monkeypatch.setattr(module, "start_scattering", noting)
    provisional_summaries(4_001, works_ahead=True)
    # Only the fifth second's summary begins later than the site does.
    assert begun_by == [incremental, piece]


AFTER_WARM_UP = """
import numpy as np
from numba.core.dispatcher import Dispatcher
from stnlive.workers.features.site import SiteAccumulator, warm_up
from tests.support import lfp, lfp_artifacts

warm_up()
Dispatcher.compile = lambda kernel, types: print(kernel, types) or exit(1)
rng = np.random.default_rng(0)
for artifact in lfp_artifacts.ARTIFACTS:
    lfp.measured(lfp.stream_chunk(artifact(rng, lfp.falling_noise_uv(0), 2.0)))
for rate_hz in (12_000, 44_000.0):
    site = SiteAccumulator(rate_hz)
    times_s = np.arange(2 * rate_hz) / rate_hz
    counts = (rng.normal(0, 20, len(times_s)) + 60 * np.sin(700 * np.pi * times_s)).astype("i2")
    counts[2_000:2_100] = 0
    site.push(counts, 0.5, 0)
    site.provisional_summary()
    assert site.finish().flags == ("gap", "mains")
"""


@pytest.mark.slow
def test_no_site_needs_code_that_the_warm_up_did_not_load(pytestconfig):
    subprocess.run([sys.executable, "-c", AFTER_WARM_UP], cwd=pytestconfig.rootpath, check=True)
