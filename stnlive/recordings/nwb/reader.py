"""The reader of an export's trajectories, and of what the team said of them."""

import json
import math
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from stnlive.protocol.acquisition import (
    Electrode,
    Event,
    SiteStart,
    TrajectoryEnd,
    TrajectoryStart,
)
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.changes import Annotate, Change, SetUp
from stnlive.recordings.assembly import pick
from stnlive.recordings.descent import warn_of_faults
from stnlive.recordings.errors import refusal
from stnlive.recordings.formats.nwb import ELECTRODES, opened
from stnlive.recordings.nwb import layout
from stnlive.recordings.nwb.folders import writer_of
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.segments import as_samples, check_count
from stnlive.recordings.trajectory import Site, Stretch, Trajectory, events

Row = dict[str, Any]
_KIND = "an export of stnlive"


@dataclass(frozen=True)
class ExportedTrajectory:
    """A trajectory as an export holds it."""

    trajectory: Trajectory
    setup: Setup
    annotations: tuple[Annotation, ...]
    interrupted: bool
    target: str

    def only(self, electrodes: Sequence[Electrode]) -> "ExportedTrajectory":
        """Return the trajectory with these electrodes alone."""
        ids = {e.id for e in electrodes}
        names = {None, *(e.name for e in electrodes)}
        sites = [Site(s.depth_mm, partial(_load_only, s, ids)) for s in self.trajectory.sites]
        holes = {name: hole for name, hole in self.setup.holes.items() if name in names}
        return replace(
            self,
            trajectory=replace(self.trajectory, electrodes=tuple(electrodes), sites=sites),
            setup=self.setup.model_copy(update={"holes": holes}),
            annotations=tuple(said for said in self.annotations if said.electrode in names),
        )

    def track(self, electrode: str, without: frozenset[int]) -> Trajectory:
        """Return one electrode's signal, less the sites with these indices."""
        single = self.only(
            [e for e in self.trajectory.electrodes if e.name == electrode]
        ).trajectory
        return replace(
            single, sites=[s for index, s in enumerate(single.sites) if index not in without]
        )


def read_case(files: Sequence[Path], options: ReadOptions) -> list[ExportedTrajectory]:
    """Return the trajectories in one case's files, in recorded order."""
    if replace(options, electrodes=()) != ReadOptions():
        raise refusal(files[0], "states its own rate, scale, band and depths: drop those flags")
    numbered = sorted((pair for path in files for pair in _read(path)), key=lambda pair: pair[0])
    found = [exported for _, exported in numbered]
    for trajectory in (exported.trajectory for exported in found):
        warn_of_faults(files[0], trajectory.name, [site.depth_mm for site in trajectory.sites])
    known = [electrode for exported in found for electrode in exported.trajectory.electrodes]
    for word in options.electrodes:
        if not pick(known, word):
            names = ", ".join(dict.fromkeys(electrode.name for electrode in known))
            raise refusal(files[0], f"has no electrode {word!r}, only {names}")
    if not options.electrodes:
        return found
    kept = []
    for exported in found:
        listed = exported.trajectory.electrodes
        wanted = [e for e in listed if any(e in pick(listed, w) for w in options.electrodes)]
        if wanted:
            kept.append(exported.only(wanted))
    return kept


def read_target(path: Path) -> str | None:
    """Return the nucleus that an export was analysed for."""
    return next((exported.target for _, exported in _read(path)), None)


def exported_events(
    exported: ExportedTrajectory, case_id: str, chunk_s: float, hindsight: bool
) -> Iterator[Event | Change]:
    """Yield a trajectory's events and annotations.

    The annotations come after the start if `hindsight`, or else at the end.
    """
    said = [
        Annotate(request_id=secrets.token_hex(8), case_id=case_id, annotation=annotation)
        for annotation in exported.annotations
    ]
    for event in events(exported.trajectory, case_id, chunk_s):
        if isinstance(event, TrajectoryEnd):
            # A service refuses a note whose text was left out.
            yield from (c for c in said if not hindsight and not _is_blank(c.annotation))
            event = TrajectoryEnd(interrupted=exported.interrupted)
        yield event
        if isinstance(event, TrajectoryStart):
            yield SetUp(request_id=secrets.token_hex(8), case_id=case_id, setup=exported.setup)
            yield from said if hindsight else ()


def _is_blank(annotation: Annotation) -> bool:
    return annotation.kind == "note" and not annotation.text


def _read(path: Path) -> list[tuple[int, ExportedTrajectory]]:
    with opened(path, _KIND) as file:
        writer = writer_of(file)
        if not writer.startswith(layout.WRITER):
            raise refusal(path, "is not from `stnlive export`, but lies among files that are")
        number = writer.removeprefix(layout.WRITER)
        if number not in (str(layout.FORMAT), str(layout.FORMAT_WITH_COUNTS)):
            raise refusal(path, f"export format {number} needs a later stnlive")
        # Other programs may have added electrodes of their own, with no descent.
        listed = enumerate(_rows(path, file, ELECTRODES))
        tracks = [track | {"row": row} for row, track in listed if track["descent"]]
        sites = _rows(path, file, "intervals/sites")
        said = _rows(path, file, f"processing/{layout.TEAM}/annotations")
        descents = sorted({track["descent"] for track in tracks})
        if not descents:
            raise refusal(path, "is damaged: it lists no electrode")
        return [
            (descent, _trajectory(path, *(_of(descent, rows) for rows in (tracks, sites, said))))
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
    path: Path, tracks: list[Row], site_rows: list[Row], said: list[Row]
) -> ExportedTrajectory:
    first = tracks[0]
    # The protocol's models check what the file says.
    start = TrajectoryStart(
        case_id="export",
        trajectory=first["trajectory"],
        rate_hz=first["rate_hz"],
        electrodes=tuple(Electrode(id=t["number"], name=t["electrode"]) for t in tracks),
        unit=first.get("unit", "µV"),
        targets=(first.get("targets") or "").split(),
    )
    numbers = {track["row"]: track["number"] for track in tracks}
    volts = layout.VOLTS_PER_UV if start.unit == "µV" else 1.0
    sites = [
        Site(
            SiteStart(depth_mm=row["depth_mm"]).depth_mm,
            partial(_load, path, row["series"], numbers, volts, row["signal_lost"]),
        )
        for _, row in sorted({row["site"]: row for row in site_rows}.items())
    ]
    setup = Setup(
        holes={track["electrode"]: track["hole"] for track in tracks if track["hole"]},
        **{field: first[field] for field in (*layout.SETUP_TEXTS, "macro_offset_mm")},
    )
    how = ("an export of stnlive, with its own scale and depths",)
    return ExportedTrajectory(
        Trajectory(
            start.trajectory, start.rate_hz, start.electrodes, sites, how, start.unit, start.targets
        ),
        setup,
        tuple(_annotation(row) for row in said),
        first["interrupted"],
        first["target"],
    )


def _annotation(row: Row) -> Annotation:
    fields = {name: row[name] for name in (*layout.ANNOTATION_TEXTS, *layout.ANNOTATION_NUMBERS)}
    fields |= {"id": row["annotation_id"], "text": row["text"] or ""}
    fields["sites"] = (row["sites"] or "").split()
    if row["lead_levels"]:
        lead = {name: row[f"lead_{name}"] for name in layout.LEAD_FIELDS}
        lead |= {"name": row["lead_model"], "levels": json.loads(row["lead_levels"])}
        fields["lead"] = lead | {"title": lead["title"] or ""}
    return Annotation.model_validate(fields)


def _load(
    path: Path, name: str | None, numbers: dict[int, int], volts: float, lost: bool
) -> list[Stretch]:
    stretches = []
    if name is not None:
        with opened(path, _KIND) as file:
            series = file["acquisition"][name]
            data = series["data"]
            rows = series["electrodes"][()]
            check_count(path, len(data))
            scales = series.get("channel_conversion", np.ones(len(rows)))[()]
            scales = scales * (data.attrs["conversion"] / volts)
            if not (np.isfinite(scales) & (scales > 0)).all():
                raise refusal(path, f"is damaged: {name} has no scale")
            for column, row in enumerate(rows):
                samples = as_samples(data[:, column])
                scale = float(scales[column])
                edges = np.flatnonzero(np.diff(np.isfinite(samples), prepend=False, append=False))
                stretches += [
                    Stretch(numbers[row], samples[first:end], scale, first)
                    for first, end in edges.reshape(-1, 2).tolist()
                ]
    if lost:
        stretches.append(Stretch(0, np.empty(0, np.int16), cut_short=True))
    return stretches


def _load_only(site: Site, ids: set[int]) -> list[Stretch]:
    return [stretch for stretch in site.load() if stretch.electrode_id in ids or stretch.cut_short]
