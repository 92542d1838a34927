from dataclasses import replace

import numpy as np
import pytest
from numpy.random import default_rng

from stnlive.simulators.patient import firing
from stnlive.simulators.patient.synthesis import (
    Scene,
    Unit,
    quantise,
    render_uv,
    unit_rms_uv,
    waveform,
)
from tests.support.envelope import rhythm_strength

CELL = firing.Cell(rate_hz=40, regularity=2, burst_share=0, width_s=1e-4, rebound=0.3)


def intervals_s(region):
    rng = default_rng(0)
    cells = [firing.draw_cell(rng, region) for _ in range(60)]
    return [np.diff(firing.spike_times_s(rng, cell, np.ones(10_000))) for cell in cells]


@pytest.mark.parametrize(
    ("region", "rates_hz", "variations"),
    [
        ("white", (2, 12), (0.6, 1.1)),
        ("thalamus", (15, 30), (0.6, 1.6)),
        ("dlor", (30, 45), (0.75, 1.2)),
        ("ventral", (30, 45), (0.7, 1.1)),
        ("snr", (65, 95), (0.3, 0.6)),
    ],
)
def test_regions_fire_in_their_own_way_and_never_within_3_ms(region, rates_hz, variations):
    trains = intervals_s(region)
    assert rates_hz[0] < np.mean([1 / t.mean() for t in trains]) < rates_hz[1]
    assert variations[0] < np.mean([t.std() / t.mean() for t in trains]) < variations[1]
    assert min(t.min() for t in trains) > 0.003 - 1e-9


def test_the_thalamus_has_bursting_and_tonic_cells():
    short = np.array([np.mean(t < 0.009) for t in intervals_s("thalamus")])
    assert np.sum(short > 0.4) > 15
    assert np.sum(short < 0.1) > 15


def test_beta_comes_and_goes():
    wave = firing.beta_wave(default_rng(0), 60_000, 20)
    assert 0.3 < np.mean(wave != 0) < 0.7
    assert 50 < np.sum(np.diff(wave != 0)) / 2 < 120


@pytest.mark.parametrize("rate_hz", [12_000, 24_000, 44_000, 48_000])
def test_levels_are_those_asked_for(rate_hz):
    unit = Unit(CELL, 100)
    for scene, rms_uv in [
        (Scene(7, 0), 7),
        (Scene(6, 8, beta_depth=0.5), 10),
        (Scene(0, 0, (unit,)), unit_rms_uv(unit)),
    ]:
        signal = render_uv(default_rng(1), scene, rate_hz, 4)
        assert signal.shape == (4 * rate_hz,)
        assert signal.dtype == np.float32
        assert signal.std() == pytest.approx(rms_uv, rel=0.15 if scene.units else 0.03)


def test_beta_is_in_the_envelope_and_not_in_the_signal():
    scene = Scene(7, 14, beta_hz=22)
    calm = render_uv(default_rng(2), scene, 12_000, 4)
    rhythmic = render_uv(default_rng(2), replace(scene, beta_depth=0.4), 12_000, 4)
    assert rhythm_strength(calm, 12_000, 22) < 2
    assert rhythm_strength(rhythmic, 12_000, 22) > 6
    power = np.abs(np.fft.rfft(rhythmic)) ** 2
    assert power[: 4 * 100].sum() < 1e-4 * power.sum()


def test_only_a_tremor_cell_follows_the_tremor():
    def strength(cell):
        return rhythm_strength(
            render_uv(default_rng(3), Scene(7, 0, (Unit(cell, 150),)), 12_000, 10), 12_000, 5
        )

    assert strength(replace(CELL, follows_tremor=True)) > 2 > strength(CELL)


def test_a_spike_is_over_before_its_waveform_ends():
    shape = waveform(CELL, 44_000)
    assert np.abs(shape).max() == 1
    assert np.abs(shape[np.r_[:10, -10:0]]).max() < 0.01


def test_the_converter_saturates_and_does_not_wrap():
    assert quantise(np.float32([-1e6, -2, 0.9, 1, 1e6])).tolist() == [-32768, -1, 0, 1, 32767]


def test_quiet_tissue_has_the_spectrum_of_the_real_device(recordings):
    def octaves(x):
        power = np.abs(np.fft.rfft(x / x.std())) ** 2
        hz = np.fft.rfftfreq(len(x), 1 / 44_000)
        return np.histogram(hz, [250, 500, 1000, 2000, 4000, 8000], weights=power)[0]

    with np.load(recordings / "neurons.npz") as archive:
        real = np.mean([octaves(row) for row in archive["background"]], axis=0)
    simulated = octaves(quantise(render_uv(default_rng(0), Scene(6.5, 0), 44_000, 3)))
    assert simulated == pytest.approx(real, rel=0.2)
