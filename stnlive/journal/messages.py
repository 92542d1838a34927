"""The journal's own records, beside the events and published messages that it stores."""

from typing import ClassVar

from stnlive.protocol.acquisition import SiteStart
from stnlive.protocol.annotation import Setup
from stnlive.protocol.base import Message
from stnlive.protocol.detection import STN, Priors
from stnlive.protocol.work import ShownHistory

FORMAT = 1
UNKNOWN = "?"
"""What a damaged header is rebuilt with, where no other record tells."""


class Header(Message):
    """The first record. It holds no date, path or name."""

    TYPE: ClassVar[str] = "header"

    format: int = FORMAT
    software: str
    """The version of stnlive that began the journal."""
    case_id: str
    method: str
    engine: str
    features_version: int
    target: str = STN
    priors: Priors | None = None
    """The detector's priors, or None in a journal from before they could be set."""
    weights: dict[str, float] | None = None
    """A calibration's weights. Empty if there is no calibration, and None in an older journal."""
    setup: Setup | None = None
    """The settings' `[case]` table, which each trajectory begins with. None in an older journal."""
    source_case_id: str | None = None
    """The source's id for the case, if it still uses the id of an earlier case that was closed."""
    source_kind: str = ""
    """The kind of source that began the case, which says if it is a replay or synthetic."""


class Mark(Message):
    """A record that acknowledges events which were not stored, such as refused ones."""

    TYPE: ClassVar[str] = "mark"

    source_id: str = ""
    seq: int = 0
    signal_lost: bool = False
    """Whether the open site lacks signal."""


class StoredSiteStart(SiteStart):
    """A `SiteStart` as the journal keeps it, with its trajectory's number."""

    descent: int
    """The trajectory's number, so that earlier damage cannot put the site into another one."""


class CachedSummary(Message):
    """One electrode's features at a finished site. They can be computed again from the samples."""

    TYPE: ClassVar[str] = "summary"

    source_id: str
    seq: int
    """The number of the site's `site_start`, which with `source_id` names the site."""
    electrode_id: int
    engine: str
    features_version: int
    data: bytes


class Progress(Message):
    """The raw frame of a stored `trajectory_state`: enough to recover without parsing the state."""

    TYPE: ClassVar[str] = "progress"

    descent: int
    sites: int
    final: bool
    revision: int = 0
    """The number of the team's edits that the state shows."""
    bare_crc: int | None = None
    """The CRC-32 of the state's map, if that is stored without its annotations."""
    history: ShownHistory = ShownHistory()
    """What has been shown so far, so that a restart misses no reversal."""


class Stopped(Message):
    """The last record of a service that was stopped on purpose, not killed."""

    TYPE: ClassVar[str] = "stopped"
