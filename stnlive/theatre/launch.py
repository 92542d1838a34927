"""How `stnlive theatre` was started, and where its processes keep their files."""

import zlib
from pathlib import Path

from stnlive.protocol.base import Model

FOLDER_NAME = "theatre"


class Launch(Model):
    """What each node of a theatre is told besides the settings."""

    folder: Path
    """The theatre's own folder, within the data folder."""
    settings_files: tuple[Path, ...]
    """The settings files, of which a later one overrides an earlier."""
    edited_file: Path
    """The one of them that the page's setup writes. It may not exist yet."""
    rehearse: bool = False
    speed: float | None = 1.0
    """The rehearsal's speed in multiples of real time, or None for the highest."""
    started_s: float = 0.0
    """The time of the start, in s from the epoch. Logs count from it, and so hold no date."""

    @property
    def lock_file(self) -> Path:
        """The file that the first start holds."""
        return self.folder / "lock"

    @property
    def page_file(self) -> Path:
        """The file in which a second start finds the first's page."""
        return self.folder / "page.json"

    @property
    def channel_file(self) -> Path:
        """The file in which the page's server finds the source."""
        return self.folder / "channel.json"

    @property
    def state_file(self) -> Path:
        """The source's case. A rehearsal has its own, so that it never goes on with a surgery."""
        return self.folder / ("rehearsal.json" if self.rehearse else "surgery.json")

    def kept_file(self, case_id: str) -> Path:
        """Return the file of the signal that waits for "Same patient?" about this case."""
        return self.folder / f"{self.state_file.stem}-{zlib.crc32(case_id.encode()):08x}.kept"

    def kept_files(self) -> list[Path]:
        """Return all such files."""
        return sorted(self.folder.glob(f"{self.state_file.stem}-*.kept"))

    @property
    def log_folder(self) -> Path:
        """The folder with a log for each process."""
        return self.folder / "logs"
