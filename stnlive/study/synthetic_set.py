"""The writer of labelled tracks, in the layout of the Neuro Omega's file converter."""

import csv
import io
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from scipy.io import savemat

from stnlive.core.errors import StnliveError
from stnlive.core.staging import publish, staged
from stnlive.recordings.trajectory import Trajectory, streams_of
from stnlive.simulators.patient.synthesis import GAIN
from stnlive.simulators.patient.tracks import SimulatedTrack
from stnlive.study.labels.track import BORDERS, LABELS

# In place of the default text, which holds the time of writing and would make every run differ.
MAT_HEADER = b"MATLAB 5.0 MAT-file, synthetic signal written by stnlive".ljust(116)
MOVE_S = 1.0
_PREFIXES = {"lfp": "CLFP_", "macro_lfp": "CMacro_LFP_"}


def write_set(out: Path, tracks: Iterable[SimulatedTrack]) -> None:
    """Fill a new or empty folder. The tracks and their labels appear together."""
    try:
        if out.exists() and not out.is_dir():
            raise StnliveError(f"{out}: is a file, and the tracks need a folder")
        out.mkdir(parents=True, exist_ok=True)
        with staged(out, "tracks") as drafts:
            if drafts is None or any(path != drafts.parent for path in out.iterdir()):
                raise StnliveError(f"{out}: is not empty; name a new or empty folder")
            names = _write_drafts(drafts, tracks)
            publish(drafts, {drafts / name: out / name for name in names})
    except OSError as error:
        raise StnliveError(f"{out}: cannot write the tracks: {error.strerror or error}") from error


def _write_drafts(folder: Path, tracks: Iterable[SimulatedTrack]) -> list[str]:
    """Write each track's folder and the labels, and return their names."""
    rows = []
    for index, track in enumerate(tracks):
        name = f"{index:03d}-{track.case}"
        _write_track(folder / name, track.trajectory)
        rows.append((name, track.stn_entry_mm, track.dlor_exit_mm, track.stn_exit_mm))
    table = io.StringIO()
    csv.writer(table).writerows([("track", *BORDERS), *rows])
    (folder / LABELS).write_bytes(table.getvalue().encode())
    return [*(row[0] for row in rows), LABELS]


def _write_track(folder: Path, trajectory: Trajectory) -> None:
    """Write a `.mat` file for each site, with the converter's names and variables."""
    folder.mkdir()
    names = {e.id: f"{e.id:02d}___{e.name}" for e in trajectory.electrodes}
    visits: Counter[str] = Counter()
    begin_s = end_s = 100.0
    for site in trajectory.sites:
        loaded = site.load()
        bands = [
            (_PREFIXES[stream.name], stream.rate_hz, stream.stretches)
            for stream in streams_of(loaded)
        ]
        variables: dict[str, object] = {}
        for prefix, rate_hz, runs in (*bands, ("CSPK_", trajectory.rate_hz, loaded)):
            for run in runs:
                end_s = begin_s + (len(run.samples) - 1) / rate_hz
                fields = {
                    "": run.samples,
                    "_KHz": rate_hz / 1000,
                    "_BitResolution": run.uv_per_count * GAIN,
                    "_Gain": GAIN,
                    "_TimeBegin": begin_s,
                    "_TimeEnd": end_s,
                }
                name = prefix + names[run.electrode_id]
                variables |= {name + key: value for key, value in fields.items()}
        content = io.BytesIO()
        savemat(content, variables)
        content.seek(0)
        content.write(MAT_HEADER)
        stem = f"{trajectory.name}D{site.depth_mm:.3f}"
        visits[stem] += 1
        (folder / f"{stem}F{visits[stem]:04d}.mat").write_bytes(content.getvalue())
        begin_s = end_s + MOVE_S
