"""The result: the whole state of one track."""

from typing import Literal

from stnlive.protocol.annotation import Annotation
from stnlive.protocol.base import Model, SignalUnit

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
"""The spike threshold in standard deviations of the noise: the middle of the usual 4 to 5."""
ASLEEP = "asleep"
"""The code of the one caveat that bears on the DLOR alone."""


class SiteEstimate(Model):
    """One site of a track: its measurements, its quality and its region."""

    depth_mm: float
    """The site's depth in mm, positive above the target."""
    seconds: float
    """The recorded length, in s."""
    rms_uv: float | None
    """The RMS of the spike band in µV, over the clean signal.

    It is None for an unusable site, unless that is a stop on the way back up, and for signal
    with no scale.
    """
    region: Region | None
    """The region that the site lies in, or None for an unusable site."""
    index: int
    """The site's index in recorded order, from 0."""
    used_seconds: float
    """The length of the signal that was used, in s."""
    quality: Quality
    """The grade of the site's signal. An `unusable` site has no bearing on the borders."""
    flags: tuple[str, ...]
    """The reasons why signal was left out, such as `gap`, `transient` or `ascent`."""
    nrms: float | None
    """The normalised RMS: `rms_uv` over the RMS of the track's quiet baseline."""
    psi: tuple[float, float, float] | None
    """The diffusion coordinates 1 to 3, which have no unit. The first rises towards the STN."""
    envelope_db: tuple[float, ...] | None
    """The envelope's power in dB over its mean from 3 to 200 Hz.

    There is a value for each of the 26 bands of `ENVELOPE_HZ`, from 3 to 190 Hz.
    """
    spike_rate_hz: float | None = None
    """The rate of unsorted threshold crossings, in Hz."""
    rms_counts: float | None = None
    """The RMS of signal with no scale, in place of `rms_uv`."""


class Uncertainty(Model):
    """The depths between which a border is thought to lie, both included."""

    top_mm: float
    """The upper end of the interval, in mm above the target."""
    bottom_mm: float
    """The lower end of the interval, in mm above the target."""
    confidence: Confidence
    """The grade of how sure the border is."""


class Suggestion(Model):
    """A comparison of the tracks of one trajectory so far."""

    electrode: str
    """The name of the electrode whose track looks best."""
    longest_stn: str
    """The name of the electrode with the longest pass through the STN."""
    longest_dlor: str | None
    """The name of the electrode with the longest DLOR, or None if no track has one."""
    reason: str
    """The grounds for the choice, for people to read."""


class Caveat(Model):
    """A reason to doubt a track's finding as a whole: a code, and a text for the room."""

    code: str
    """The caveat's name for programs. docs/method.md lists the codes."""
    text: str
    """The caveat's wording, for people to read."""


class Estimate(Model):
    """The finding of one track: its borders in mm above the target, and all its sites.

    A border is the depth of the first site past a boundary, and is None until that is crossed.
    """

    trajectory: str
    """The trajectory's name, such as `LT1`."""
    electrode: str
    """The electrode's name, such as `Central`."""
    method: str
    """The name of the detection method."""
    target: str = "stn"
    """The nucleus aimed at. With any other, no border is looked for: the status is `no_stn`."""
    unit: SignalUnit = "µV"
    """The unit of the track's traces and samples. With `counts`, no voltage is known."""
    final: bool
    """Whether the trajectory has ended."""
    status: Status
    """The track's progress. `collecting` means too few usable sites, and `no_stn` no STN so far."""
    stn_entry_mm: float | None = None
    """The depth of the first site inside the STN, in mm."""
    dlor_exit_mm: float | None = None
    """The depth of the first site past the DLOR, in mm."""
    stn_exit_mm: float | None = None
    """The depth of the first site past the STN, in mm."""
    stn_entry_interval: Uncertainty | None = None
    """The entry's interval. None with no border, or with a method that gives no interval."""
    dlor_exit_interval: Uncertainty | None = None
    """The DLOR exit's interval. None with no border, or with a method that gives no interval."""
    stn_exit_interval: Uncertainty | None = None
    """The STN exit's interval. None with no border, or with a method that gives no interval."""
    suggestion: Suggestion | None = None
    """The comparison of the trajectory's tracks, which is the same in all of them.

    It is None with one electrode, or with no STN.
    """
    caveats: tuple[Caveat, ...] = ()
    """The reasons to doubt the finding as a whole. An ordinary track has none."""
    annotations: tuple[Annotation, ...] = ()
    """The team's annotations of this track, oldest first.

    Their borders never replace the detected ones.
    """
    sites: tuple[SiteEstimate, ...] = ()
    """The sites so far, from top to bottom, including the unusable ones."""


def is_low(interval: Uncertainty | None) -> bool:
    """Return whether a border has an interval, and that of low confidence."""
    return interval is not None and interval.confidence == "low"


def is_doubtful(estimate: Estimate) -> bool:
    """Return whether the STN is in doubt: a caveat bears on it, or its entry has low confidence."""
    return any(c.code != ASLEEP for c in estimate.caveats) or is_low(estimate.stn_entry_interval)


class Cue(Model):
    """Advice on whether the open site has been recorded long enough, by all usable electrodes."""

    enough: bool
    """Whether the site has been recorded long enough. Once true, it stays so for the site."""
    reason: str | None = None
    """The reason to stay: `listening`, `border`, `dlor`, `artifact` or `no_signal`.

    The value `not_counted` means that there is no advice.
    """
    electrode: str | None = None
    """The name of the electrode to wait for, if there is one."""
    seconds: float
    """The time into the site at which the advice was given, in s."""


class Trace(Model):
    """A signal's outline for drawing: the least and greatest value in equal columns of time."""

    seconds: float
    """The time that the outline spans, in s."""
    low_uv: tuple[float, ...]
    """The least value in µV in each of up to 200 columns."""
    high_uv: tuple[float, ...]
    """The greatest value in µV in each column."""
    used: tuple[bool, ...]
    """Whether each column was used in the analysis."""
    threshold_uv: float | None = None
    """The level in µV beyond which, on either side, a spike is counted."""
