"""`paper-literal` against a plain, slow transcription of the paper, on kymatio's own output."""

import dataclasses
import functools
import statistics

import numpy as np
import pytest

from stnlive.detection import paper
from stnlive.detection.profile import Segmentation
from stnlive.simulators.patient import simulate_track
from stnlive.workers.features.covariance import Increments
from stnlive.workers.features.site import SiteAccumulator
from stnlive.workers.scattering.reference import KymatioScattering
from tests.support.marks import slow_but_for
from tests.support.tracks import borders, layered, track_of

RATE_HZ = 12_000


@functools.cache
def recorded(index):
    """The depth, summary and log frames of every other site, if cleaning leaves it whole."""
    sites = []
    for site in simulate_track(7, index, "plain", RATE_HZ, 2).trajectory.sites[::2]:
        stretch = site.load()[0]
        accumulator = SiteAccumulator(RATE_HZ, "kymatio", works_ahead=False)
        accumulator.push(stretch.samples, stretch.uv_per_count, 0)
        summary = accumulator.finish()
        if not summary.flags:
            signal_uv = stretch.samples * np.float32(stretch.uv_per_count)
            scattering = KymatioScattering(RATE_HZ)
            scattering.push(signal_uv)
            frames = scattering.finish().astype(float) + 1e-5 * signal_uv.std()
            sites.append((site.depth_mm, summary, np.log(frames)))
    return sites


def diffusion_matrix(d):
    n = len(d)
    scale = statistics.median(d[i][j] for i in range(n) for j in range(i))
    w = [[np.exp(-d[i][j] / scale) for j in range(n)] for i in range(n)]
    return np.array([[w[i][j] / sum(w[i]) for j in range(n)] for i in range(n)])


def eigenvectors(matrix):
    values, vectors = np.linalg.eig(matrix)
    return [vectors[:, k].real for k in np.argsort(-values.real)]


def distances(frames):
    z = [sum(y) / len(y) for y in frames]
    # The paper does not say how a singular covariance is inverted.
    inverse = [Increments.of([y]).precision() for y in frames]
    sites = range(len(z))
    return [
        [(z[i] - z[j]) @ (inverse[i] + inverse[j]) @ (z[i] - z[j]) / 2 for j in sites]
        for i in sites
    ]


def steps(psi):
    def at(values, i):
        return values[min(max(i, 0), len(values) - 1)]

    sites = range(len(psi))
    smooth = [(at(psi, i - 1) + psi[i] + at(psi, i + 1)) / 3 for i in sites]

    def median_from(i):
        return statistics.median(at(smooth, i + k) for k in range(5))

    return [median_from(i) - median_from(i - 5) for i in sites]


def algorithm_2(psi):
    tilde = steps(psi)
    delta = abs(max(tilde[1:]) - tilde[0]) - abs(min(tilde[1:]) - tilde[0])
    # The paper does not say what the sign of zero is.
    psi = (np.sign(delta) or 1) * psi
    entry = int(np.argmax(steps(psi)))
    return entry, next((i for i in range(entry + 1, len(psi)) if psi[i] <= psi[entry]), None)


def algorithm_3(k, edt, entry, exit_):
    psi = eigenvectors(k + diffusion_matrix([[(a - b) ** 2 for b in edt] for a in edt]))
    stn = list(range(entry, (len(edt) - 1 if exit_ is None else exit_) + 1))
    scale = max(np.ptp(psi[2][stn]), np.ptp(psi[3][stn])) / (edt[stn[0]] - edt[stn[-1]])
    r = {i: np.array([psi[2][i], psi[3][i], scale * edt[i]]) for i in stn}
    means = [r[stn[0]], r[stn[-1]]]
    for _ in range(50):
        cluster = {i: int(np.argmin([np.linalg.norm(r[i] - mean) for mean in means])) for i in stn}
        means = [np.mean([r[i] for i in stn if cluster[i] == c], axis=0) for c in (0, 1)]
    return min(i for i in stn if cluster[i] != cluster[entry])


@pytest.mark.parametrize("index", slow_but_for([0], range(2)))
def test_its_distances_and_borders_are_those_of_the_equations(index):
    edt, summaries, frames = zip(*recorded(index), strict=True)
    d = distances(frames)
    k = diffusion_matrix(d)
    entry, exit_ = algorithm_2(eigenvectors(k)[1])
    rows = entry, algorithm_3(k, edt, entry, exit_), exit_

    track = track_of(zip(edt, summaries, strict=True), "paper-literal")
    assert track.profile().mean_distances == pytest.approx(np.array(d), rel=1e-3)
    assert borders(track.estimate(final=True)) == tuple(None if i is None else edt[i] for i in rows)


def test_algorithm_2_is_the_printed_one_on_any_vector():
    rng = np.random.default_rng(0)
    for _ in range(200):
        psi = rng.normal(size=rng.integers(4, 40)).cumsum()
        assert paper.find_stn(psi, paper.AS_PRINTED) == algorithm_2(psi)


def test_algorithm_3_is_the_printed_one_on_any_points():
    rng = np.random.default_rng(0)
    edt = np.arange(8, -4, -0.5)
    blank = track_of(layered(depths_mm=edt)).profile()
    for _ in range(30):
        points = rng.normal(size=(len(edt), 3)).cumsum(axis=0)
        d = np.square(points[:, None] - points).sum(axis=2)
        profile = dataclasses.replace(blank, depth_mm=edt, mean_distances=d)
        k = diffusion_matrix(d)
        entry, exit_ = algorithm_2(eigenvectors(k)[1])
        if entry < len(edt) - 1:
            rows = entry, algorithm_3(k, edt, entry, exit_), exit_
            assert paper.segment_with(paper.AS_PRINTED, profile) == Segmentation.at_rows(*rows)
