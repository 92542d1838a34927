"""One recorded file of either format."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from stnlive.recordings.errors import explain_errors
from stnlive.recordings.neuro_omega import mat, mpx
from stnlive.recordings.neuro_omega.contents import FileContents
from stnlive.recordings.segments import Channel, SampleRun, check_rate, check_size

SUFFIXES = (".mpx", ".map", ".mat")
"""The files' suffixes, best first, should a recording be there in several formats."""


@dataclass(frozen=True)
class DeviceFile:
    """A surveyed `.mpx` or `.mat` file, whose signal can be loaded."""

    path: Path
    contents: FileContents
    loader: Callable[[Path, FileContents], list[SampleRun]]

    @property
    def channels(self) -> tuple[Channel, ...]:
        """The file's channels, one for each electrode."""
        return tuple(signal.channel for signal in self.contents.signals)

    @property
    def how(self) -> tuple[str, ...]:
        """The file's scale and band, in words for the user."""
        return tuple(
            f"{'RAW, filtered to the spike band' if s.wide_band else 'SPK, as it is'}, "
            f"at the file's {s.uv_per_count:.4g} µV per count"
            for s in self.contents.signals
        )

    def load(self) -> list[SampleRun]:
        """Read and return the file's signal."""
        return self.loader(self.path, self.contents)


def open_file(path: Path) -> DeviceFile:
    """Return what the file holds, without reading its signal."""
    with explain_errors(path, "a recording"):
        check_size(path)
    if path.suffix.lower() == ".mat":
        file = DeviceFile(path, mat.survey(path), mat.load)
    else:
        file = DeviceFile(path, mpx.survey(path), mpx.load)
    for channel in file.channels:
        check_rate(path, channel.rate_hz)
    return file
