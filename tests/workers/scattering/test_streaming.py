import os
import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kymatio.scattering1d.frontend.numpy_frontend import ScatteringNumPy1D
from scipy import signal

from stnlive.recordings.paths import read
from stnlive.simulators.patient import simulate_track
from stnlive.workers.scattering import bank
from stnlive.workers.scattering.paths import PATHS, SECOND_ORDER_HZ
from stnlive.workers.scattering.reference import KymatioScattering
from stnlive.workers.scattering.streaming import StreamingScattering
from tests.support.marks import slow_but_for
from tests.support.stock_kymatio import keep_our_filters

NOISE = np.random.default_rng(0).standard_normal(30_011, np.float32)
RATES_HZ = [12_000, 16_000, 22_050, 24_000, 30_000, 44_000, 48_000, 96_000]


def frames(samples, rate_hz=44_000, cuts=(), engine=StreamingScattering):
    scattering = engine(rate_hz)
    for chunk in np.split(samples, cuts):
        scattering.push(chunk)
    return scattering.finish()


def active_site(rate_hz=44_000):
    track = simulate_track(0, 0, "plain", rate_hz, site_s=2)
    site = next(s for s in track.trajectory.sites if s.depth_mm < track.stn_entry_mm)
    return site.load()[0].samples.astype(np.float32)


def assert_agrees(ours, theirs):
    errors = np.abs(ours.mean(axis=0) / theirs.mean(axis=0) - 1)
    assert np.median(errors) < 0.02
    assert errors.max() < 0.10


@pytest.mark.parametrize("size", [1, 7, 441, 8192, 8193])
def test_frames_do_not_depend_on_chunk_size(size):
    assert np.array_equal(frames(NOISE, cuts=range(size, len(NOISE), size)), frames(NOISE))


@given(
    st.integers(12_000, 100_000),
    st.integers(0, len(NOISE)),
    st.lists(st.integers(0, len(NOISE)), max_size=6).map(sorted),
)
def test_any_rate_length_and_cuts_give_the_frames_of_the_whole(rate_hz, length, cuts):
    samples = NOISE[:length].copy()
    whole = frames(samples, rate_hz)
    assert whole.shape == (-(-length // bank.hop_samples(rate_hz)), len(PATHS))
    assert np.isfinite(whole).all()
    assert np.array_equal(frames(samples, rate_hz, cuts), whole)
    assert np.array_equal(samples, NOISE[:length])


@pytest.mark.parametrize("rate_hz", slow_but_for([12_000, 44_000], RATES_HZ))
def test_it_agrees_with_kymatio_at_every_rate(rate_hz):
    samples = active_site(rate_hz)
    assert_agrees(frames(samples, rate_hz), frames(samples, rate_hz, engine=KymatioScattering))


@pytest.mark.parametrize("folder", ["near-target", "two-electrodes", "pallidal-track"])
@pytest.mark.slow
def test_it_agrees_with_kymatio_on_real_recordings(recordings, folder):
    (trajectory,) = read(recordings / folder)
    stretches = [stretch for site in trajectory.sites for stretch in site.load()]
    sites = [stretch.samples.astype(np.float32) for stretch in stretches]
    assert len(sites) >= 2
    for samples in sites:
        assert_agrees(frames(samples), frames(samples, engine=KymatioScattering))


def test_both_engines_agree_with_unmodified_kymatio():
    """With no subsampling at all, so that neither its aliasing nor its loss of gain counts."""
    samples = active_site()[:49_152]
    stock = ScatteringNumPy1D(bank.J, len(samples), bank.Q, bank.T, oversampling=11)
    keep_our_filters(stock)
    theirs = stock(samples)[1:, :: bank.T].T
    assert_agrees(frames(samples), theirs)
    assert_agrees(frames(samples, engine=KymatioScattering), theirs)


def test_a_lower_rate_gives_the_same_features():
    samples = active_site()
    assert_agrees(frames(signal.resample_poly(samples, 6, 11), 24_000), frames(samples))


def test_beta_in_the_envelope_shows_in_the_second_order():
    beta = 1 + 0.5 * np.sin(2 * np.pi * 15 * np.arange(len(NOISE), dtype=np.float32) / 44_000)
    gain = frames(NOISE * beta).mean(axis=0) / frames(NOISE).mean(axis=0)
    assert SECOND_ORDER_HZ[PATHS[gain.argmax()][1]] == pytest.approx(15, abs=0.1)


VECTOR_CODE = """
import numpy as np
from stnlive.workers.scattering import kernel
from stnlive.workers.scattering.streaming import StreamingScattering
scattering = StreamingScattering(44_000)
scattering.push(np.random.default_rng(0).standard_normal(30_011, np.float32))
print(*scattering.finish().mean(axis=0))
for loop in (kernel._halve_signal, kernel._first_order, kernel._second_order, kernel._low_pass):
    print("LOOP", *loop.inspect_asm().values())
"""


@pytest.mark.parametrize("processor", ["host", "generic"])
@pytest.mark.slow
def test_the_inner_loops_are_vectorised_for_any_processor(processor, tmp_path):
    chosen = {"NUMBA_CPU_NAME": "generic"} if processor == "generic" else {}
    environment = os.environ | chosen | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-c", VECTOR_CODE], env=environment, text=True
    )
    means, *loops = printed.split("LOOP")
    assert np.array(means.split(), float) == pytest.approx(frames(NOISE).mean(axis=0), rel=1e-4)
    assert len(loops) == 4
    for assembly in loops:
        # x86, then ARM.
        assert re.search(r"(mul|fmadd\d+)ps|fmla(\.4s|\s+v\d+\.4s)", assembly)
        assert not re.search(r"(mul|fmadd\d+)ss|fmadd\s+s\d", assembly)
