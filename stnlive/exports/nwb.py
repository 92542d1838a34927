"""Writes an NWB file with all its tables, and room for the samples."""

import math
import uuid
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

import h5py
import numpy as np
from hdmf.common import DynamicTable, VectorData
from pynwb import NWBHDF5IO, H5DataIO, NWBFile
from pynwb.ecephys import ElectricalSeries
from pynwb.epoch import TimeIntervals
from pynwb.file import Subject

import stnlive
from stnlive.analysis.wording import NOTICE
from stnlive.exports import rows
from stnlive.exports.survey import SiteShape, SurveyedTrajectory
from stnlive.protocol.acquisition import TrajectoryStart
from stnlive.recordings.nwb import layout

PLACEHOLDER_DATE = datetime(2000, 1, 1, tzinfo=UTC)
CHUNK_SAMPLES = 65_536
DESCRIPTION = (
    "Microelectrode recordings from deep brain stimulation surgery. Depths are in mm, positive "
    "above the planned target. All dates are placeholders, and so are the pauses between sites. "
    f"{NOTICE}"
)
_MODULES: dict[str, str] = {
    layout.OURS: "What stnlive found, with no labels. No clinician has reviewed it.",
    layout.TEAM: "What the surgical team observed and decided.",
}
Rows = Callable[[SurveyedTrajectory], Iterable[rows.Row]]
_TABLES: tuple[tuple[str, str, Rows, str], ...] = (
    (layout.OURS, "borders", rows.our_borders, "The finding of each track. NaN is not found."),
    (layout.TEAM, "borders", rows.their_borders, "The team's borders. NaN is not marked."),
    (layout.TEAM, "annotations", rows.annotations, "All annotations in force, oldest first."),
    (layout.TEAM, "leads", rows.leads, "The levels of each planned or implanted lead."),
)
_INTERVALS: tuple[tuple[str, Rows, str], ...] = (
    ("depths", rows.depths, "Each stop of the drive, once."),
    ("sites", rows.sites, "Each stop of the drive, for each electrode."),
    ("invalid_times", rows.gaps, "Where an electrode has no samples within a site."),
)


class _EmptyDataset(H5DataIO):  # type: ignore[misc]
    """Room for samples, which is closed once made. `H5DataIO` keeps it open, at 20 kB a site."""

    dataset = property(lambda self: None, lambda self, value: None)


def write_structure(file: h5py.File, case: Sequence[SurveyedTrajectory], subject: str) -> None:
    """Write everything but the samples into an empty file, and close it."""
    has_counts = any(found.start.unit == "counts" for found in case)
    number = layout.FORMAT_WITH_COUNTS if has_counts else layout.FORMAT
    nwb = NWBFile(
        session_description=DESCRIPTION,
        identifier=str(uuid.uuid4()),
        session_start_time=PLACEHOLDER_DATE,
        # It is the present unless given, which would date the surgery.
        file_create_date=PLACEHOLDER_DATE,
        source_script=f"{layout.WRITER}{number}",
        source_script_file_name="stnlive",
        was_generated_by=[["stnlive", stnlive.__version__]],
        experiment_description="Finding the borders of the target nucleus before a lead is placed.",
        keywords=["deep brain stimulation", "microelectrode recording"],
        subject=Subject(
            subject_id=subject,
            species="Homo sapiens",
            sex="U",
            age="P0D/",
            description="The id is a number or label of the export's. Age and sex are not known.",
        ),
    )
    _add_signals(nwb, case)
    for name, make, description in _INTERVALS:
        if table := _table(TimeIntervals, name, description, case, make):
            nwb.add_time_intervals(table)
    for module, name, make, description in _TABLES:
        if table := _table(DynamicTable, name, description, case, make):
            if module not in nwb.processing:
                nwb.create_processing_module(module, _MODULES[module])
            nwb.processing[module].add(table)
    with NWBHDF5IO(file=file, mode="w") as io:
        io.write(nwb)


def _add_signals(nwb: NWBFile, case: Sequence[SurveyedTrajectory]) -> None:
    device = nwb.create_device(name="recording_system", description="The make is not recorded.")
    for heading in next(rows.tracks(case[0])):
        nwb.add_electrode_column(heading, _meaning(heading))
    for found in case:
        tracks = list(rows.tracks(found))
        location = f"on the way to the {tracks[0]['target'].upper()}"
        group = nwb.create_electrode_group(
            name=f"descent_{found.state.descent:02}",
            description="The microelectrodes of one trajectory.",
            location=location,
            device=device,
        )
        row_of = {}
        for track in tracks:
            row_of[track["number"]] = len(nwb.electrodes)
            cells = {heading: _cell(heading, value) for heading, value in track.items()}
            nwb.add_electrode(group=group, location=location, **cells)
        for site in found.sites:
            if site.channels:
                own = [row_of[number] for number in sorted(site.channels)]
                region = nwb.create_electrode_table_region(own, "Those with signal at this site.")
                nwb.add_acquisition(_series(site, found.start, region))


def _series(site: SiteShape, start: TrajectoryStart, electrodes: Any) -> ElectricalSeries:
    scales = [
        1.0 if site.rescaled else min(c.uv_per_count) for _, c in sorted(site.channels.items())
    ]
    alike = len(set(scales)) == 1
    has_scale = start.unit == "µV"
    # NWB has no other unit than volts, and takes a conversion of 1 where none is known.
    volts = layout.VOLTS_PER_UV if has_scale else 1.0
    no_scale = "" if has_scale else " The values are counts with no known scale, and not volts."
    return ElectricalSeries(
        name=site.series,
        description=f"The site at {site.depth_mm:+g} mm. NaN is a missing sample.{no_scale}",
        data=_EmptyDataset(
            shape=(site.length, len(scales)),
            dtype=np.dtype(site.dtype),
            chunks=(_chunk_rows(site.length), 1),
            fillvalue=0 if site.dtype == "int16" else np.nan,
            # `compression.py` applies these two. gzip has a checksum of its own.
            compression="gzip",
            shuffle=True,
        ),
        electrodes=electrodes,
        starting_time=site.start_s,
        rate=start.rate_hz,
        conversion=volts * (scales[0] if alike else 1.0),
        channel_conversion=None if alike else scales,
        filtering="The spike band, as stnlive analysed it: from about 300 Hz.",
    )


def _chunk_rows(length: int) -> int:
    """Return a size of chunk that leaves next to none of the last one empty."""
    return math.ceil(length / math.ceil(length / CHUNK_SAMPLES))


def _table(
    kind: Any, name: str, description: str, case: Sequence[SurveyedTrajectory], make: Rows
) -> Any:
    """Return the table, or None if it would have no rows."""
    if not (listed := [row for found in case for row in make(found)]):
        return None
    columns = [
        VectorData(
            name=heading,
            description=_meaning(heading),
            data=[_cell(heading, row[heading]) for row in listed],
        )
        for heading in listed[0]
    ]
    return kind(name=name, description=description, columns=columns)


def _meaning(heading: str) -> str:
    return rows.TEXTS.get(heading) or rows.NUMBERS[heading]


def _cell(heading: str, value: Any) -> Any:
    if heading in rows.TEXTS:
        # HDF5 ends a text at NUL.
        return (value or "").replace("\0", "\N{REPLACEMENT CHARACTER}")
    return np.nan if value is None else value
