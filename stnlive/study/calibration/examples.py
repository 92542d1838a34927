"""A labelled track as a fit needs it: whole, and as it stood at some moments of its descent."""

from dataclasses import dataclass, replace

import numpy as np

from stnlive.core.arrays import Mask
from stnlive.detection.activity import measure_activity
from stnlive.detection.anatomy import anatomy_of
from stnlive.detection.feature_table import TABLE
from stnlive.detection.profile import Profile
from stnlive.detection.terms import Terms, terms_of
from stnlive.detection.track import TrackDetector
from stnlive.protocol.aims import aim_of
from stnlive.protocol.detection import DetectorConfig, Priors
from stnlive.recordings.trajectory import Trajectory
from stnlive.study.evaluation.playback import Sites, play_methods
from stnlive.study.labels.track import ROUNDING_MM
from stnlive.study.truth import Truth

Profiles = tuple[Profile, tuple[Profile, ...]]
"""A track's whole profile, and its profiles at some earlier points of the descent."""

BEGINNINGS = 4
"""The number of partial descents that are fitted for each track, so that live results count too."""
WHOLE_WEIGHT = 2
"""The weight of the whole track, against 1 for each beginning."""


@dataclass(frozen=True)
class FittedTrack:
    """One track's labels and profiles, with no signal."""

    patient: str
    truth: Truth
    whole: Profile
    beginnings: tuple[Profile, ...]
    weight: float = 1.0


@dataclass(frozen=True)
class Example:
    """One profile's terms, and which of its layouts agree with the labels."""

    terms: Terms
    agrees: Mask | None
    """Whether each pair of an entry and an exit agrees, or None if the label is no STN so far."""
    weight: float


def chosen_profiles(
    config: DetectorConfig, trajectory: Trajectory, tracks: dict[str, Sites]
) -> Profiles | None:
    """Return the profiles of the suggested electrode, or None if it is aimed at no STN."""
    if not aim_of(config.aimed_at(trajectory.targets).target).has_borders:
        return None
    sites = next(iter(tracks.values()))
    if len(tracks) > 1:
        sites = tracks[play_methods([config], trajectory, tracks)[config.method].last.electrode]
    return profiles_of(sites, seed=len(sites))


def profiles_of(sites: Sites, seed: int) -> Profiles | None:
    """Return a track's whole profile and some of its beginnings, or None if it is too short."""
    lengths = np.arange(TABLE.min_sites, len(sites))
    chosen = np.random.default_rng(seed).permutation(lengths)[:BEGINNINGS].tolist()
    track = TrackDetector("", "", DetectorConfig())
    profiles = []
    for count, (depth_mm, summary) in enumerate(sites, 1):
        track.add(depth_mm, summary)
        profile = track.profile() if count in (*chosen, len(sites)) else None
        if profile is not None and len(profile) >= TABLE.min_sites:
            profiles.append(replace(profile, read_distances=None))
    return (profiles[-1], tuple(profiles[:-1])) if profiles else None


def examples_of(track: FittedTrack, priors: Priors) -> list[Example]:
    """Return the track's examples, which together have its weight."""
    unit = track.weight / (WHOLE_WEIGHT + BEGINNINGS)
    weighted = [
        (track.whole, WHOLE_WEIGHT * unit),
        *((beginning, unit) for beginning in track.beginnings),
    ]
    found = (_example(profile, track.truth, priors, weight) for profile, weight in weighted)
    return [example for example in found if example is not None]


def row_of(depth_mm: float | None, profile: Profile) -> int:
    """Return the first row at or past a labelled border, or the number of rows if there is none."""
    if depth_mm is None:
        return len(profile)
    return int(np.count_nonzero(profile.depth_mm > depth_mm + ROUNDING_MM))


def _example(profile: Profile, truth: Truth, priors: Priors, weight: float) -> Example | None:
    """Return a profile's training example, or None if the labels fit no possible layout.

    It is None too if they settle neither border.
    """
    count = len(profile)
    entry_row = row_of(truth.stn_entry_mm, profile)
    exit_row = row_of(truth.stn_exit_mm, profile)
    has_exit = truth.exit_known and exit_row < count
    if not truth.entry_known and not has_exit:
        return None
    anatomy = anatomy_of(profile.depth_mm, priors)
    terms = terms_of(profile, measure_activity(profile, anatomy.may_start_inside), anatomy)
    if truth.entry_known and entry_row == count:
        return Example(terms, None, weight)
    agrees = np.zeros_like(terms.is_possible)
    entries = entry_row if truth.entry_known else slice(None)
    exits = exit_row if truth.exit_known else slice(None)
    agrees[entries, exits] = True
    agrees &= terms.is_possible
    return Example(terms, agrees, weight) if agrees.any() else None
