"""The adaptive method refitted with some terms taken out, and other cues for the DLOR."""

from collections.abc import Sequence

import numpy as np

from benchmarks import fit_weights
from stnlive.core.arrays import Doubles
from stnlive.detection.spectrum import band_power
from stnlive.detection.track import TrackDetector
from stnlive.protocol.detection import TERMS, DetectorConfig
from stnlive.protocol.estimate import BETA_HZ
from stnlive.study.calibration.examples import FittedTrack
from stnlive.study.evaluation.playback import Sites
from stnlive.study.truth import Truth
from stnlive.workers.scattering.paths import PATHS

LEFT_OUT = {
    "Without the embedding": ("entry_distance", "exit_distance", "entry_change", "exit_change"),
    "Without regular firing": ("regular_firing",),
    "Without the thalamus": ("thalamus",),
    "Without the mean level": ("mean_level",),
}


def variants(tracks: Sequence[FittedTrack]) -> dict[str, DetectorConfig]:
    """Return the method as fitted to these tracks without each group of terms."""
    fits = {name: fit_weights.fit(tracks, without) for name, without in LEFT_OUT.items()}
    return {
        name: DetectorConfig(weights=dict(zip(TERMS, fit.weights.tolist(), strict=True)))
        for name, fit in fits.items()
    }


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
