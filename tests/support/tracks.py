"""Tracks for the detector's tests: simulated signal, or summaries made to order."""

from functools import cache

import numpy as np

from stnlive.detection.track import TrackDetector
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.estimate import Trace
from stnlive.simulators.patient import simulate_track
from stnlive.study.evaluation.playback import summarise_track
from stnlive.workers.features import cues
from stnlive.workers.features.summary import MODULATION_BINS, Features, SiteSummary
from stnlive.workers.scattering.paths import PATHS
from tests.support.descent import spike_band_only

SEED = 0
"""The one that the constants were tuned on. These tests guard behaviour, and measure nothing."""
NO_TRACE = Trace(seconds=0, low_uv=(), high_uv=(), used=())
_FROM_CUES = np.linalg.pinv([cues.LOG_RMS, cues.TILT, cues.GRAIN, cues.SLOW])
UNUSABLE = SiteSummary(4.0, ("dead",), NO_TRACE, None)


def summarise_spike_band(trajectory):
    return summarise_track(spike_band_only(trajectory))


@cache
def simulated(case, index):
    """The truth, and the depth and summary of each site."""
    track = simulate_track(SEED, index, case, rate_hz=24_000, site_s=3)
    return track, summarise_spike_band(track.trajectory)


def site(level=1.0, spiky=False, beta=1.0, regular=False, rng=None, used_s=4.0):
    """`level` is over a floor of 6 µV, and `beta` is the envelope's power there over the rest."""
    rng = rng or np.random.default_rng(0)
    rms_uv = 6 * level * rng.lognormal(0, 0.02)
    modulation = (6e-4 if spiky else 8e-5) * rng.gamma(used_s, 1 / used_s, MODULATION_BINS)
    modulation[13:31] *= beta
    grain, tilt, slow = (0.25, 0.4, -0.4 if regular else 0.3) if spiky else (0, 0, 0)
    wanted = 0, tilt, cues.NOISE_GRAIN + grain, cues.NOISE_SLOW + slow
    paths = np.log(rms_uv) + _FROM_CUES @ wanted + rng.normal(0, 0.02, len(PATHS))
    features = Features(
        used_s=used_s,
        rms_uv=rms_uv,
        paths=paths.astype(np.float32),
        precision=np.eye(len(PATHS), dtype=np.float32),
        modulation=modulation.astype(np.float32),
    )
    return SiteSummary(used_s, (), NO_TRACE, features)


TISSUES = {
    "white": {},
    "risen": {"level": 1.5},
    "thalamus": {"level": 1.5, "spiky": True},
    "dlor": {"level": 2.5, "spiky": True, "beta": 4},
    "vmnr": {"level": 2.5, "spiky": True},
    "snr": {"level": 2.2, "spiky": True, "regular": True},
}


def layered(*layers, depths_mm=None):
    """Layers are pairs of a top in mm and a tissue. Above the first is white matter."""
    rng = np.random.default_rng(1)
    sites = []
    for depth_mm in np.arange(10, -4.1, -0.25) if depths_mm is None else depths_mm:
        tissue = ["white", *(name for top_mm, name in layers if depth_mm <= top_mm)][-1]
        sites.append((float(depth_mm), site(**TISSUES[tissue], rng=rng)))
    return sites


def track_of(sites, method="adaptive", **config):
    track = TrackDetector("LT1", "Central", DetectorConfig(method=method, **config))
    for depth_mm, summary in sites:
        track.add(depth_mm, summary)
    return track


def estimate_of(sites, method="adaptive", **config):
    return track_of(sites, method, **config).estimate(final=True)


def borders(estimate):
    return estimate.stn_entry_mm, estimate.dlor_exit_mm, estimate.stn_exit_mm


def faint(top_mm, bottom_mm, level=1.4):
    """White matter around an STN of this level."""
    rng = np.random.default_rng(3)
    return [
        (depth_mm, site(level, spiky=True, rng=rng) if bottom_mm < depth_mm <= top_mm else quiet)
        for depth_mm, quiet in layered()
    ]
