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
    shadow: bool = False
    """Whether the case began in shadow."""
    lead_rule: str | None = None
    """The settings' rule for a lead's depth in the STN, or None in an older journal."""
    lead_shift_mm: float | None = None
    """The shift that goes with that rule, in mm."""


class CaseFacts(Message):
    """What the team has said of the case as a whole. The last such record holds."""

    TYPE: ClassVar[str] = "case_facts"

    study_code: str | None = None
    """The team's code for the case, which is free text."""
    shadow: bool = False
    """The header's `shadow` again, so that damage to one record reveals nothing."""
    declines_shadow: bool = False
    """Whether the team chose to see this case, whatever the setting."""
    seen_descents: int = 0
    """The number of trajectories that were shown before a restart put the case in shadow."""


class Period(Message):
    """A length of time in which the service's troubles stayed the same. It holds no time of day."""

    TYPE: ClassVar[str] = "period"

    descent: int
    sites: int
    """The number of that trajectory's sites that had begun before it."""
    seconds: float = 0.0
    after_descent: bool = False
    stale_causes: tuple[str, ...] = ()
    """The reasons why the screens were not live."""
    other_causes: tuple[str, ...] = ()
    """The faults that left the screens live."""
    in_hindsight: bool = False
    """Whether earlier periods have counted its time already, as live."""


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
    """The raw frame of a stored state: enough to recover without parsing the state."""

    TYPE: ClassVar[str] = "progress"

    descent: int
    sites: int
    final: bool
    revision: int = 0
    """The number of the team's edits that the state shows."""
    bare_crc: int | None = None
    """A checksum of the state, if that is stored without its annotations."""
    history: ShownHistory = ShownHistory()
    """What has been shown so far, so that a restart misses no reversal."""
    depth_shift_mm: float = 0.0
    """The correction that the depths of the state and of its history include, in mm."""


class Stopped(Message):
    """The last record of a service that was stopped on purpose, not killed."""

    TYPE: ClassVar[str] = "stopped"
