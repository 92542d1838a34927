"""The result: the whole state of one track."""

from collections.abc import Iterable
from typing import Any, Literal

from stnlive.protocol.annotation import Annotation
from stnlive.protocol.base import Model, SignalUnit

Status = Literal["collecting", "no_stn", "in_stn", "past_stn"]
Region = Literal["before", "dlor", "vmnr", "after", "snr"]
Confidence = Literal["low", "medium", "high"]
Contact = Literal["micro", "macro"]
Quality = Literal["good", "partial", "unusable"]

ENVELOPE_HZ = (
    *(3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30),
    *(33, 37, 42, 50, 60, 75, 95, 120, 150, 190),
)
"""The band centres of `SiteEstimate.envelope_db`."""
LFP_HZ = tuple(range(3, 46))
"""The frequencies of `SiteLfp.spectrum_db`. They end below the mains."""
BETA_HZ = (13.0, 30.0)
PEAK_HZ = (8.0, 35.0)
"""The band that is searched for a field potential's peak: beta, with a margin on either side."""
SPIKE_SDS = 4.5
"""The spike threshold in standard deviations of the noise: the middle of the usual 4 to 5."""
ASLEEP = "asleep"
"""The code of the caveat for a patient who is asleep. It casts doubt on the DLOR alone."""
UNCERTAIN_TARGET = "uncertain_target"
"""The code of the caveat for a recording that names several targets, until the team chooses one."""
EMPTY_INPUT = "empty_input"
"""The code of the caveat for an input with no electrode. Such a track is never suggested."""
METHOD_FAILED = "method_failed"
POSSIBLE_STN = "possible_stn"
"""The code of the caveat of a track that shows no STN, but cannot rule one out."""


class LfpPeak(Model):
    """A rhythm that stands out of a field potential's spectrum."""

    frequency_hz: float
    """The frequency of the peak, from 8 to 35 Hz."""
    height_db: float
    """Its height above the spectrum's aperiodic component, in dB."""


class SiteLfp(Model):
    """The local field potential of one contact at one site. It has no bearing on any border."""

    contact: Contact
    """The contact that recorded it: the micro tip, or the macro contact above."""
    depth_mm: float | None = None
    """The contact's own depth in mm. A macro contact has none until its offset is set."""
    used_seconds: float
    """The length of the signal that was used, in s."""
    beta_uv2: float | None
    """The power at 13 to 30 Hz, in µV². It is None for signal with no scale."""
    beta_counts2: float | None = None
    """The same power for signal with no scale, in place of `beta_uv2`."""
    peak: LfpPeak | None
    """The clearest peak above the aperiodic component, or None if none is beyond chance."""
    spectrum_db: tuple[int, ...]
    """The power density in whole dB over 1 µV²/Hz, at each Hz from 3 to 45."""
    exponent: float
    """The exponent of the aperiodic component, whose density is proportional to 1 / f^exponent."""
    offset_db: float
    """The aperiodic component's density at 1 Hz, in dB."""
    bend_db: tuple[int, ...] = ()
    """The aperiodic component's departure from that line in whole dB, at each Hz from 3 to 45.

    It is empty unless the spectrum bends, as at a filter's corner.
    """
    flags: tuple[str, ...] = ()
    """The artifacts that could not be removed: `gap`, `pulses`, `stimulation`, `line`, `harmonics`.

    With any of them the beta and the peak may be the artifact's, and must rank nothing.
    """

    @property
    def beta(self) -> float:
        """The power at 13 to 30 Hz, in the square of the track's unit."""
        return self.beta_uv2 or self.beta_counts2 or 0.0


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
    interval_cv: float | None = None
    """The regularity of firing: the SD of the intervals between spikes over their mean.

    Random firing has 1, steady firing less, and bursts more. It is None with too few spikes.
    """
    phi: tuple[float, float] | None = None
    """The two coordinates of the embedding along depth, in units of their scatter between sites."""
    lfp: tuple[SiteLfp, ...] = ()
    """The field potential of each contact that has one, the micro tip's first."""
    stn_probability: float | None = None
    """The probability that the site lies in the STN.

    It is None for an unusable site, and wherever the track's own is.
    """


class Uncertainty(Model):
    """The depths between which a border is thought to lie, both included."""

    top_mm: float
    """The upper end of the interval, in mm above the target."""
    bottom_mm: float
    """The lower end of the interval, in mm above the target."""
    confidence: Confidence
    """The grade of how sure the border is."""


class Interval(Model):
    """The depths between which a change of tissue is thought to lie, both included."""

    top_mm: float
    """The upper end of the interval, in mm above the target."""
    bottom_mm: float
    """The lower end of the interval, in mm above the target."""


class TissueChange(Model):
    """A depth at which the tissue changes. It is found with no label and no anatomy."""

    depth_mm: float
    """The depth of the first site past the change, in mm."""
    strength: float
    """The distance between the stretches on either side, in SDs of their own sites."""
    interval: Interval
    """The depths between which the change is thought to lie."""


class TissueStretch(Model):
    """The usable sites from one change of tissue to the next, and their median measures."""

    top_mm: float
    """The depth of its first site, in mm."""
    bottom_mm: float
    """The depth of the first site past it in mm, or for the last stretch of its deepest site."""
    sites: int
    """The number of its usable sites."""
    nrms: float
    """The median NRMS of its sites."""
    spike_rate_hz: float
    """The median rate of unsorted spikes, in Hz."""
    interval_cv: float | None
    """The median regularity of firing, or None if most of its sites have too few spikes."""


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
    """The nucleus aimed at. With any but the STN, no border is sought: the status is `no_stn`."""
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
    changes: tuple[TissueChange, ...] = ()
    """The depths at which the tissue changes, from top to bottom, whatever the target."""
    stretches: tuple[TissueStretch, ...] = ()
    """The stretches between the changes, from top to bottom. No nucleus is named."""
    calibration: str | None = None
    """The id of the calibration that found the borders, or None for the default weights."""
    stn_probability: float | None = None
    """The probability that the track has met the STN so far.

    It is None while collecting, with another target, and with a method that has none.
    """
    in_shadow: bool = False
    """Whether the findings are withheld. The status is then `collecting`, and no site has a region.
    """

    # These three methods are released. Their work is a display's, and is imported only when called.

    def site_records(self) -> list[dict[str, Any]]:
        """Return the sites as flat records, which `pandas.DataFrame` takes.

        Returns
        -------
        list of dict
            A record for each site, from top to bottom, with the track's names and the fields of
            `SiteEstimate`. A field of several numbers has a key for each, such as `psi_1`.
        """
        from stnlive.displays import notebook

        names = {"trajectory": self.trajectory, "electrode": self.electrode}
        return [names | notebook.site_record(site) for site in self.sites]

    def plot(self, ax: Any = None) -> Any:
        """Draw the track: its NRMS by depth, its borders, and its changes of tissue, dotted.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default they are those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes.

        Raises
        ------
        StnliveError
            If matplotlib, of the extra `plot`, is not installed.
        """
        from stnlive.displays import notebook

        return notebook.draw(self, ax)

    def _repr_html_(self) -> str:
        from stnlive.displays import notebook

        return notebook.table_html(self)


def is_usable(site: SiteEstimate) -> bool:
    """Return whether a site counts. One that does has a region, except in shadow."""
    return site.quality != "unusable"


def usable_sites(estimate: Estimate) -> list[SiteEstimate]:
    """Return a track's usable sites, from top to bottom."""
    if estimate.in_shadow:
        return list(filter(is_usable, estimate.sites))
    return [site for site in estimate.sites if site.region]


def is_low(interval: Uncertainty | None) -> bool:
    """Return whether a border has an interval, and that of low confidence."""
    return interval is not None and interval.confidence == "low"


def is_empty_input(estimate: Estimate) -> bool:
    """Return whether a track's input seems to have no electrode."""
    return any(caveat.code == EMPTY_INPUT for caveat in estimate.caveats)


def is_stn_possible(estimate: Estimate) -> bool:
    """Return whether a track shows no STN, but cannot rule one out."""
    return any(caveat.code == POSSIBLE_STN for caveat in estimate.caveats)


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
    """The threshold in µV beyond which, on either side, a spike is counted."""


def method_failure(estimates: Iterable[Estimate]) -> str | None:
    """Return the caveat's text for the first of these tracks on which an outside method failed."""
    caveats = (caveat for estimate in estimates for caveat in estimate.caveats)
    return next((caveat.text for caveat in caveats if caveat.code == METHOD_FAILED), None)
