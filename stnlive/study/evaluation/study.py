"""The reading of many labelled tracks, each once, for `evaluate` and `calibrate`."""

import hashlib
import logging
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

from stnlive.analysis.parallel import ordered_map
from stnlive.core.errors import StnliveError
from stnlive.planning.beta import Betas, site_beta
from stnlive.protocol.estimate import Contact
from stnlive.recordings.paths import explanation
from stnlive.recordings.trajectory import Trajectory
from stnlive.study.evaluation.playback import Sites, summarise_tracks
from stnlive.study.labels.track import LabelledTrack

log = logging.getLogger(__name__)

Result = TypeVar("Result")
Work = Callable[[Trajectory, dict[str, Sites]], Result]
"""What is done with a trajectory and each electrode's sites. It is never given a label."""
Shape = tuple[str, ...]
"""Each usable site's depth and relative RMS, which no change of file or scale alters."""

LEAST_SHARED_SITES = 4
"""The number of equal sites from which one track is taken for a copy of another."""


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    """What came of one track's signal."""

    result: Result
    depths_mm: tuple[float, ...]
    """The depths of its sites, in recorded order."""
    shapes: tuple[Shape, ...]
    """The shape of each electrode that the label covers."""
    explanation: str
    betas: dict[str, dict[Contact, Betas]]
    """The beta power in µV² by electrode and contact, each with the depth of the micro tip."""
    macro_offset_mm: float | None = None
    """The macro offset in mm that the recording states, if any."""

    @property
    def fingerprints(self) -> list[str]:
        """A short token of each electrode's signal, which says nothing of the patient."""
        return [hashlib.sha256(" ".join(shape).encode()).hexdigest()[:10] for shape in self.shapes]


@dataclass(frozen=True)
class Study(Generic[Result]):
    """The tracks that count, and what a reader of the figures should know of them."""

    tracks: list[tuple[LabelledTrack, Outcome[Result]]]
    unread: list[str]
    copies: int
    """The number of tracks that are left out, since another case has the same signal."""

    @property
    def patients(self) -> list[str]:
        """The patient of each track."""
        return [track.patient for track, _ in self.tracks]

    @property
    def suggested(self) -> int:
        """The number of tracks whose labels cover several electrodes."""
        return sum(len(outcome.shapes) > 1 for _, outcome in self.tracks)

    @property
    def contradicted(self) -> int:
        """The number of sites whose labels are left out."""
        return sum(track.truth.contradicted for track, _ in self.tracks)

    @property
    def blind(self) -> list[bool]:
        """Whether each label was made blind, as far as the labels say."""
        return [is_blind for track, _ in self.tracks for is_blind in track.blind]

    def count_among(self, fingerprints: Collection[str]) -> int:
        """Return the number of tracks that have one of these fingerprints."""
        known = set(fingerprints)
        return sum(not known.isdisjoint(outcome.fingerprints) for _, outcome in self.tracks)

    def notes(self) -> Iterator[str]:
        """Yield the remarks that belong under the figures."""
        if self.blind:
            yield f"{sum(self.blind)} of {len(self.blind)} labels were made blind."
        else:
            yield "The labels do not say whether they were made blind."
        shared = sum(len(track.by_rater) > 1 for track, _ in self.tracks)
        if shared:
            yield (
                f"On {shared} track(s) the label is the mean of several raters' marks. A border "
                "that only some of them think crossed is not scored."
            )
        if self.suggested:
            yield (
                f"On {self.suggested} track(s) one label covers several electrodes. Each method is "
                "scored on the electrode that it suggests, chosen with no sight of the labels."
            )
        if self.contradicted:
            yield f"The labels of {self.contradicted} site(s) contradict others, and are left out."
        if self.copies:
            yield f"{self.copies} track(s) repeat another case's signal, and are not scored twice."
        for credit in sorted({track.credit for track, _ in self.tracks} - {""}):
            yield f"Recordings and labels: {credit}."


def run_study(
    tracks: Sequence[LabelledTrack],
    work: Work[Result],
    engine: str,
    jobs: int | None = None,
    on_track: Callable[[LabelledTrack, str | None], None] = lambda *_: None,
) -> Study[Result]:
    """Do the work on each track. One that cannot be read is logged, and stops no other.

    `on_track` is given each track in turn, and how it was read.
    """
    loads = ((track.load, track.left_out) for track in tracks)
    outcomes = ordered_map(partial(_attempt, work, engine), loads, jobs)
    read = []
    unread = []
    for track, outcome in zip(tracks, outcomes, strict=True):
        if isinstance(outcome, str):
            log.error("%s. Track %s is not scored", outcome, track.name)
            unread.append(track.name)
            on_track(track, None)
        else:
            read.append((track, outcome))
            on_track(track, outcome.explanation)
    kept = _without_copies(read)
    return Study(kept, unread, len(read) - len(kept))


def _attempt(
    work: Work[Result], engine: str, job: tuple[Callable[[], Trajectory], frozenset[int]]
) -> Outcome[Result] | str:
    load, left_out = job
    try:
        trajectory = load()
        whole = summarise_tracks(trajectory, engine)
    except StnliveError as error:
        return str(error)
    kept = {
        name: [site for index, site in enumerate(sites) if index not in left_out]
        for name, sites in whole.items()
    }
    depths_mm = tuple(depth_mm for depth_mm, _ in next(iter(kept.values())))
    shapes = tuple(map(_shape, whole.values()))
    betas = {name: _betas(sites if trajectory.unit == "µV" else []) for name, sites in kept.items()}
    return Outcome(
        work(trajectory, kept),
        depths_mm,
        shapes,
        explanation(trajectory),
        betas,
        trajectory.macro_offset_mm,
    )


def _betas(sites: Sites) -> dict[Contact, Betas]:
    found: dict[Contact, Betas] = {"micro": [], "macro": []}
    for depth_mm, summary in sites:
        for lfp in summary.lfp:
            found[lfp.contact].append(site_beta(lfp, depth_mm))
    return found


def _shape(sites: Sites) -> Shape:
    profile = [(mm, summary.features.rms_uv) for mm, summary in sites if summary.features]
    return tuple(f"{mm:.3f} {rms / profile[0][1]:.2f}" for mm, rms in profile)


def _without_copies(
    read: list[tuple[LabelledTrack, Outcome[Result]]],
) -> list[tuple[LabelledTrack, Outcome[Result]]]:
    """Return the tracks without those that repeat another's signal.

    The longest copy is kept. Of equal ones the last is kept, since it may be a correction. Cases
    that share a track are treated as one patient's.
    """
    kept: dict[int, tuple[LabelledTrack, Outcome[Result]]] = {}
    same_patient: dict[str, str] = {}
    for index in sorted(range(len(read)), key=lambda n: (-len(read[n][1].shapes[0]), -n)):
        track, outcome = read[index]
        originals = (
            other
            for other, its_outcome in kept.values()
            if (track.may_be_copy or other.may_be_copy)
            and track.patient != other.patient
            and _begins_with(its_outcome.shapes[0], outcome.shapes[0])
        )
        original = next(originals, None)
        if original is None:
            kept[index] = track, outcome
        else:
            log.warning("%s has the signal of %s, which alone is scored", track.name, original.name)
            same_patient[track.patient] = same_patient.get(original.patient, original.patient)
    return [
        (replace(track, patient=same_patient.get(track.patient, track.patient)), outcome)
        for _, (track, outcome) in sorted(kept.items())
    ]


def _begins_with(longer: Shape, shorter: Shape) -> bool:
    # A replay that was stopped has only a part of its last site.
    shared = shorter[:-1] if len(shorter) < len(longer) else shorter
    return len(shared) >= LEAST_SHARED_SITES and longer[: len(shared)] == shared
