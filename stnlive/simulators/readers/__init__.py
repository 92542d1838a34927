"""Recordings on disk, as trajectories. Listing is cheap: signal is read one site at a time."""

from pathlib import Path

from stnlive.simulators.readers.assembly import assemble
from stnlive.simulators.readers.neuro_omega.files import SUFFIXES
from stnlive.simulators.readers.neuro_omega.folder import list_descents, recordings_in
from stnlive.simulators.readers.options import ReadOptions
from stnlive.simulators.readers.problems import refusal
from stnlive.simulators.recording import Trajectory

__all__ = ["ReadOptions", "read"]


def read(path: Path, options: ReadOptions = ReadOptions()) -> list[Trajectory]:  # noqa: B008
    """The trajectories of a Neuro Omega file or folder, in recorded order."""
    if not path.exists():
        raise refusal(path, "no such file or folder")
    if not path.is_dir() and path.suffix.lower() not in SUFFIXES:
        raise refusal(path, "is not a recording: expected an .mpx or .mat file, or a folder")
    paths = recordings_in(path) if path.is_dir() else [path]
    if not paths:
        raise refusal(path, "holds no recordings: there is no .mpx or .mat file in it")
    return assemble(path, list_descents(path, paths), options.electrodes)
