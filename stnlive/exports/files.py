"""Writes a case into a folder, under a name that is free."""

import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.core.staging import publish, staged, tidy
from stnlive.exports import bids
from stnlive.exports.markers import markers_csv
from stnlive.exports.samples import write_nwb
from stnlive.exports.survey import SurveyedTrajectory
from stnlive.protocol.acquisition import Event

Case = Sequence[SurveyedTrajectory]
Read = Callable[[], tuple[Case, Iterator[Event]]]
"""A function that returns the surveyed case, and a second pass over its events."""


def export(read: Read, out: Path, as_bids: bool, subject: str | None) -> list[Path]:
    """Write the case, and return the paths of its signal and its markers.

    The folder is tried before the case is read. With no `subject`, it gets the first free number.
    """
    try:
        tidy(out)
        if as_bids:
            bids.check_folder(out)
        out.mkdir(parents=True, exist_ok=True)
        for label in [subject] if subject else (f"{n:02}" for n in itertools.count(1)):
            outputs = _output_paths(out, as_bids, label)
            with staged(out, label) as folder:
                if folder is not None and not any(map(os.path.lexists, outputs)):
                    _write(read, folder, out, as_bids, label)
                    return outputs
    except OSError as error:
        is_file = os.path.isfile(out)  # noqa: PTH113 (Path.is_file raises where this says no)
        cause = "it is a file, not a folder" if is_file else error.strerror or error
        raise StnliveError(f"cannot export into {out}: {cause}") from None
    raise StnliveError(f"{out}: has a subject {subject} already, and nothing is overwritten")


def _output_paths(out: Path, as_bids: bool, subject: str) -> list[Path]:
    name = f"sub-{subject}"
    if as_bids:
        return [out / name, out / "derivatives" / "stnlive" / f"{name}_markers.csv"]
    return [out / f"{name}.nwb", out / f"{name}_markers.csv"]


def _write(read: Read, folder: Path, out: Path, as_bids: bool, subject: str) -> None:
    """Write the export in the staging `folder`, and then move it to `out`."""
    case, events = read()
    # Not named as what they will be, so that no search finds a half-written file.
    signal, markers, part = folder / "signal", folder / "markers", folder / "part"
    markers.write_bytes(markers_csv(case))
    moves = {}
    if as_bids:
        (signal / "ieeg").mkdir(parents=True)
        for name, data in bids.sidecars(subject, case).items():
            (signal / "ieeg" / name).write_bytes(data)
        for trajectory in case:
            write_nwb(part, [trajectory], subject, events)
            part.rename(signal / "ieeg" / f"{bids.run_stem(subject, trajectory)}_ieeg.nwb")
        for name, data in bids.dataset_files(out).items():
            (folder / name).write_bytes(data)
            moves[folder / name] = out / name
    else:
        write_nwb(signal, case, subject, events)
    signal_output, markers_output = _output_paths(out, as_bids, subject)
    publish(folder, moves | {markers: markers_output, signal: signal_output})
    if as_bids:
        bids.list_participant(out, subject)
