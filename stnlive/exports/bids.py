"""The files that make a BIDS data set of NWB files."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import stnlive
from stnlive.analysis.csv_table import inert
from stnlive.analysis.measures import MEASURES, meanings
from stnlive.core.errors import StnliveError
from stnlive.exports import rows
from stnlive.exports.nwb import DESCRIPTION, cautions
from stnlive.exports.positions import POSITION_COLUMNS
from stnlive.exports.survey import SurveyedTrajectory
from stnlive.planning.geometry import SPACES
from stnlive.protocol.names import is_plain
from stnlive.recordings.runs import SPIKE_BAND_HZ

VERSION = "1.10.0"
DATASET = "dataset_description.json"
README = f"""{DESCRIPTION}

Each subject is one surgery, and each run is one trajectory. Its NWB file has an ElectricalSeries
for each site, the borders that stnlive found in processing/stnlive, and the team's annotations in
processing/team. The region in events.tsv is stnlive's estimate, and no clinician's label.
derivatives/stnlive has each subject's markers, with the columns of Lead-DBS.
"""
_EVENT_COLUMNS = (
    *("site", "depth_mm", "series", "quality", "flags", "region"),
    *meanings(measure for measure in MEASURES if measure.in_events),
)
_SPIKE_BAND_FILTER = {
    "Type": "Butterworth of order 4, causal",
    "HighPassHz": SPIKE_BAND_HZ[0],
    "LowPassHz": SPIKE_BAND_HZ[1],
    "AppliedTo": (
        "Wide-band input, with no low pass where the rate is too low for it. "
        "A signal that the device had filtered may be as it was recorded."
    ),
}
_LITTER = ("desktop.ini", "Thumbs.db", "lost+found", "System Volume Information", "$RECYCLE.BIN")


def check_folder(out: Path) -> None:
    """Refuse a folder that holds other things and is no BIDS data set."""
    if out.is_dir() and not (out / DATASET).exists():
        others = sorted(p.name for p in out.iterdir() if p.name[0] != "." and p.name not in _LITTER)
        if others:
            raise StnliveError(
                f"{out}: holds {others[0]!r}, and is no BIDS data set. Name a new or empty folder"
            )


def dataset_files(out: Path) -> dict[str, bytes]:
    """Return those of a data set's own files that the folder lacks, by name."""
    description = {
        "Name": "Microelectrode recordings from deep brain stimulation surgery",
        "BIDSVersion": VERSION,
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "stnlive", "Version": stnlive.__version__}],
    }
    files = {} if (out / DATASET).exists() else {DATASET: _json(description)}
    return files if any(out.glob("README*")) else files | {"README": README.encode()}


def run_stem(subject: str, trajectory: SurveyedTrajectory) -> str:
    """Return what the names of a trajectory's files begin with."""
    name = trajectory.start.trajectory
    label = re.sub("[^A-Za-z0-9]", "", name) if is_plain(name) else ""
    acquisition = f"_acq-{label}" if label else ""
    return f"sub-{subject}_task-mer{acquisition}_run-{trajectory.state.descent:02}"


def sidecars(subject: str, case: Sequence[SurveyedTrajectory]) -> dict[str, bytes]:
    """Return the files that go beside a subject's NWB files, by name."""
    files = {}
    for trajectory in case:
        stem = run_stem(subject, trajectory)
        files[f"{stem}_ieeg.json"] = _json(_recording(trajectory))
        files[f"{stem}_channels.tsv"] = _channels(trajectory)
        columns = (*_EVENT_COLUMNS, *(POSITION_COLUMNS if trajectory.setup.plan else ()))
        files[f"{stem}_events.tsv"] = _events(trajectory, columns)
        files[f"{stem}_events.json"] = _json({c: _described(c, trajectory) for c in columns})
    files[f"sub-{subject}_electrodes.tsv"] = _electrodes(case)
    files[f"sub-{subject}_coordsystem.json"] = _json(_coordinate_system(case))
    return files


def _channels(trajectory: SurveyedTrajectory) -> bytes:
    units = "V" if trajectory.start.unit == "µV" else None
    # A macro contact with no signal is an electrode, but no channel.
    recorded = (row for row in rows.electrodes([trajectory]) if row["rate_hz"])
    return _tsv(
        ("name", "type", "units", "low_cutoff", "high_cutoff", "description", "sampling_frequency"),
        (
            (row["channel_name"], "DBS", units, None, None, _contact_name(row), row["rate_hz"])
            for row in recorded
        ),
    )


def _contact_name(row: rows.Row) -> str:
    electrode: str = row["electrode"]
    return f"{electrode}, macro contact" if row["contact"] == "macro" else electrode


def _events(trajectory: SurveyedTrajectory, columns: Sequence[str]) -> bytes:
    names = {track["electrode"]: track["channel_name"] for track in rows.tracks(trajectory)}
    events = [
        (
            *(row["start_time"], round(row["stop_time"] - row["start_time"], 9)),
            *(names[row["electrode"]], *(row[column] for column in columns)),
        )
        for row in rows.sites(trajectory)
    ]
    return _tsv(("onset", "duration", "channel", *columns), events)


def _described(column: str, trajectory: SurveyedTrajectory) -> dict[str, str]:
    plan = trajectory.setup.plan
    if plan is not None and column in POSITION_COLUMNS:
        description = f"The micro tip's {column[0]}, in {SPACES[plan.space].description}."
        return {"Description": description, "Units": "mm"}
    return {"Description": rows.TEXTS.get(column) or rows.NUMBERS[column]}


def _electrodes(case: Sequence[SurveyedTrajectory]) -> bytes:
    contacts = [
        (
            *(row["channel_name"], *map(row.get, POSITION_COLUMNS)),
            *(None, (row["side"] or "")[:1].upper()),
        )
        for row in rows.electrodes(case)
    ]
    return _tsv(("name", "x", "y", "z", "size", "hemisphere"), contacts)


def _coordinate_system(case: Sequence[SurveyedTrajectory]) -> dict[str, str]:
    space = _one_space(case)
    description = "Only depths are known: see events.tsv."
    if space is not None:
        description = (
            f"Planned positions, in {SPACES[space].description}. The electrodes move: each contact "
            "is given where it lies while the micro tip is at depth 0. events.tsv has the sites."
        )
    return {
        # BIDS's ACPC is from the anterior commissure, and it has no name for our other spaces.
        "iEEGCoordinateSystem": "ACPC" if space == "acpc" else "Other",
        "iEEGCoordinateUnits": "mm",
        "iEEGCoordinateSystemDescription": description,
    }


def _one_space(case: Sequence[SurveyedTrajectory]) -> str | None:
    """Return the space of a subject's positions, if it has any. Refuse more than one."""
    spaces = sorted({t.setup.plan.space for t in case if t.setup.plan})
    if len(spaces) > 1:
        raise StnliveError(
            f"the plans are in the spaces {' and '.join(spaces)}, but a subject in BIDS has one. "
            "Give all of them in one space"
        )
    return spaces[0] if spaces else None


def list_participant(out: Path, subject: str) -> None:
    """Add the subject to the data set's table of participants, if it has one that lacks it."""
    if not (path := out / "participants.tsv").is_file():
        return
    text, name = path.read_bytes(), f"sub-{subject}".encode()
    lines = text.splitlines()
    if lines and not any(name in line.split(b"\t") for line in lines):
        ending = b"\r\n" if b"\r\n" in text else b"\n"
        row = name + b"\tn/a" * lines[0].count(b"\t") + ending
        with path.open("ab") as file:
            file.write(row if text.endswith(b"\n") else ending + row)


def _recording(trajectory: SurveyedTrajectory) -> dict[str, object]:
    return {
        "TaskName": "mer",
        "TaskDescription": " ".join(
            [*cautions([trajectory]), "Microelectrode recording at each stop of a descent."]
        ),
        "SamplingFrequency": trajectory.start.rate_hz,
        "RecordingType": "discontinuous",
        "iEEGReference": "n/a",
        "PowerLineFrequency": "n/a",
        "SoftwareFilters": {"SpikeBand": _SPIKE_BAND_FILTER},
    }


def _json(value: object) -> bytes:
    return f"{json.dumps(value, indent=2)}\n".encode()


def _tsv(columns: Iterable[str], table: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(columns)
    for row in table:
        cells = (inert(cell).strip() if isinstance(cell, str) else cell for cell in row)
        writer.writerow("n/a" if cell in (None, "") else cell for cell in cells)
    return text.getvalue().encode()
