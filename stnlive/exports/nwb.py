"""Writes an NWB file with all its tables, and no signal yet."""

import uuid
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

import h5py
import numpy as np
from hdmf.common import DynamicTable, VectorData
from pynwb import NWBHDF5IO, NWBFile
from pynwb.epoch import TimeIntervals
from pynwb.file import Subject

import stnlive
from stnlive.analysis.wording import NOTICE, rehearsal_text
from stnlive.analysis.wording.depths import correction_text
from stnlive.exports import rows
from stnlive.exports.survey import SurveyedTrajectory
from stnlive.recordings.nwb import layout

PLACEHOLDER_DATE = datetime(2000, 1, 1, tzinfo=UTC)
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
    (layout.OURS, "changes", rows.changes, "The first site past each change of tissue."),
    (layout.OURS, "stretches", rows.stretches, "The stretches between the changes."),
    (layout.OURS, "positions", rows.positions, "The x, y and z of all that has a depth."),
    (layout.TEAM, "regions", rows.regions, "The spans that the team named, with no overlap."),
    (layout.TEAM, "borders", rows.their_borders, "The team's borders. NaN is not marked."),
    (layout.TEAM, "annotations", rows.annotations, "All annotations in force, oldest first."),
    (layout.TEAM, "leads", rows.leads, "The levels of each planned or implanted lead."),
)
_INTERVALS: tuple[tuple[str, Rows, str], ...] = (
    ("depths", rows.depths, "Each stop of the drive, once."),
    ("sites", rows.sites, "Each stop of the drive, for each electrode."),
    ("invalid_times", rows.gaps, "Where an electrode has no samples within a site."),
)


def cautions(case: Sequence[SurveyedTrajectory]) -> list[str]:
    """Return the sentences that say that a case had no patient, or has corrected depths."""
    purposes = dict.fromkeys(t.start.purpose for t in case if t.start.purpose)
    texts = [f"{rehearsal_text(purpose)}." for purpose in purposes]
    corrected = (t for t in case if t.setup.depth_shift_mm)
    return texts + [f"Descent {t.state.descent}: {correction_text(t.setup)}" for t in corrected]


def write_structure(file: h5py.File, case: Sequence[SurveyedTrajectory], subject: str) -> None:
    """Write everything but the series into an empty file, and close it."""
    nwb = NWBFile(
        session_description=" ".join([*cautions(case), DESCRIPTION]),
        identifier=str(uuid.uuid4()),
        session_start_time=PLACEHOLDER_DATE,
        # The default is the present time, which would date the surgery.
        file_create_date=PLACEHOLDER_DATE,
        source_script=f"{layout.WRITER}{_format_number(case)}",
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
    _add_electrodes(nwb, case)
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


def _format_number(case: Sequence[SurveyedTrajectory]) -> int:
    """Return the earliest format that holds the case, so that most releases can read it."""
    if any(trajectory.macro_ids for trajectory in case):
        return layout.FORMAT_WITH_MACROS
    has_counts = any(trajectory.start.unit == "counts" for trajectory in case)
    return layout.FORMAT_WITH_COUNTS if has_counts else layout.FORMAT


def _add_electrodes(nwb: NWBFile, case: Sequence[SurveyedTrajectory]) -> None:
    device = nwb.create_device(name="recording_system", description="The make is not recorded.")
    contacts = rows.electrodes(case)
    headings = _headings(contacts)
    for heading in headings:
        nwb.add_electrode_column(heading, _meaning(heading))
    groups = {}
    for trajectory in case:
        location = f"on the way to the {trajectory.state.estimates[0].target.upper()}"
        groups[trajectory.state.descent] = nwb.create_electrode_group(
            name=f"descent_{trajectory.state.descent:02}",
            description="The microelectrodes of one trajectory.",
            location=location,
            device=device,
        )
    for contact in contacts:
        group = groups[contact["descent"]]
        cells = {heading: _cell(heading, contact.get(heading)) for heading in headings}
        nwb.add_electrode(group=group, location=group.location, **cells)


def _headings(listed: list[rows.Row]) -> list[str]:
    """Return the headings of all rows. Those of a trajectory with no plan lack some."""
    return list(dict.fromkeys(heading for row in listed for heading in row))


def _table(
    kind: Any, name: str, description: str, case: Sequence[SurveyedTrajectory], make: Rows
) -> Any:
    """Return the table, or None if it would have no rows."""
    if not (listed := [row for trajectory in case for row in make(trajectory)]):
        return None
    columns = [
        VectorData(
            name=heading,
            description=_meaning(heading),
            data=[_cell(heading, row.get(heading)) for row in listed],
        )
        for heading in _headings(listed)
    ]
    return kind(name=name, description=description, columns=columns)


def _meaning(heading: str) -> str:
    return rows.TEXTS.get(heading) or rows.NUMBERS[heading]


def _cell(heading: str, value: Any) -> Any:
    if heading in rows.TEXTS:
        # HDF5 ends a text at NUL.
        return (value or "").replace("\0", "\N{REPLACEMENT CHARACTER}")
    return np.nan if value is None else value
