"""One recorded file of either format."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from stnlive.recordings.neuro_omega import mat, mpx
from stnlive.recordings.neuro_omega.contents import FileContents
from stnlive.recordings.segments import Channel, SampleRun, check_rate

SUFFIXES = (".mpx", ".map", ".mat")
"""Best first, should a recording be there in several formats."""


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

    def load(self) -> list[SampleRun]:
        """Read and return the file's signal."""
        return self.loader(self.path, self.contents)


def open_file(path: Path) -> DeviceFile:
    """Looks at what the file holds, without reading its signal."""
    if path.suffix.lower() == ".mat":
        file = DeviceFile(path, mat.survey(path), mat.load)
    else:
        file = DeviceFile(path, mpx.survey(path), mpx.load)
    for channel in file.channels:
        check_rate(path, channel.rate_hz)
    return file
