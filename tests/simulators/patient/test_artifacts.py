import numpy as np
import pytest

from stnlive.simulators.patient import artifacts
from stnlive.simulators.patient.synthesis import quantise

RATE_HZ = 12_000
CLEAN = np.random.default_rng(0).normal(0, 7, 2 * RATE_HZ).astype(np.float32)
CLEAN.flags.writeable = False


@pytest.mark.parametrize("kind", artifacts.KINDS)
def test_only_the_stated_stretch_is_spoilt(kind):
    spoilt = getattr(artifacts, kind)(CLEAN, RATE_HZ, start_s=0.5, duration_s=1)
    inside = np.zeros(len(CLEAN), bool)
    inside[RATE_HZ // 2 : 3 * RATE_HZ // 2] = True
    assert spoilt.dtype == np.float32
    assert np.array_equal(spoilt[~inside], CLEAN[~inside])
    assert not 3 < spoilt[inside].std() < 14


@pytest.mark.parametrize("kind", artifacts.KINDS)
@pytest.mark.parametrize(("start_s", "changed"), [(1.9, 1200), (2 - 1 / RATE_HZ, 1), (5, 0)])
def test_what_lies_past_the_end_is_dropped(kind, start_s, changed):
    spoilt = getattr(artifacts, kind)(CLEAN, RATE_HZ, start_s=start_s)
    assert spoilt.shape == CLEAN.shape
    assert np.isfinite(spoilt).all()
    assert np.sum(spoilt != CLEAN) <= changed


@pytest.mark.parametrize(
    ("kind", "line_hz"), [("impedance_tone", 1000), ("stimulation", 130), ("mains", 50)]
)
def test_steady_artifacts_lie_on_their_harmonics(kind, line_hz):
    power = np.abs(np.fft.rfft(getattr(artifacts, kind)(np.zeros(48_000), 48_000))) ** 2
    assert power[::line_hz].sum() > 0.95 * power.sum()


def test_ringing_dies_away():
    ring = artifacts.drive_ringing(np.zeros(RATE_HZ), RATE_HZ, duration_s=1)
    assert ring[:1000].std() > 20 * ring[-1000:].std() > 0


def test_clipping_sits_on_both_rails():
    counts = quantise(artifacts.clipping(CLEAN, RATE_HZ, duration_s=2))
    assert np.mean(counts == 32767) > 0.1
    assert np.mean(counts == -32767) > 0.1
