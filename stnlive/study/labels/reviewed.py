"""The tracks that raters have marked in `review`, with their marks as labels."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.protocol.annotation import left_out
from stnlive.protocol.annotation_store import of_track
from stnlive.recordings.archive import ArchivedCase, list_cases, trajectory_labels
from stnlive.recordings.errors import refusal, warn, without_controls
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import is_record, read_recorded
from stnlive.study.labels.mark_table import MarkedTrack, MarkTable, TrackName
from stnlive.study.labels.marks import joint_truth, labels_of, truth_of
from stnlive.study.labels.track import LabelledTrack, is_wanted, load_numbered, unreadable

ByRater = dict[str, MarkedTrack]
OTHER_SIGNAL = (
    "its marks were made on other recordings of this name, and are not used. If it is the same "
    "case, empty their cells under `check`"
)


def matching_checksums(case: ArchivedCase, given: Collection[str]) -> set[str]:
    """Return the `given` checksums that match this case's files. An empty one always matches."""
    accepted = {""}
    for checksum in case.checksums() if set(given) - accepted else ():
        accepted.add(checksum)
        if accepted >= set(given):
            break
    return accepted & set(given)


def tracks_of_marks(
    top: Path, tables: Mapping[str, Path], options: ReadOptions
) -> list[LabelledTrack]:
    """Return the tracks on which these raters' tables settle a border."""
    by_case: dict[str, list[tuple[str, MarkedTrack]]] = {}
    for rater, path in tables.items():
        for marked in MarkTable(path).tracks():
            if labels_of(marked.marks):
                by_case.setdefault(marked.key.case, []).append((rater, marked))
    tracks = []
    for case in list_cases(top) if by_case else ():
        marked_here = by_case.pop(TrackName(case.name, "", "").key().case, None)
        try:
            tracks += _tracks_of(case, marked_here, options) if marked_here else []
        except StnliveError as error:
            tracks.append(unreadable(case.name, str(error)))
    for name in by_case:
        cause = refusal(top, f"has marks of {name}, but no such case")
        tracks.append(unreadable(name, str(cause)))
    return tracks


def _tracks_of(
    case: ArchivedCase, marked: list[tuple[str, MarkedTrack]], options: ReadOptions
) -> list[LabelledTrack]:
    """Return a case's marked tracks, with the raters' joint borders.

    `marked` has each rater's rows.
    """
    accepted = matching_checksums(case, [entry.checksum for _, entry in marked])
    by_track: dict[TrackName, ByRater] = {}
    for rater, entry in marked:
        if entry.checksum in accepted:
            by_track.setdefault(entry.key, {})[rater] = entry
    if not by_track:
        raise refusal(case.path, OTHER_SIGNAL)
    if any(entry.checksum not in accepted for _, entry in marked):
        warn(case.path, f"some of {OTHER_SIGNAL}")
    patient = next(
        (entry.patient.casefold() for _, entry in marked if entry.patient), str(case.path)
    )
    may_be_copy = is_record(case.path)
    reading = options_for(case, replace(options, electrodes=()))
    found = read_recorded(case.path, reading)
    tracks = []
    for label, recorded in zip(trajectory_labels(found), found, strict=True):
        for electrode in (e.name for e in recorded.trajectory.electrodes):
            name = TrackName(case.name, label, electrode)
            by_rater = by_track.pop(name.key(), None)
            if by_rater is None or not is_wanted(electrode, options):
                continue
            truths = {rater: truth_of(entry.marks) for rater, entry in by_rater.items()}
            labels = [mark for entry in by_rater.values() for mark in labels_of(entry.marks)]
            annotations = of_track(recorded.annotations, electrode)
            track = LabelledTrack(
                without_controls("/".join(name).removeprefix("./")),
                joint_truth(list(truths.values())),
                partial(load_numbered, case.path, reading, recorded.descent, electrode),
                patient,
                left_out=frozenset(left_out(annotations, limits.MAX_SITES)),
                may_be_copy=may_be_copy,
                by_rater=truths,
                macro_offset_mm=recorded.setup.macro_offset_mm,
                blind=tuple(mark.blind for mark in labels),
            )
            tracks.append(track)
    for key in by_track:
        cause = refusal(
            case.path, f"has marks of {key.trajectory} {key.electrode}, but no such track"
        )
        tracks.append(unreadable("/".join(key), str(cause)))
    return tracks


def options_for(case: ArchivedCase, options: ReadOptions) -> ReadOptions:
    """Return the options for one case of a mixed archive. Journals and exports need none."""
    if is_record(case.path):
        return ReadOptions(electrodes=options.electrodes, target=options.target)
    return options
