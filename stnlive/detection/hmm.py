"""The supervised baseline: a hidden Markov model on NRMS and beta, after Zaidel et al. 2009.

`benchmarks/train_hmm.py` counts its tables, which are kept in hmm.json.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray

from stnlive.core.arrays import Doubles
from stnlive.detection.baseline import BASELINE_SITES
from stnlive.detection.profile import Profile, Segmentation
from stnlive.detection.spectrum import relative
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.estimate import BETA_HZ

BEFORE, DLOR, VMNR, AFTER = range(4)
STATES = 4
SYMBOLS = 6
LOW_NRMS = 1.25
MIDDLE_SHARE = 0.25
_ALLOWED = np.array([[0, 1, 1, 0], [0, 0, 1, 1], [0, 0, 0, 1], [0, 0, 0, 0]])

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Tables:
    """The model's emission and transition tables."""

    emission: Doubles
    """The probability of each symbol in each state."""
    change_per_mm: Doubles
    """The rate of change from each state to each later one. It is per mm, as steps are uneven."""


def symbols(profile: Profile) -> Integers:
    """Return each site's symbol: 0 for a low NRMS, 1 for a middle one, and 2 to 5 for a high one.

    The high ones are split by whether their mean and their peak beta exceed the medians.
    """
    nrms = profile.rms_uv / np.median(profile.rms_uv[:BASELINE_SITES])
    coded = (nrms >= LOW_NRMS).astype(np.int64)
    if coded.any():
        high = nrms >= LOW_NRMS + MIDDLE_SHARE * np.mean(nrms[coded == 1] - LOW_NRMS)
        beta = relative(profile.modulation[high])[:, round(BETA_HZ[0]) : round(BETA_HZ[1]) + 1]
        mean = beta.mean(axis=1)
        peak = beta.max(axis=1)
        by_mean = np.where(mean > np.median(mean), 4, 2)
        coded[high] = np.where(peak > np.median(peak), by_mean + 1, by_mean)
    return coded


def train(tracks: Iterable[tuple[Profile, Integers]]) -> Tables:
    """Count the tables from profiles and each site's true state, with one added to each count."""
    emitted = np.ones((STATES, SYMBOLS))
    changes = _ALLOWED.astype(float)
    travel_mm = np.ones(STATES)
    for profile, states in tracks:
        np.add.at(emitted, (states, symbols(profile)), 1)
        np.add.at(changes, (states[:-1], states[1:]), 1)
        np.add.at(travel_mm, states[:-1], -np.diff(profile.depth_mm))
    emission = emitted / emitted.sum(axis=1, keepdims=True)
    return Tables(emission, changes * _ALLOWED / travel_mm[:, None])


@cache
def shipped_tables() -> Tables:
    """Return the tables in hmm.json."""
    stored = json.loads(resources.files(__package__).joinpath("hmm.json").read_text("utf-8"))
    return Tables(np.array(stored["emission"]), np.array(stored["change_per_mm"]))


def segment(profile: Profile, _: DetectorConfig) -> Segmentation:
    """Return the borders on the likeliest path of states."""
    states = _viterbi(profile, shipped_tables())
    passed = (np.flatnonzero(states >= state) for state in (DLOR, VMNR, AFTER))
    return Segmentation.at_rows(*(int(rows[0]) if len(rows) else None for rows in passed))


def _viterbi(profile: Profile, tables: Tables) -> Integers:
    leaving = tables.change_per_mm.sum(axis=1)
    stay = np.exp(np.diff(profile.depth_mm)[:, None] * leaving)[:, :, None]
    onward = tables.change_per_mm / np.maximum(leaving, 1e-12)[:, None]
    with np.errstate(divide="ignore"):
        transitions = np.log(stay * np.eye(STATES) + (1 - stay) * onward)
        score = np.log(np.eye(STATES)[BEFORE])
    came_from = []
    emissions = np.log(tables.emission.T)[symbols(profile)[1:]]
    for step, emitted in zip(transitions, emissions, strict=True):
        paths = score[:, None] + step
        came_from.append(paths.argmax(axis=0))
        score = paths.max(axis=0) + emitted
    states = [int(score.argmax())]
    for previous in reversed(came_from):
        states.append(int(previous[states[-1]]))
    return np.array(states[::-1])
