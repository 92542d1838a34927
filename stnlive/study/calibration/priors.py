"""Fits the priors to the labels alone: means and spreads, each drawn toward its default value."""

import math
from collections.abc import Sequence

from stnlive.detection.profile import Profile
from stnlive.protocol.detection import Priors
from stnlive.study.calibration.examples import FittedTrack, row_of

Weighted = list[tuple[float, float]]
"""Values, each with its track's weight."""

CHANCE_ERRORS = 2.0
"""A centre's mean replaces the default only if it lies this many standard errors from it."""
SPREAD_TRACKS = 10
"""The weight of a default SD or share in the fit, in tracks. It steadies a fit to few tracks."""


def fit_priors(tracks: Sequence[FittedTrack], defaults: Priors) -> Priors:
    """Return the priors of these tracks."""
    entries_mm: Weighted = []
    lengths_mm: Weighted = []
    exits_mm: Weighted = []
    dlor_shares: Weighted = []
    missed: Weighted = []
    for track in tracks:
        truth = track.truth
        entry_mm = _boundary_mm(truth.stn_entry_mm if truth.entry_known else None, track.whole)
        exit_mm = _boundary_mm(truth.stn_exit_mm if truth.exit_known else None, track.whole)
        dlor_mm = _boundary_mm(truth.dlor_exit_mm if truth.dlor_known else None, track.whole)
        if truth.entry_known:
            missed.append((truth.stn_entry_mm is None, track.weight))
        if entry_mm is not None:
            entries_mm.append((entry_mm, track.weight))
        if exit_mm is not None:
            exits_mm.append((exit_mm, track.weight))
        if entry_mm is not None and exit_mm is not None and entry_mm > exit_mm:
            lengths_mm.append((entry_mm - exit_mm, track.weight))
            if dlor_mm is not None:
                dlor_shares.append(((entry_mm - dlor_mm) / (entry_mm - exit_mm), track.weight))
    mean_entry_mm = _shrunk_mean(entries_mm, defaults.entry_mm, defaults.entry_sd_mm)
    mean_length_mm = _shrunk_mean(lengths_mm, defaults.length_mm, defaults.length_sd_mm)
    with_dlor = [(share, weight) for share, weight in dlor_shares if share > 0]
    without_dlor = [(float(share <= 0), weight) for share, weight in dlor_shares]
    fitted = {
        "entry_mm": mean_entry_mm,
        "entry_sd_mm": _sd(entries_mm, mean_entry_mm, defaults.entry_sd_mm),
        "length_mm": mean_length_mm,
        "length_sd_mm": _sd(lengths_mm, mean_length_mm, defaults.length_sd_mm),
        "exit_sd_mm": _sd(exits_mm, mean_entry_mm - mean_length_mm, defaults.exit_sd_mm),
        "miss_share": _mean(missed, defaults.miss_share, SPREAD_TRACKS),
        "dlor_share": _mean(with_dlor, defaults.dlor_share, SPREAD_TRACKS),
        "no_dlor_share": _mean(without_dlor, defaults.no_dlor_share, SPREAD_TRACKS),
    }
    return Priors(**{name: _allowed(name, round(value, 2)) for name, value in fitted.items()})


def _boundary_mm(label_mm: float | None, profile: Profile) -> float | None:
    """Return the depth midway between a border's site and the one above, if both exist."""
    row = row_of(label_mm, profile)
    return float(profile.depth_mm[row - 1 : row + 1].mean()) if 0 < row < len(profile) else None


def _shrunk_mean(values: Weighted, default: float, default_sd: float) -> float:
    """Return the weighted mean, shrunk toward the default.

    Within `CHANCE_ERRORS` standard errors of the default it is the default. Further away it is
    shrunk less and less.
    """
    count = sum(weight for _, weight in values)
    distance = _mean(values, default, 0) - default if count else 0.0
    chance = CHANCE_ERRORS * default_sd / math.sqrt(count or 1)
    if abs(distance) <= chance:
        return default
    return default + distance * (1 - (chance / distance) ** 2)


def _mean(values: Weighted, default: float, default_tracks: int) -> float:
    weighted = [*values, (default, default_tracks)]
    return sum(value * weight for value, weight in weighted) / sum(weight for _, weight in weighted)


def _sd(values: Weighted, mean: float, default: float) -> float:
    squares = [((value - mean) ** 2, weight) for value, weight in values]
    return math.sqrt(_mean(squares, default**2, SPREAD_TRACKS))


def _allowed(name: str, value: float) -> float:
    """Return the nearest value that the settings accept."""
    for bound in Priors.model_fields[name].metadata:
        value = max(value, getattr(bound, "ge", value))
        value = min(value, getattr(bound, "le", value))
    return value
