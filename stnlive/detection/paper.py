"""The paper's Algorithms 2 and 3, as printed or with the departures of docs/baselines.md."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stnlive.core.arrays import Doubles, Floats
from stnlive.detection import embedding
from stnlive.detection.profile import Profile, Segmentation
from stnlive.protocol.detection import DetectorConfig

SMOOTHING_SITES = 3
WINDOW_SITES = 5
_MAX_ROUNDS = 100


@dataclass(frozen=True)
class Departures:
    """The steps at which a reading of the paper departs from its text."""

    lower_quartile: bool
    """Whether a site's z is the lower quartile of its frames, and not their mean."""
    mean_scale: bool
    """Whether a kernel's scale is the mean distance, and not the median."""
    sign_by_first_sites: bool
    """Whether ψ¹ is made low over the first sites, and not to step up further than down."""
    entry_below_first_site: bool
    """Whether the first site is ruled out as the entry."""
    exit_at_half_step: bool
    """Whether the exit is where ψ¹ falls below the middle of its step, and not its entry value."""
    means_start_inside: bool
    """Whether k-means ends and starts at the last site inside the STN, and not at its exit."""


OURS = Departures(True, True, True, True, True, True)
AS_PRINTED = Departures(False, False, False, False, False, False)


def segment(profile: Profile, _: DetectorConfig) -> Segmentation:
    """Return the borders of the method `paper`."""
    return segment_with(OURS, profile)


def segment_as_printed(profile: Profile, _: DetectorConfig) -> Segmentation:
    """Return the borders of the method `paper-literal`."""
    return segment_with(AS_PRINTED, profile)


def segment_with(departures: Departures, profile: Profile) -> Segmentation:
    """Return the borders that the paper's algorithms find, with these departures."""
    affinity, psi = embedded(profile, departures)
    entry, exit_ = find_stn(psi, departures)
    stop = len(profile)
    if exit_ is not None:
        stop = exit_ if departures.means_start_inside else exit_ + 1
    dlor_exit = find_dlor_exit(affinity, profile.depth_mm, entry, stop, departures)
    return Segmentation.at_rows(entry, dlor_exit, exit_)


def embedded(profile: Profile, departures: Departures) -> tuple[Doubles | Floats, Doubles]:
    """Return the paper's W and ψ¹."""
    if departures.lower_quartile and departures.mean_scale:
        return profile.affinity, profile.psi[:, 0]
    distances = profile.distances if departures.lower_quartile else profile.mean_distances
    assert distances is not None
    affinity = _affinities(distances, departures)
    return affinity, embedding.exact_diffusion_map(affinity, count=1)[1][:, 0]


def _affinities(distances: Doubles | Floats, departures: Departures) -> Doubles | Floats:
    if departures.mean_scale:
        return embedding.affinities(distances)
    return embedding.median_affinities(distances)


def find_stn(psi: Doubles, departures: Departures = OURS) -> tuple[int, int | None]:
    """Return the rows of Algorithm 2: ψ¹'s largest step up, and where it falls back."""
    if _is_upside_down(psi, departures):
        psi = -psi
    above, below = _running_medians(psi)
    first = 1 if departures.entry_below_first_site else 0
    entry = first + int(np.argmax((below - above)[first:]))
    if departures.exit_at_half_step:
        inside = psi > (above[entry] + below[entry]) / 2
        # Medians over five sites can place the step a site or two early.
        climbed = entry + int(np.argmax(inside[entry:]))
    else:
        inside = psi > psi[entry]
        climbed = entry
    fallen = np.flatnonzero(~inside[climbed + 1 :])
    return entry, climbed + 1 + int(fallen[0]) if len(fallen) else None


def _running_medians(psi: Doubles) -> tuple[Doubles, Doubles]:
    """Return the median of the smoothed ψ¹ over the five sites above each, and from it down."""
    padded = np.pad(psi, SMOOTHING_SITES // 2, "edge")
    smooth = sliding_window_view(padded, SMOOTHING_SITES).mean(axis=1)
    windows = sliding_window_view(np.pad(smooth, WINDOW_SITES, "edge"), WINDOW_SITES)
    medians = np.median(windows, axis=1)
    return medians[: len(psi)], medians[WINDOW_SITES:][: len(psi)]


def _is_upside_down(psi: Doubles, departures: Departures) -> bool:
    if departures.sign_by_first_sites:
        return bool(np.median(psi[:WINDOW_SITES]) > psi.mean())
    above, below = _running_medians(psi)
    steps = below - above
    delta = abs(steps[1:].max() - steps[0]) - abs(steps[1:].min() - steps[0])
    return bool(delta < 0)


def find_dlor_exit(
    affinity: Doubles | Floats, depth_mm: Doubles, entry: int, stop: int, departures: Departures
) -> int | None:
    """Return the row of Algorithm 3: two means on ψ², ψ³ and depth, under a kernel with depth."""
    if stop - entry < 2:
        return None
    nearness = _affinities(np.subtract.outer(depth_mm, depth_mm) ** 2, departures)
    operator = sum(w / w.sum(axis=1, keepdims=True, dtype=float) for w in (affinity, nearness))
    # The sum is not similar to a symmetric matrix, so its spectrum may be complex.
    values, vectors = np.linalg.eig(operator)
    psi = vectors[entry:stop, np.argsort(-values.real, kind="stable")[2:4]].real
    inside_mm = depth_mm[entry:stop]
    scale = np.ptp(psi, axis=0).max() / max(float(np.ptp(inside_mm)), 1e-9)
    ventral = np.flatnonzero(_two_means(np.column_stack([psi, inside_mm * scale])))
    return entry + int(ventral[0]) if len(ventral) else None


def _two_means(points: Doubles) -> Doubles:
    """Return 1 for each point outside the first point's cluster.

    The means start at the first and the last point. Unlike SciPy's, this stops at an empty cluster.
    """
    centres = points[[0, -1]]
    labels = np.zeros(len(points), int)
    for _ in range(_MAX_ROUNDS):
        nearest = np.linalg.norm(points[:, None] - centres, axis=2).argmin(axis=1)
        if (nearest == labels).all() or nearest.min() == nearest.max():
            break
        labels = nearest
        centres = np.array([points[labels == k].mean(axis=0) for k in (0, 1)])
    return np.asarray(labels != labels[0], float)
