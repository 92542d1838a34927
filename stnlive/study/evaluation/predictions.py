"""Another program's borders, from a table in the form of `labels.csv`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from stnlive.protocol.names import named_side
from stnlive.recordings.errors import refusal, warn
from stnlive.study.evaluation.constant import play_constant
from stnlive.study.evaluation.playback import Playback
from stnlive.study.evaluation.study import Result, Study
from stnlive.study.labels.table import ListedTrack, listed_tracks
from stnlive.study.labels.track import LabelledTrack


class Predictions:
    """One table of predictions, and the name of its column in a study."""

    def __init__(self, name: str, path: Path, tracks: Sequence[LabelledTrack]) -> None:
        """Read the table, and find each of these tracks' row in it."""
        self.name = name
        rows = listed_tracks(path)
        self._by_track = _paired(rows, [track.name for track in tracks])
        if not self._by_track:
            example = f"It has {rows[0].name!r}, and the labels have {tracks[0].name!r}"
            raise refusal(path, f"names none of the labelled tracks. {example}")
        used = {row.name for row in self._by_track.values()}
        unused = [row.name for row in rows if row.name not in used]
        if unused:
            count = f"{len(unused)} of its tracks, such as {unused[0]!r}"
            warn(path, f"{count}, match no labelled track, or more than one: not scored")

    def added_to(self, study: Study[Result]) -> Study[Result]:
        """Return the study with this column among the results that come with its tracks."""
        tracks = []
        for track, outcome in study.tracks:
            row = self._by_track.get(track.name)
            given = {}
            if row is not None and row.truth.entry_known:
                given[self.name] = self._playback(row, outcome.depths_mm)
            tracks.append((replace(track, given=track.given | given), outcome))
        return replace(study, tracks=tracks)

    def _playback(self, row: ListedTrack, depths_mm: Sequence[float]) -> Playback:
        found = row.truth
        borders_mm = found.stn_entry_mm, found.dlor_exit_mm, found.stn_exit_mm
        played = play_constant(borders_mm, depths_mm)
        last = played.last.model_copy(update={"method": self.name, "electrode": row.electrode})
        return replace(played, last=last, is_live=False, seeks_dlor=found.dlor_known)


def _paired(rows: Sequence[ListedTrack], names: Sequence[str]) -> dict[str, ListedTrack]:
    """Return each track's row: the one of its name, or else one that can mean no other track."""
    by_name = {_plain(row.name): row for row in rows}
    paired = {name: by_name.pop(_plain(name)) for name in names if _plain(name) in by_name}
    left = [name for name in names if name not in paired]
    fits = [(name, row) for name in left for row in by_name.values() if _may_mean(row, name)]
    for name, row in fits:
        is_only_fit = sum(other == name or own is row for other, own in fits) == 1
        if is_only_fit:
            paired[name] = row
    return paired


def _plain(name: str) -> str:
    return name.replace("\\", "/").removeprefix("./").strip("/").casefold()


def _may_mean(row: ListedTrack, name: str) -> bool:
    """Return whether a row and a track differ only in naming their trajectory and electrode."""
    case = _plain(row.track)
    if _plain(name) != case and not _plain(name).startswith(f"{case}/"):
        return False
    of_track = _with_sides(_plain(name).removeprefix(case).split("/"))
    of_row = _with_sides([row.trajectory.casefold(), row.electrode.casefold()])
    return of_row <= of_track or of_track <= of_row


def _with_sides(words: Sequence[str]) -> set[str]:
    return {word for word in (*words, *map(named_side, words)) if word}
