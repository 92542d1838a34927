"""The paper's Algorithms 2 and 3. docs/baselines.md lists our choices, and where we depart."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from stnlive.core.arrays import Doubles
from stnlive.detection.embedding import affinities
from stnlive.detection.profile import Profile, Segmentation
from stnlive.protocol.detection import DetectorConfig

SMOOTHING_SITES = 3
WINDOW_SITES = 5
_MAX_ROUNDS = 100


def segment(profile: Profile, _: DetectorConfig) -> Segmentation:
    """Return the borders that the paper's algorithms find."""
    entry, exit_ = find_stn(profile.psi[:, 0])
    dlor_exit = find_dlor_exit(profile, entry, len(profile) if exit_ is None else exit_)
    return Segmentation.at_rows(entry, dlor_exit, exit_)


def find_stn(psi: Doubles) -> tuple[int, int | None]:
    """Return the rows of Algorithm 2: ψ¹'s largest step up, and where it falls back."""
    if np.median(psi[:WINDOW_SITES]) > psi.mean():
        psi = -psi
    padded = np.pad(psi, SMOOTHING_SITES // 2, "edge")
    smooth = sliding_window_view(padded, SMOOTHING_SITES).mean(axis=1)
    windows = sliding_window_view(np.pad(smooth, WINDOW_SITES, "edge"), WINDOW_SITES)
    medians = np.median(windows, axis=1)
    above = medians[: len(psi)]
    below = medians[WINDOW_SITES:][: len(psi)]
    entry = 1 + int(np.argmax((below - above)[1:]))
    inside = psi > (above[entry] + below[entry]) / 2
    # Medians over five sites can place the step a site or two early.
    climbed = entry + int(np.argmax(inside[entry:]))
    fallen = np.flatnonzero(~inside[climbed + 1 :])
    return entry, climbed + 1 + int(fallen[0]) if len(fallen) else None


def find_dlor_exit(profile: Profile, entry: int, stop: int) -> int | None:
    """Return the row of Algorithm 3: two means on ψ², ψ³ and depth, under a kernel with depth."""
    if stop - entry < 2:
        return None
    nearness = affinities(np.subtract.outer(profile.depth_mm, profile.depth_mm) ** 2)
    kernels = profile.affinity, nearness
    operator = sum(w / w.sum(axis=1, keepdims=True, dtype=float) for w in kernels)
    # The sum is not similar to a symmetric matrix, so its spectrum may be complex.
    values, vectors = linalg.eig(operator, check_finite=False)
    psi = vectors[entry:stop, np.argsort(-values.real, kind="stable")[2:4]].real
    depth_mm = profile.depth_mm[entry:stop]
    scale = np.ptp(psi, axis=0).max() / max(float(np.ptp(depth_mm)), 1e-9)
    ventral = np.flatnonzero(_two_means(np.column_stack([psi, depth_mm * scale])))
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
