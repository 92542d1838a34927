import numpy as np
import pytest

from stnlive.simulators.patient import firing, synthesis
from stnlive.workers.features.site import SiteAccumulator

SECONDS = 8


def summary_of(signal_uv, rate_hz):
    site = SiteAccumulator(rate_hz)
    site.push(np.asarray(signal_uv, np.float32), 1.0, 0)
    return site.finish()


@pytest.mark.parametrize("rate_hz", [20_000, 44_000])
@pytest.mark.parametrize("tissue", ["dlor", "vmnr", "snr"])
def test_a_cell_that_stands_out_is_counted_once_for_each_spike(tissue, rate_hz, monkeypatch):
    trains, draw = [], firing.spike_times_s
    monkeypatch.setattr(firing, "spike_times_s", lambda *a: trains.append(draw(*a)) or trains[-1])
    rng = np.random.default_rng(0)
    scene = synthesis.Scene(10, 0, (synthesis.Unit(firing.draw_cell(rng, tissue), 120),))
    summary = summary_of(synthesis.render_uv(rng, scene, rate_hz, SECONDS), rate_hz)
    true_hz = (trains[0] < SECONDS).sum() / SECONDS
    assert summary.features.spike_rate_hz == pytest.approx(true_hz, rel=0.1)


def test_noise_an_offset_and_an_artifact_are_no_spikes():
    signal_uv = np.random.default_rng(0).normal(500, 10, 4 * 24_000)
    signal_uv[24_000:30_000] += 900 * np.sin(np.arange(6_000) / 4)
    summary = summary_of(signal_uv, 24_000)
    assert summary.features.spike_rate_hz < 1
    assert summary.trace.threshold_uv == pytest.approx(45, rel=0.05)


@pytest.mark.parametrize("shape", [0.6, 1, 4, 25])
def test_regularity_is_that_of_the_train_even_across_an_artifact(shape):
    rate_hz = 24_000
    rng = np.random.default_rng(0)
    intervals_s = 0.004 + rng.gamma(shape, 0.02 / shape, 300)
    signal_uv = rng.normal(0, 10, 2 * SECONDS * rate_hz)
    signal_uv[(np.cumsum(intervals_s) * rate_hz).astype(int)] -= 150
    signal_uv[24_000:40_000] += 900 * np.sin(np.arange(16_000) / 4)
    features = summary_of(signal_uv[: int(intervals_s.sum() * rate_hz)], rate_hz).features
    assert features.interval_cv == pytest.approx(intervals_s.std() / intervals_s.mean(), abs=0.07)


def test_a_few_spikes_have_no_regularity():
    signal_uv = np.random.default_rng(0).normal(0, 10, 4 * 24_000)
    signal_uv[::9_000] -= 150
    assert summary_of(signal_uv, 24_000).features.interval_cv is None
