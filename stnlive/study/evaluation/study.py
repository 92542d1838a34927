"""The reading of many labelled tracks, each once, for `evaluate` and `calibrate`."""

import hashlib
import logging
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Generic, TypeVar

from stnlive.analysis.parallel import ordered_map
from stnlive.analysis.wording import BORDER_NAMES
from stnlive.core.errors import StnliveError
from stnlive.planning.beta import Betas, site_beta
from stnlive.protocol.estimate import Contact
from stnlive.recordings.errors import collected_warnings, tells_of_loss
from stnlive.recordings.paths import explanation
from stnlive.recordings.trajectory import Trajectory
from stnlive.study.evaluation.copies import Shape, without_copies
from stnlive.study.evaluation.playback import Sites, summarise_tracks
from stnlive.study.labels.marked_cases import OFF_TRACK
from stnlive.study.labels.track import ROUNDING_MM, LabelledTrack, Labels, label_of, team_leads
from stnlive.study.omissions import Omission
from stnlive.study.surgeries import Surgery
from stnlive.study.truth import Truth, without_borders_off_track, without_uncrossed_entry

log = logging.getLogger(__name__)

Result = TypeVar("Result")
Work = Callable[[Trajectory, dict[str, Sites]], Result]
"""What is done with a trajectory and each electrode's sites. It is never given a label."""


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
    fine_shape: Shape = ()
    """The first electrode's shape, to so many decimals that only the same samples give it."""
    is_damaged: bool = False
    """Whether a file of its case was left out, or could be read only in part."""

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
    omissions: list[Omission] = field(default_factory=list)
    surgeries: list[Surgery] = field(default_factory=list)
    """The cases that have a journal, each once."""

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

    @property
    def note_on_sources(self) -> str:
        """The remark on whose marks are the labels, if both the team and raters have made some."""
        tracks = [track for track, _ in self.tracks]
        if not any(track.team for track in tracks) or not any(track.by_rater for track in tracks):
            return ""
        sources = ["the team's marks", "the raters' mean"]
        first, second = sources if team_leads(tracks) else sources[::-1]
        return f"A border is scored against {first}, or else against {second}."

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
        if self.note_on_sources:
            yield self.note_on_sources
        tracks = [track for track, _ in self.tracks]
        team_first = team_leads(tracks)
        shared = sum(len(t.by_rater) > 1 and not (t.team and team_first) for t in tracks)
        if shared:
            yield (
                f"On {shared} track(s) the label is the mean of several raters' marks. A border "
                "that only some of them think is there is not scored."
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
    keeps_samples: bool = False,
) -> Study[Result]:
    """Do the work on each track. One that cannot be read is logged, and stops no other.

    `on_track` is given each track in turn, and how it was read. With `keeps_samples`, the work can
    read each site's samples.
    """
    labels = tracks if isinstance(tracks, Labels) else Labels(tracks)
    loads = ((track.load, track.left_out) for track in labels)
    outcomes = ordered_map(partial(_attempt, work, engine, keeps_samples), loads, jobs)
    read = []
    unread = []
    omissions = list(labels.omissions)
    for number, (track, outcome) in enumerate(zip(labels, outcomes, strict=True), 1):
        titled = replace(track, title=track.title or f"Labelled track {number}")
        if isinstance(outcome, str):
            log.error("%s. Track %s is not scored", outcome, track.name)
            unread.append(track.name)
            omissions.append(Omission(titled.title, track.reason_if_unread, track.name))
            on_track(track, None)
        else:
            read.append((titled, outcome))
            on_track(track, outcome.explanation)
    distinct = without_copies(read, labels.surgeries)
    omissions += distinct.omissions
    kept = []
    team_first = team_leads([track for track, _ in distinct.tracks])
    for track, outcome in distinct.tracks:
        settled, reasons = _settled(track, outcome, team_first)
        kept.append((settled, outcome))
        omissions += [Omission(track.title, reason, track.name) for reason in reasons]
    return Study(kept, unread, len(read) - len(kept), omissions, distinct.surgeries)


def _settled(
    track: LabelledTrack, outcome: Outcome[Result], team_first: bool
) -> tuple[LabelledTrack, list[str]]:
    """Return a track with only the labels that its sites can bear out, and what it has lost."""
    depths_mm = outcome.depths_mm
    if track.team and track.by_rater:
        track = replace(track, truth=label_of(track.team, track.by_rater, team_first))

    def settle(truth: Truth) -> Truth:
        return without_uncrossed_entry(without_borders_off_track(truth, depths_mm), depths_mm)

    truth = settle(track.truth)
    entry_mm = truth.stn_entry_mm
    is_top = entry_mm is not None and entry_mm >= max(depths_mm, default=math.inf) - ROUNDING_MM
    disputed = " and ".join(BORDER_NAMES[kind] for kind in track.disputed)
    reasons = {
        OFF_TRACK: without_borders_off_track(track.truth, depths_mm) != track.truth,
        "began inside the STN, so its entry is not scored": is_top and not truth.entry_known,
        f"its raters dispute its {disputed}, so that is not scored": disputed,
        "is scored, though some of its case's signal cannot be read": outcome.is_damaged,
    }
    by_rater = {name: settle(own) for name, own in track.by_rater.items()}
    settled = replace(track, truth=truth, team=track.team and settle(track.team), by_rater=by_rater)
    return settled, [reason for reason, applies in reasons.items() if applies]


def _attempt(
    work: Work[Result],
    engine: str,
    keeps_samples: bool,
    job: tuple[Callable[[], Trajectory], frozenset[int]],
) -> Outcome[Result] | str:
    load, left_out = job
    try:
        with collected_warnings() as warnings:
            trajectory = load()
            whole = summarise_tracks(trajectory, engine, keeps_samples)
    except StnliveError as error:
        return str(error)
    kept = {
        name: [site for index, site in enumerate(sites) if index not in left_out]
        for name, sites in whole.items()
    }
    depths_mm = tuple(depth_mm for depth_mm, _ in next(iter(kept.values())))
    shapes = tuple(_shape(sites, 2) for sites in whole.values())
    betas = {name: _betas(sites if trajectory.unit == "µV" else []) for name, sites in kept.items()}
    return Outcome(
        work(trajectory, kept),
        depths_mm,
        shapes,
        explanation(trajectory),
        betas,
        trajectory.macro_offset_mm,
        _shape(next(iter(whole.values())), 4),
        any(map(tells_of_loss, warnings)),
    )


def _betas(sites: Sites) -> dict[Contact, Betas]:
    found: dict[Contact, Betas] = {"micro": [], "macro": []}
    for depth_mm, summary in sites:
        for lfp in summary.lfp:
            found[lfp.contact].append(site_beta(lfp, depth_mm))
    return found


def _shape(sites: Sites, decimals: int) -> Shape:
    profile = [(mm, summary.features.rms_uv) for mm, summary in sites if summary.features]
    return tuple(f"{mm:.3f} {rms / profile[0][1]:.{decimals}f}" for mm, rms in profile)
