"""The adaptive method with one part taken out, and how well other cues would find the DLOR."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np

from stnlive.analysis.evaluation.playback import Playback, Sites, play_track
from stnlive.detection import activity
from stnlive.detection.spectrum import band_power
from stnlive.detection.track import TrackDetector
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.estimate import BETA_HZ
from stnlive.recordings.truth import Truth
from stnlive.workers.arrays import Doubles
from stnlive.workers.features.summary import Features
from stnlive.workers.scattering.paths import PATHS

Patch = Callable[[], AbstractContextManager[object]]
Change = Callable[[Features], Features]


def _tuned(**values: float) -> Patch:
    return partial(mock.patch.dict, vars(activity.ACTIVITY), values)


def _embedding(function: Callable[[Doubles, Doubles], Doubles]) -> Patch:
    return partial(mock.patch.object, activity, "by_embedding", function)


def _psi_alone(level: Doubles, psi: Doubles) -> Doubles:
    return np.sort(level)[np.argsort(np.argsort(psi))]


def _euclidean(features: Features) -> Features:
    return replace(features, precision=np.eye(len(PATHS)))


def _rms_for_paths(features: Features) -> Features:
    grain = [0 if rate is None else activity.NOISE_GRAIN for _, rate in PATHS]
    return replace(features, paths=np.log(features.rms_uv) + np.array(grain))


_NO_PSI, _NO_SNR = _embedding(lambda level, _: level), _tuned(regular_blur_log_ratio=1e9)
_NO_TEXTURE = _tuned(floor_rise_ratio=1, grain_share=0)
VARIANTS: dict[str, tuple[tuple[Patch, ...], Change | None]] = {
    "ψ¹'s order alone, whether or not it agrees with the level": ((_embedding(_psi_alone),), None),
    "Euclidean distance in place of the paper's": ((), _euclidean),
    "No embedding": ((_NO_PSI,), None),
    "No cue for the SNr": ((_NO_SNR,), None),
    "No grain or tilt": ((_NO_TEXTURE,), None),
    "No scattering: the RMS alone": ((_NO_PSI, _NO_SNR, _NO_TEXTURE), _rms_for_paths),
}


def play_variant(name: str, sites: Sites) -> Playback:
    patches, change = VARIANTS[name]
    if change:
        sites = [(mm, replace(s, features=s.features and change(s.features))) for mm, s in sites]
    with ExitStack() as stack:
        for patch in patches:
            stack.enter_context(patch())
        return play_track(sites, DetectorConfig())


def dlor_areas(sites: Sites, truth: Truth) -> dict[str, float]:
    """Return each cue's area under the ROC curve, for the DLOR against the rest of a true STN."""
    if truth.dlor_exit_mm is None or truth.stn_exit_mm is None:
        return {}
    track = TrackDetector("", "", DetectorConfig())
    for depth_mm, summary in sites:
        track.add(depth_mm, summary)
    listed = track.estimate(final=True).sites
    inside = [s for s in listed if s.psi and truth.stn_exit_mm < s.depth_mm <= truth.stn_entry_mm]
    dorsal = np.array([site.depth_mm > truth.dlor_exit_mm for site in inside])
    if dorsal.all() or not dorsal.any():
        return {}
    features = [sites[site.index][1].features for site in inside]
    modulation, paths = (np.array([vars(f)[k] for f in features]) for k in ("modulation", "paths"))
    beta, fast = ([rate in rates for _, rate in PATHS] for rates in ((3, 4), (1, 2)))
    psi = np.array([site.psi for site in inside])

    def area(cue: Doubles) -> float:
        return float((cue[dorsal, None] > cue[~dorsal]).mean())

    return {
        "Envelope spectrum": area(
            band_power(modulation, BETA_HZ) / band_power(modulation, (35, 200))
        ),
        "Scattering paths": area(paths[:, beta].mean(axis=1) - paths[:, fast].mean(axis=1)),
        # An eigenvector has no sign, so each track gets the better one.
        **{name: max(area(psi[:, k]), area(-psi[:, k])) for k, name in ((1, "ψ²"), (2, "ψ³"))},
    }
