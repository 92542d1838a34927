"""The result: the whole state of one track."""

from typing import Literal

from stnlive.protocol.annotation import Annotation
from stnlive.protocol.base import Model

Status = Literal["collecting", "no_stn", "in_stn", "past_stn"]
Region = Literal["before", "dlor", "vmnr", "after", "snr"]
Confidence = Literal["low", "medium", "high"]
Quality = Literal["good", "partial", "unusable"]

ENVELOPE_HZ = (
    *(3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30),
    *(33, 37, 42, 50, 60, 75, 95, 120, 150, 190),
)
"""The band centres of `SiteEstimate.envelope_db`."""
BETA_HZ = (13.0, 30.0)
SPIKE_SDS = 4.5
"""The spike threshold over the noise: the middle of the customary 4 to 5."""
ASLEEP = "asleep"
"""The code of the one caveat that bears on the DLOR alone."""


class SiteEstimate(Model):
    """One site of a track: its measurements, its quality and its region."""

    depth_mm: float
    seconds: float
    """The recorded length."""
    rms_uv: float | None
    """Of the spike band, over the part that was used."""
    region: Region | None
    index: int
    """Place in recorded order, from 0."""
    used_seconds: float
    quality: Quality
    flags: tuple[str, ...]
    """Why some or all of it was left out, such as `gap`, `transient` or `ascent`."""
    nrms: float | None
    """`rms_uv` over that of the track's quiet baseline."""
    psi: tuple[float, float, float] | None
    """Diffusion coordinates 1 to 3. The first rises towards the STN."""
    envelope_db: tuple[float, ...] | None
    """The envelope's power at `ENVELOPE_HZ`, over its mean from 3 to 200 Hz."""
    spike_rate_hz: float | None = None
    """Unsorted threshold crossings a second."""


class Uncertainty(Model):
    """The depths between which a border is thought to lie, both included."""

    top_mm: float
    bottom_mm: float
    confidence: Confidence


class Suggestion(Model):
    """How the tracks of one trajectory compare so far."""

    electrode: str
    longest_stn: str
    longest_dlor: str | None
    reason: str


class Caveat(Model):
    """A reason to doubt a track's finding as a whole: a code, and a text for the room."""

    code: str
    text: str


class Estimate(Model):
    """The finding of one track: its borders in mm above the target, and all its sites."""

    trajectory: str
    electrode: str
    method: str
    target: str = "stn"
    """The nucleus aimed at. With any other, no border is looked for: the status is `no_stn`."""
    final: bool
    status: Status
    stn_entry_mm: float | None = None
    dlor_exit_mm: float | None = None
    stn_exit_mm: float | None = None
    stn_entry_interval: Uncertainty | None = None
    dlor_exit_interval: Uncertainty | None = None
    stn_exit_interval: Uncertainty | None = None
    suggestion: Suggestion | None = None
    """The same in all tracks of a trajectory; null with one electrode, or with no STN."""
    caveats: tuple[Caveat, ...] = ()
    """Empty on an ordinary track."""
    annotations: tuple[Annotation, ...] = ()
    """What the team said of this track, oldest first. Their borders never replace those above."""
    sites: tuple[SiteEstimate, ...] = ()
    """Every site so far, top to bottom."""


def is_low(interval: Uncertainty | None) -> bool:
    """Return whether a border has an interval, and that of low confidence."""
    return interval is not None and interval.confidence == "low"


def is_doubtful(estimate: Estimate) -> bool:
    """Return whether the STN is in doubt: a caveat bears on it, or its entry has low confidence."""
    return any(c.code != ASLEEP for c in estimate.caveats) or is_low(estimate.stn_entry_interval)


class Cue(Model):
    """Advice on whether the open site has been heard enough, by all usable electrodes."""

    enough: bool
    reason: str | None = None
    """Why to stay: `listening`, `border`, `dlor`, `artifact`, `no_signal` or `not_counted`."""
    electrode: str | None = None
    """The one to wait for."""
    seconds: float
    """The second of the site at which it was given."""


class Trace(Model):
    """A signal's outline for drawing: the least and greatest value in equal columns of time."""

    seconds: float
    low_uv: tuple[float, ...]
    high_uv: tuple[float, ...]
    used: tuple[bool, ...]
    """False for a column that was left out of the analysis."""
    threshold_uv: float | None = None
    """Beyond which, on either side, a spike is counted."""
