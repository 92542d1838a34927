"""The tracks of an archive that the team or raters have marked, and what is left out of it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from stnlive import journal
from stnlive.core.errors import StnliveError
from stnlive.journal.case_record import CaseRecord, read_case
from stnlive.journal.folder import journal_number
from stnlive.protocol import limits
from stnlive.protocol.aims import aim_of
from stnlive.protocol.annotation import left_out, shift_of
from stnlive.protocol.annotation_store import of_track
from stnlive.protocol.names import is_plain
from stnlive.recordings.archive import ArchivedCase, trajectory_labels
from stnlive.recordings.errors import refusal, warn, without_controls
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import is_record, read_recorded
from stnlive.recordings.recorded import RecordedTrajectory
from stnlive.study.columns import SHOWN
from stnlive.study.evaluation.shown import shown_playback
from stnlive.study.labels.case_finder import options_for
from stnlive.study.labels.mark_table import track_key
from stnlive.study.labels.marks import REGION, Marks, labels_of, truth_of
from stnlive.study.labels.rater_marks import RaterMarks, Version
from stnlive.study.labels.team import TeamMarks, team_marks
from stnlive.study.labels.track import (
    LabelledTrack,
    Labels,
    is_wanted,
    label_of,
    load_numbered,
    unreadable,
)
from stnlive.study.omissions import Omission
from stnlive.study.surgeries import surgery_of
from stnlive.study.truth import UNLABELLED, Truth, without_borders_off_track

MOST_UNMARKED_READ = 20
"""Up to this many unmarked cases are opened, to tell the unreadable from the unfinished."""
OFF_TRACK = "has a border marked far outside its sites, which is not scored"
_PURPOSES = {"rehearsal": "is a rehearsal", "bench": "is a bench check"}
_UNMARKED = "nobody has marked it"
_UNREADABLE = "cannot be read"
_OTHER_TARGET = "is aimed at another target than the STN"


def case_titles(cases: Sequence[ArchivedCase]) -> dict[ArchivedCase, str]:
    """Return what a report may call each case: by its journal's number, or by its place."""
    counts = Counter(journal_number(case.path) for case in cases)
    # Beside journals, another case's place must not pass for a journal's number.
    by_place = "Recording" if any(counts) else "Case"
    titles = {}
    for place, case in enumerate(cases, 1):
        number = journal_number(case.path)
        titles[case] = f"Case {number}" if number and counts[number] == 1 else f"{by_place} {place}"
    return titles


def labels_of_cases(
    titles: Mapping[ArchivedCase, str],
    options: ReadOptions,
    raters: Mapping[str, RaterMarks],
    takes_team: bool = True,
) -> Labels:
    """Return the marked tracks of these cases. One that cannot be read stops no other."""
    labels = Labels()
    repeated = _repeated_journals(list(titles))
    cases = [_Case(case, title, raters, takes_team) for case, title in titles.items()]
    unmarked = sum(not case.may_have_labels for case in cases)
    for case in cases:
        if (first := repeated.get(case.archived)) and not case.has_raters_labels:
            warn(case.archived.path, f"is the same case as {first.name}: not scored twice")
            labels.omissions.append(case.omission(f"is the same surgery as {titles[first]}"))
        elif not case.may_have_labels and unmarked > MOST_UNMARKED_READ:
            labels.omissions.append(case.omission(_UNMARKED))
        else:
            try:
                labels.take(case.read(options))
            except StnliveError as error:
                if case.has_raters_labels:
                    labels.append(unreadable(case.archived.name, str(error), case.title))
                elif len(cases) == 1:
                    raise
                else:
                    warn(case.archived.path, f"is not scored: {error}")
                    labels.omissions.append(case.omission(_UNREADABLE))
    return labels


def _repeated_journals(cases: Sequence[ArchivedCase]) -> dict[ArchivedCase, ArchivedCase]:
    """Return each journal that has another's case, with that other."""
    journals = [case for case in cases if journal.is_journal(case.path)]
    first_of: dict[str, ArchivedCase] = {}
    repeated = {}
    # Largest first: a journal that was saved again lies beside the shorter one that it replaced.
    for case in sorted(journals, key=lambda case: -case.path.stat().st_size):
        try:
            first = first_of.setdefault(journal.read_header(case.path).case_id, case)
        except StnliveError:
            continue
        if first is not case:
            repeated[case] = first
    return repeated


@dataclass(frozen=True)
class _Track:
    """One track of a case, before it is known whether it counts."""

    recorded: RecordedTrajectory
    trajectory: str
    electrode: str
    team: TeamMarks
    by_rater: dict[str, Marks]

    @property
    def title(self) -> str:
        names = f"{self.trajectory} {self.electrode}"
        electrodes = [electrode.name for electrode in self.recorded.trajectory.electrodes]
        number = electrodes.index(self.electrode) + 1
        return names if is_plain(names) else f"trajectory {self.recorded.descent}, track {number}"

    @property
    def reason_with_no_label(self) -> str:
        marks = [mark for marks in self.by_rater.values() for mark in marks]
        target = self.recorded.setup.target or self.recorded.target
        if any(mark.kind == REGION for mark in marks) or (target and _lacks_borders(target)):
            return _OTHER_TARGET
        return "its raters cannot tell its borders" if marks else _UNMARKED


class _Case:
    """The reading of one case's labels."""

    def __init__(
        self, archived: ArchivedCase, title: str, raters: Mapping[str, RaterMarks], takes_team: bool
    ) -> None:
        self.archived = archived
        self.title = title
        self._name = archived.path.resolve().name if archived.name == "." else archived.name
        self._is_record = is_record(archived.path)
        self._takes_team = takes_team and self._is_record
        self._versions = {name: marks.tracks(archived) for name, marks in raters.items()}
        self._targets = list(filter(None, (marks.target(archived) for marks in raters.values())))
        patients = filter(None, (marks.patient(archived) for marks in raters.values()))
        self._patient = next(patients, "").casefold()
        versions = (v for by_track in self._versions.values() for v in by_track.values())
        self._marks = tuple(mark for version in versions for mark in version.marks())

    @property
    def has_raters_labels(self) -> bool:
        return bool(labels_of(self._marks))

    @property
    def may_have_labels(self) -> bool:
        return self._takes_team or bool(self._marks or self._targets)

    def omission(self, reason: str, track: _Track | None = None) -> Omission:
        if track is None:
            return Omission(self.title, reason, self._name)
        name = f"{self._name}/{track.trajectory}/{track.electrode}"
        return Omission(f"{self.title}, {track.title}", reason, name)

    def read(self, options: ReadOptions) -> Labels:
        """Return the case's tracks and its surgery, with what is left out of it."""
        labels = Labels()
        if any(map(_lacks_borders, self._targets)):
            labels.omissions.append(self.omission(_OTHER_TARGET))
            return labels
        target = next(iter(self._targets), options.target)
        reading = options_for(self.archived, replace(options, electrodes=(), target=target))
        found = read_recorded(self.archived.path, reading)
        purposes = [p for recorded in found if (p := recorded.trajectory.purpose)]
        if purposes:
            labels.omissions.append(self.omission(_PURPOSES[purposes[0]]))
            return labels
        record = read_case(self.archived.path) if journal.is_journal(self.archived.path) else None
        code = record and record.study_code
        patient = self._patient or (code or "").casefold() or str(self.archived.path)
        if record:
            labels.surgeries.append(surgery_of(record, self.title, self._name, patient))
        tracks = [t for t in self._tracks(found, record) if is_wanted(t.electrode, options)]
        unlabelled = []
        for track in tracks:
            if track.team.doubt:
                warn(
                    self.archived.path, f"{track.trajectory} {track.electrode}: {track.team.doubt}"
                )
                labels.omissions.append(self.omission(track.team.doubt, track))
            truths = self._raters_truths(track, labels)
            if truths or track.team.truth:
                labels.append(self._labelled(track, truths, patient, reading, record))
            elif not track.team.doubt:
                unlabelled.append(self.omission(track.reason_with_no_label, track))
        reasons = {omission.reason for omission in unlabelled}
        is_whole_case = len(unlabelled) == len(tracks) and len(reasons) < 2
        if is_whole_case:
            unlabelled = [self.omission(next(iter(reasons), "has no track to score"))]
        labels.omissions += unlabelled
        labels.extend(self._marks_with_no_track())
        return labels

    def _tracks(self, found: list[RecordedTrajectory], record: CaseRecord | None) -> list[_Track]:
        """Return the case's tracks, and take each one's rows from those that wait."""
        tracks = []
        for label, recorded in zip(trajectory_labels(found), found, strict=True):
            descent = record.descents.get(recorded.descent) if record else None
            at_reveal = descent.blind_annotations if descent else ()
            for electrode in (electrode.name for electrode in recorded.trajectory.electrodes):
                key = track_key(label, electrode)
                by_rater = {
                    rater: by_track.pop(key).marks(shift_of(recorded.setup))
                    for rater, by_track in self._versions.items()
                    if key in by_track
                }
                team = TeamMarks()
                if self._takes_team:
                    team = team_marks(electrode, recorded.annotations, at_reveal)
                tracks.append(_Track(recorded, label, electrode, team, by_rater))
        return tracks

    def _raters_truths(self, track: _Track, labels: Labels) -> dict[str, Truth]:
        """Return each rater's borders. One far off the track must not reach the raters' mean."""
        depths_mm = [site.depth_mm for site in track.recorded.trajectory.sites]
        truths = {}
        for rater, marks in track.by_rater.items():
            truth = truth_of(marks)
            kept = without_borders_off_track(truth, depths_mm)
            if kept != truth:
                warn(self.archived.path, f"{track.trajectory} {track.electrode} {OFF_TRACK}")
                labels.omissions.append(self.omission(OFF_TRACK, track))
            if labels_of(marks) and (kept != UNLABELLED or kept == truth):
                truths[rater] = kept
        return truths

    def _labelled(
        self,
        track: _Track,
        by_rater: dict[str, Truth],
        patient: str,
        reading: ReadOptions,
        record: CaseRecord | None,
    ) -> LabelledTrack:
        recorded = track.recorded
        name = f"{self._name}/{recorded.descent}/{track.electrode}"
        if by_rater:
            name = f"{self.archived.name}/{track.trajectory}/{track.electrode}".removeprefix("./")
        on_track = of_track(recorded.annotations, track.electrode)
        left = frozenset(left_out(on_track, limits.MAX_SITES))
        descent = record.descents.get(recorded.descent) if record else None
        shown = shown_playback(descent.shown, track.electrode, left) if descent else None
        raters_blind = (
            mark.blind for marks in track.by_rater.values() for mark in labels_of(marks)
        )
        return LabelledTrack(
            without_controls(name),
            label_of(track.team.truth, by_rater),
            partial(load_numbered, self.archived.path, reading, recorded.descent, track.electrode),
            patient,
            left_out=left,
            may_be_copy=self._is_record,
            by_rater=by_rater,
            blind=(*track.team.blind, *raters_blind),
            macro_offset_mm=recorded.setup.macro_offset_mm,
            title=f"{self.title}, {track.title}",
            case=self._name,
            team=track.team.truth,
            team_blind=track.team.blind,
            given={SHOWN: shown} if shown and not _lacks_borders(shown.last.target) else {},
        )

    def _marks_with_no_track(self) -> list[LabelledTrack]:
        waiting: dict[tuple[str, str], Version] = {}
        for by_track in self._versions.values():
            waiting |= {key: v for key, v in by_track.items() if labels_of(v.marks())}
        return [
            unreadable(
                "/".join((self._name, *key)),
                str(
                    refusal(self.archived.path, f"has marks of {' '.join(key)}, but no such track")
                ),
                self.title,
                "has marks of a track that it does not have",
            )
            for key in waiting
        ]


def _lacks_borders(target: str) -> bool:
    return not aim_of(target).has_borders
