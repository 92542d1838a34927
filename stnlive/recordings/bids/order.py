"""The order in which a subject's runs were recorded: by their times, their numbers, or the rows."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from stnlive.recordings.bids.folders import entities_of
from stnlive.recordings.bids.times import readings_s
from stnlive.recordings.descent import is_disordered
from stnlive.recordings.errors import warn
from stnlive.recordings.manifests import lines
from stnlive.recordings.manifests.grouping import name_key
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.tables.table import Row

_OF_A_TRACK = ("session", "side", "trajectory", "track", "acq", "electrode", "channel")
_WITHOUT_TIMES = "The runs are read in the order of their numbers, or of the rows"


def in_recorded_order(rows: Sequence[Row], options: ReadOptions) -> list[Row]:
    """Return the rows by time. Run numbers settle equal times, and serve where there are none."""
    numbered = _by_run_number(rows)
    # Some converters number the runs in the order of their files' names, and sort the rows well.
    if _disordered_tracks(numbered, options) > _disordered_tracks(rows, options):
        numbered = list(rows)
    timed = _by_time(numbered)
    if _rises(timed, options) > _rises(numbered, options):
        warn(rows[0].path, "by acq_time the drive goes up where by the runs' order it does not")
    return timed


def tracks_of(rows: Sequence[Row]) -> list[list[int]]:
    """Return the indices of the rows of each track."""
    tracks: dict[tuple[str, ...], list[int]] = {}
    for index, row in enumerate(rows):
        key = tuple(name_key(row.text(column)) for column in _OF_A_TRACK)
        tracks.setdefault(key, []).append(index)
    return list(tracks.values())


def _by_run_number(rows: Sequence[Row]) -> list[Row]:
    """Return the rows with each series of runs in the order of its numbers, in the same places.

    Runs are counted through a table, or else afresh for each task, side and so on.
    """
    entities = [entities_of(Path(row.text("file")).name) for row in rows]
    if not all(named.get("run", "").isdecimal() for named in entities):
        return list(rows)
    numbers = [int(named["run"]) for named in entities]
    counted = {(row.path, number) for row, number in zip(rows, numbers, strict=True)}
    is_one_count = len(counted) == len({(row.path, row.text("file")) for row in rows})
    series: dict[object, list[int]] = {}
    for index, (row, named) in enumerate(zip(rows, entities, strict=True)):
        others = () if is_one_count else tuple(sorted((named | {"run": ""}).items()))
        series.setdefault((row.path, others), []).append(index)
    ordered = list(rows)
    for places in series.values():
        for place, index in zip(places, sorted(places, key=numbers.__getitem__), strict=True):
            ordered[place] = rows[index]
    return ordered


def _by_time(rows: list[Row]) -> list[Row]:
    """Return the rows in the order of `acq_time`, or as they are if that gives no sure order."""
    texts = [row.text("acq_time") for row in rows]
    if not all(texts):
        if any(texts):
            warn(rows[texts.index("")].location, f"has no acq_time. {_WITHOUT_TIMES}")
        return rows
    orders = {tuple(sorted(range(len(rows)), key=s.__getitem__)) for s in readings_s(texts)}
    if len(orders) == 1:
        return [rows[index] for index in orders.pop()]
    # No date is quoted, since it may be that of the surgery.
    unread = next((row for row in rows if not readings_s([row.text("acq_time")])), None)
    if unread:
        where, cause = unread.location, "is not a time such as 2000-01-31T09:58:00"
    elif orders:
        where, cause = str(rows[0].path), "could have the day or the month first"
    else:
        where, cause = str(rows[0].path), "is written in several ways"
    warn(where, f"acq_time {cause}. {_WITHOUT_TIMES}")
    return rows


def _depths_mm(rows: Sequence[Row], options: ReadOptions) -> list[list[float]]:
    return [[lines.depth_of(rows[i], options).mm for i in track] for track in tracks_of(rows)]


def _disordered_tracks(rows: Sequence[Row], options: ReadOptions) -> int:
    return sum(map(is_disordered, _depths_mm(rows, options)))


def _rises(rows: Sequence[Row], options: ReadOptions) -> int:
    steps = (step for track_mm in _depths_mm(rows, options) for step in pairwise(track_mm))
    return sum(after > before for before, after in steps)
