"""Reads an export's trajectories, with the team's annotations."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from stnlive.core.errors import StnliveError
from stnlive.core.masks import runs
from stnlive.protocol import limits
from stnlive.protocol.acquisition import (
    Electrode,
    SiteStart,
    StreamName,
    TrajectoryStart,
)
from stnlive.protocol.annotation import Annotation, Setup, TrajectoryPlan
from stnlive.recordings.descent import warn_of_faults
from stnlive.recordings.errors import explain_errors, log, refusal
from stnlive.recordings.formats.nwb import ELECTRODES, opened
from stnlive.recordings.nwb import layout
from stnlive.recordings.nwb.folders import writer_of
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.recorded import RecordedTrajectory, with_electrodes
from stnlive.recordings.segments import as_samples, check_count
from stnlive.recordings.trajectory import Site, SiteSignal, Stream, Stretch, stored_trajectory

Row = dict[str, Any]
_KIND = "an export of stnlive"


def read_case(files: Sequence[Path], options: ReadOptions) -> list[RecordedTrajectory]:
    """Return the trajectories in one case's files, in recorded order."""
    if replace(options, electrodes=()) != ReadOptions():
        raise refusal(files[0], "states its own rate, scale, band and depths: drop those flags")
    found = sorted(
        (recorded for path in files for recorded in _read(path)),
        key=lambda recorded: recorded.descent,
    )
    for trajectory in (exported.trajectory for exported in found):
        warn_of_faults(files[0], trajectory.name, [site.depth_mm for site in trajectory.sites])
    return with_electrodes(files[0], found, options.electrodes)


def read_target(files: Sequence[Path]) -> str | None:
    """Return the nucleus that an export was analysed for, where the team chose none."""
    found = (exported for path in files for exported in _read(path))
    return next((exported.target for exported in found if exported.setup.target is None), None)


def _read(path: Path) -> list[RecordedTrajectory]:
    with opened(path, _KIND) as file:
        writer = writer_of(file)
        if not writer.startswith(layout.WRITER):
            raise refusal(path, "is not from `stnlive export`, but lies among files that are")
        number = writer.removeprefix(layout.WRITER)
        if number not in map(str, layout.FORMATS):
            raise refusal(path, f"export format {number} needs a later stnlive")
        # Other programs may have added electrodes of their own, with no descent.
        listed = enumerate(_rows(path, file, ELECTRODES))
        tracks = [track | {"row": row} for row, track in listed if track["descent"]]
        sites = _rows(path, file, "intervals/sites")
        annotation_rows = _rows(path, file, f"processing/{layout.TEAM}/annotations")
        descents = sorted({track["descent"] for track in tracks})
        if not descents:
            raise refusal(path, "is damaged: it lists no electrode")
        return [
            _trajectory(path, *(_of(descent, rows) for rows in (tracks, sites, annotation_rows)))
            for descent in descents
        ]


def _of(descent: int, rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["descent"] == descent]


def _rows(path: Path, file: h5py.File, name: str) -> list[Row]:
    """Return a table's rows, with None for an empty text or NaN. A missing table has no rows.

    Other programs may have added columns. Those with more than one value in a row are passed over.
    """
    columns = {}
    table = file.get(name, {})
    for heading, column in table.items():
        is_plain = isinstance(column, h5py.Dataset) and column.shape == table["id"].shape
        if not is_plain or f"{heading}_index" in table:
            continue
        check_count(path, column.size)
        if h5py.check_string_dtype(column.dtype):
            columns[heading] = [text or None for text in column.asstr()[()]]
        elif column.dtype.kind in "biuf":
            columns[heading] = [None if math.isnan(n) else n for n in column[()].tolist()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _trajectory(
    path: Path, contacts: list[Row], site_rows: list[Row], annotation_rows: list[Row]
) -> RecordedTrajectory:
    """Build one trajectory from its rows in the tables of electrodes, sites and annotations."""
    tracks = [row for row in contacts if row.get("contact") != "macro"]
    first = tracks[0]
    # The protocol's models check what the file says.
    start = TrajectoryStart(
        case_id="export",
        trajectory=first["trajectory"],
        rate_hz=first["rate_hz"],
        electrodes=tuple(Electrode(id=t["number"], name=t["electrode"]) for t in tracks),
        unit=first.get("unit", "µV"),
        targets=(first.get("targets") or "").split(),
        purpose=first.get("purpose"),
    )
    numbers = {contact["row"]: contact["number"] for contact in contacts}
    volts = layout.VOLTS_PER_UV if start.unit == "µV" else 1.0
    sites = [
        Site(
            SiteStart(depth_mm=row["depth_mm"]).depth_mm,
            partial(_load, path, row, numbers, volts),
        )
        for _, row in sorted({row["site"]: row for row in site_rows}.items())
    ]
    setup = Setup(
        holes={track["electrode"]: track["hole"] for track in tracks if track["hole"]},
        **{field: first[field] for field in (*layout.SETUP_TEXTS, "macro_offset_mm")},
        target=first.get("chosen_target"),
        plan=_plan(first),
    )
    how = ("an export of stnlive, with its own scale and depths",)
    return RecordedTrajectory(
        stored_trajectory(start, sites, how),
        first["descent"],
        setup,
        tuple(_annotation(row) for row in annotation_rows),
        first["interrupted"],
        first["target"],
    )


def _plan(track: Row) -> TrajectoryPlan | None:
    """Return a trajectory's plan, which an export has only if coordinates were asked for."""
    if track.get("target_x_mm") is None:
        return None
    points = {
        f"{point}_mm": [track[heading] for heading in headings]
        for point, headings in layout.PLAN_COLUMNS.items()
    }
    return TrajectoryPlan.model_validate({"space": track["space"], **points})


def _annotation(row: Row) -> Annotation:
    # An export lacks the columns of the kinds that later releases added.
    names = (*layout.ANNOTATION_TEXTS, *layout.ANNOTATION_NUMBERS, *layout.ANNOTATION_SWITCHES)
    fields = {name: row.get(name) for name in names}
    fields |= {"id": row["annotation_id"], "text": row["text"] or ""}
    fields["sites"] = (row["sites"] or "").split()
    if row["lead_levels"]:
        lead = {name: row[f"lead_{name}"] for name in layout.LEAD_FIELDS}
        lead |= {"name": row["lead_model"], "levels": json.loads(row["lead_levels"])}
        fields["lead"] = lead | {"title": lead["title"] or ""}
    return Annotation.model_validate(fields)


def _load(path: Path, site: Row, numbers: dict[int, int], volts: float) -> list[Stretch]:
    signal_runs = []
    streams = []
    with opened(path, _KIND) as file:
        if site["series"] is not None:
            signal_runs = _read_runs(path, file["acquisition"][site["series"]], numbers, volts)
        for name, container in layout.STREAMS.items():
            series_path = f"{container}/{layout.series_name(site['descent'], site['site'])}"
            try:
                with explain_errors(path, "a field potential"):
                    if series_path in file:
                        streams.append(_stream(path, name, file[series_path], numbers, volts))
            except StnliveError as error:
                log.warning("%s. It is left out", error)
    if site["signal_lost"]:
        signal_runs.append(Stretch(0, np.empty(0, np.int16), cut_short=True))
    return SiteSignal(signal_runs, streams)


def _stream(
    path: Path, name: StreamName, series: h5py.Group, numbers: dict[int, int], volts: float
) -> Stream:
    rate_hz = float(series["starting_time"].attrs["rate"])
    if not limits.MIN_STREAM_RATE_HZ <= rate_hz <= limits.MAX_STREAM_RATE_HZ:
        raise refusal(path, f"is damaged: {series.name} has a rate of {rate_hz:g} Hz")
    return Stream(name, rate_hz, _read_runs(path, series, numbers, volts))


def _read_runs(
    path: Path, series: h5py.Group, numbers: dict[int, int], volts: float
) -> list[Stretch]:
    """Return each electrode's runs of a series, split where samples are NaN."""
    data = series["data"]
    rows = series["electrodes"][()]
    check_count(path, len(data))
    scales = series.get("channel_conversion", np.ones(len(rows)))[()]
    scales = scales * (data.attrs["conversion"] / volts)
    if not (np.isfinite(scales) & (scales > 0)).all():
        raise refusal(path, f"is damaged: {series.name.rpartition('/')[2]} has no scale")
    signal_runs = []
    for column, row in enumerate(rows):
        samples = as_samples(data[:, column])
        scale = float(scales[column])
        signal_runs += [
            Stretch(numbers[row], samples[first:end], scale, first)
            for first, end in runs(np.isfinite(samples))
        ]
    return signal_runs
