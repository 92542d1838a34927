"""The reader of `labels.csv`, with a row for each track or for each site."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.recordings.errors import warn, without_controls
from stnlive.recordings.manifests.grouping import side_of
from stnlive.recordings.manifests.lines import DEPTH_COLUMNS, depth_of
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.tables import headings
from stnlive.recordings.tables.table import Row, find_file, read_table
from stnlive.study.labels.site_labels import check_words
from stnlive.study.labels.track import (
    BORDERS,
    LabelledTrack,
    Labels,
    covering,
    is_wanted,
    load_track,
)
from stnlive.study.omissions import Omission
from stnlive.study.truth import UNLABELLED, Truth, is_inside, is_missing_code, truth_of_sites

Case = TypeVar("Case", Path, str)
"""What tells one case from another: its recording, or else its name."""


def tracks_of_table(labels: Path, options: ReadOptions) -> Labels:
    """Return the tracks that a table of labels lists."""
    rows = _label_rows(labels, options)
    by_site = _is_by_site(rows)
    if by_site:
        options = replace(options, columns=_without_label(options.columns))
    elif not rows[0].cells.keys() & _spellings(BORDERS[1]):
        warn(labels, f"has no column {BORDERS[1]}, so the DLOR is not scored")
    grouped = _rows_by_track(rows, partial(_recording_of, labels.parent))
    # A spreadsheet's merged cells name a patient on the first of a case's rows alone.
    patient_of_case = {
        path: row.text("patient").casefold()
        for (path, _, _), (row, *_) in grouped.items()
        if row.text("patient")
    }
    tracks = Labels()
    for (path, _, _), (row, *others) in grouped.items():
        electrode = row.text("electrode")
        trajectory = _trajectory_of(row)
        if is_wanted(electrode, options):
            truth = _truth_of_track([row, *others])
            name = "/".join(filter(None, (row.text("track"), trajectory, electrode)))
            load = partial(load_track, path, covering(electrode, options), trajectory, truth)
            patient = row.text("patient").casefold() or patient_of_case.get(path, str(path))
            title = f"Line {row.line} of the labels"
            name = without_controls(name)
            tracks.append(LabelledTrack(name, truth, load, patient, title=title, case=str(path)))
            if not by_site and _has_codes(row):
                reason = "has a code such as -99, or only zeros, in place of a border: not scored"
                warn(row.location, f"{reason}. A border that was not crossed should be empty")
                tracks.omissions.append(Omission(title, reason, name))
    named = {folder for path, _, _ in grouped for folder in (path, *path.parents)}
    folders = sorted(p for p in labels.parent.iterdir() if p.is_dir() and p.name[0] != ".")
    left = [folder.name for folder in folders if folder not in named]
    if left:
        warn(labels, f"has no row for {len(left)} folder(s), such as {left[0]}: not scored")
    for place, folder in enumerate(folders, 1):
        if folder not in named:
            omission = Omission(f"Folder {place}", "has no row in the labels", folder.name)
            tracks.omissions.append(omission)
    return tracks


@dataclass(frozen=True)
class ListedTrack:
    """A track's borders in a table, which need not lie beside its signal."""

    track: str
    trajectory: str
    electrode: str
    truth: Truth

    @property
    def name(self) -> str:
        """The name that the track would have as a label."""
        return "/".join(filter(None, (self.track, self.trajectory, self.electrode)))


def listed_tracks(table: Path) -> list[ListedTrack]:
    """Return the tracks in a table that has the form of `labels.csv`."""
    rows = _label_rows(table, ReadOptions())
    grouped = _rows_by_track(rows, lambda row: row.required("track").casefold())
    return [
        ListedTrack(
            row.text("track"),
            _trajectory_of(row),
            row.text("electrode"),
            _truth_of_track([row, *others]),
        )
        for row, *others in grouped.values()
    ]


def _rows_by_track(
    rows: Sequence[Row], case_of: Callable[[Row], Case]
) -> dict[tuple[Case, str, str], list[Row]]:
    """Return the rows by case, trajectory and electrode. Only rows of sites may share a track."""
    by_site = _is_by_site(rows)
    if by_site:
        check_words(rows)
    grouped: dict[tuple[Case, str, str], list[Row]] = {}
    for row in rows:
        key = (case_of(row), _trajectory_of(row).casefold(), row.text("electrode").casefold())
        earlier = grouped.setdefault(key, [])
        if earlier and not by_site:
            raise row.refusal(f"track {row.text('track')!r} is on line {earlier[0].line} already")
        earlier.append(row)
    return grouped


def _is_by_site(rows: Sequence[Row]) -> bool:
    return not rows[0].cells.keys() & _spellings(BORDERS[0])


def _recording_of(folder: Path, row: Row) -> Path:
    track = row.required("track")
    path = find_file(folder, track)
    if not path:
        raise row.refusal(f"there is no track {track!r} beside this table")
    return path


def _truth_of_track(rows: Sequence[Row]) -> Truth:
    return _truth_of_rows(rows) if _is_by_site(rows) else _truth(rows[0])


def _label_rows(labels: Path, options: ReadOptions) -> list[Row]:
    """Return the rows of a table with a row for each track, or else with one for each site."""
    kind = "a table of labels"
    of_borders = [["track"], _spellings(BORDERS[0]), _spellings(BORDERS[2])]
    of_sites = [["track"], list(DEPTH_COLUMNS), ["label"]]
    chosen = {role: heading for role, heading in options.columns.items() if role == "label"}
    try:
        return read_table(labels, kind, of_borders, headings.LABELS)
    except StnliveError as error:
        with suppress(StnliveError):
            return read_table(labels, kind, of_sites, headings.LABELS, chosen)
        raise error from None


def _without_label(columns: dict[str, str]) -> dict[str, str]:
    return {role: heading for role, heading in columns.items() if role != "label"}


def _trajectory_of(row: Row) -> str:
    return row.text("trajectory") or side_of(row.text("side")) or ""


def _truth_of_rows(rows: Sequence[Row]) -> Truth:
    """Return the borders that a table with a row for each site implies.

    Its depths are read as positive above the target, unless the table says otherwise.
    """
    depths_mm = [depth_of(row, ReadOptions()).mm for row in rows]
    if any(abs(depth_mm) > limits.MAX_DEPTH_MM for depth_mm in depths_mm):
        raise rows[0].refusal("the depths look like micrometres. If so, name the column depth_um")
    labels = [is_inside(row.text("label")) for row in rows]
    return truth_of_sites(zip(depths_mm, labels, strict=True))


def _spellings(border: str) -> list[str]:
    return [border, border.replace("_mm", "_um")]


def _border_mm(row: Row, border: str) -> float | None:
    in_um = row.number(_spellings(border)[1], "um", large=True)
    return row.number(border, "mm") if in_um is None else in_um / 1000


def _is_all_zeros(row: Row) -> bool:
    entry_mm, dlor_mm, exit_mm = (_border_mm(row, border) for border in BORDERS)
    return entry_mm == exit_mm == 0 and not dlor_mm


def _is_code(row: Row, border: str) -> bool:
    return is_missing_code(row.number(border, "mm"))


def _has_codes(row: Row) -> bool:
    return _is_all_zeros(row) or any(_is_code(row, border) for border in BORDERS)


def _truth(row: Row) -> Truth:
    if _is_all_zeros(row):
        return UNLABELLED
    entry_mm, dlor_mm, exit_mm = (None if _is_code(row, b) else _border_mm(row, b) for b in BORDERS)
    entry_known, dlor_known, exit_known = (not _is_code(row, border) for border in BORDERS)
    if not entry_known:
        # An empty cell beside an unknown entry says nothing.
        dlor_known, exit_known = dlor_mm is not None, exit_mm is not None
    crossed = [depth for depth in (entry_mm, dlor_mm, exit_mm) if depth is not None]
    if any(abs(depth) > limits.MAX_DEPTH_MM for depth in crossed):
        raise row.refusal("the borders look like micrometres, and must be in mm")
    if crossed and entry_mm is None and entry_known:
        raise row.refusal(f"has an exit but no {BORDERS[0]}")
    if crossed != sorted(crossed, reverse=True):
        raise row.refusal(
            f"the borders must fall in the order {', '.join(BORDERS)}: "
            "depths are positive above the target"
        )
    dlor_known &= bool(row.cells.keys() & _spellings(BORDERS[1]))
    return Truth(entry_mm, dlor_mm, exit_mm, dlor_known, None, entry_known, exit_known)
