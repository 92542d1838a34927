"""The columns of a site. The CSV, the exports, a notebook's records and the lanes follow them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from stnlive.protocol.estimate import ENVELOPE_HZ, SiteEstimate


@dataclass(frozen=True)
class Lane:
    """How the page draws a measure against depth."""

    plot: Literal["bars", "nrms", "phi", "envelope"]
    """The kind of drawing. `bars` suits any single number, and needs no script of its own."""
    weight: float
    """The lane's width, relative to that of the other lanes."""
    titles: tuple[str, ...]
    """The lane's titles in whole words, the longest first. It takes the first that fits."""
    unit: str
    """The line under the title."""
    meaning: str
    """The sentence that explains the lane."""
    limit: float | None = None
    """The value that fills a lane of `bars`. It is fixed, so that tracks can be compared."""


@dataclass(frozen=True)
class Measure:
    """One field of `SiteEstimate`, which holds a number or a row of numbers."""

    field: str
    columns: dict[str, str]
    """The meaning of each of its numbers, by the heading of that number's column."""
    exported: bool = True
    """Whether it is in the table of sites of an NWB export."""
    in_events: bool = False
    """Whether a BIDS export's table of events repeats it."""
    lane: Lane | None = None

    def cells(self, site: SiteEstimate) -> dict[str, float | None]:
        """Return the site's numbers by heading, with None for those that it lacks."""
        value = getattr(site, self.field)
        if value is None:
            return dict.fromkeys(self.columns)
        numbers = value if isinstance(value, tuple) else (value,)
        return dict(zip(self.columns, numbers, strict=True))


class _LfpMeasure(Measure):
    def cells(self, site: SiteEstimate) -> dict[str, float | None]:
        """Return the beta power and the peak of both contacts, with None for what is lacking.

        A flagged contact has none, so that no script takes an artifact for beta.
        """
        row = {}
        for contact in _CONTACTS:
            lfp = next((lfp for lfp in site.lfp if lfp.contact == contact), None)
            lfp = None if lfp is None or lfp.flags else lfp
            peak = lfp.peak if lfp else None
            row[f"{contact}_beta_uv2"] = lfp.beta_uv2 if lfp else None
            row[f"{contact}_peak_hz"] = peak.frequency_hz if peak else None
            row[f"{contact}_peak_db"] = peak.height_db if peak else None
        return row


_CONTACTS = {"micro": "the micro tip", "macro": "the macro contact"}
LFP_FLAG_COLUMNS = {
    f"{contact}_flags": f"The artifacts in the field potential at {name}, separated by spaces."
    for contact, name in _CONTACTS.items()
}
"""The meaning of each column of text that says why a contact's numbers are missing."""
_LFP_COLUMNS = {
    "beta_uv2": "The field potential's power at 13 to 30 Hz, at {}.",
    "peak_hz": "The frequency of its peak above the aperiodic fit, if it has one at {}.",
    "peak_db": "The height of that peak at {}.",
}
MEASURES = (
    # An export gives a site's start and stop in place of its length.
    Measure("seconds", {"seconds": "The recorded length."}, exported=False),
    Measure("used_seconds", {"used_seconds": "The signal that the analysis used."}),
    Measure(
        "rms_uv", {"rms_uv": "Of the spike band, over the part that was used."}, in_events=True
    ),
    Measure(
        "nrms",
        {"nrms": "The RMS over that of the track's quiet baseline."},
        in_events=True,
        lane=Lane(
            "nrms",
            weight=0.28,
            titles=("Level",),
            unit="NRMS",
            meaning="How loud the spike band is, as a multiple of the track's quiet baseline.",
        ),
    ),
    Measure(
        "spike_rate_hz",
        {"spike_rate_hz": "Unsorted threshold crossings a second."},
        lane=Lane(
            "bars",
            weight=0.17,
            titles=("Spike rate", "Spikes"),
            unit="per s",
            meaning="How often the signal crosses the spike threshold, from any number of cells.",
            # A busy SNr reaches this.
            limit=150,
        ),
    ),
    Measure("psi", {f"psi_{n}": f"Diffusion coordinate {n}." for n in (1, 2, 3)}),
    Measure(
        "phi",
        {f"phi_{n}": f"Coordinate {n} of the embedding along depth." for n in (1, 2)},
        lane=Lane(
            "phi",
            weight=0.15,
            titles=("Embedding",),
            unit="φ, SD",
            meaning="Two numbers, φ¹ and φ², that sum up a site and step where the tissue changes.",
        ),
    ),
    Measure(
        "envelope_db",
        {f"envelope_db_{hz}_hz": f"The envelope's power near {hz} Hz." for hz in ENVELOPE_HZ},
        exported=False,
        lane=Lane(
            "envelope",
            weight=0.4,
            titles=("Envelope beta map", "Envelope"),
            unit="dB by Hz",
            meaning="The rhythms in the loudness of the spikes, with power as brightness.",
        ),
    ),
    Measure("rms_counts", {"rms_counts": "The RMS of signal with no scale."}, in_events=True),
    Measure(
        "interval_cv",
        {"interval_cv": "The SD of the spikes' intervals over their mean."},
        lane=Lane(
            "bars",
            weight=0.1,
            titles=("Irregularity",),
            unit="CV",
            meaning="How unevenly the spikes come: 1 is random, less is steady and more is bursty.",
            limit=2,
        ),
    ),
    _LfpMeasure(
        "lfp",
        {
            f"{contact}_{column}": meaning.format(name)
            for contact, name in _CONTACTS.items()
            for column, meaning in _LFP_COLUMNS.items()
        },
    ),
    Measure(
        "stn_probability",
        {"stn_probability": "The probability that the site lies in the STN, or the track has one."},
        lane=Lane(
            "bars",
            weight=0.1,
            titles=("In the STN", "In STN"),
            unit="probability",
            meaning="How likely it is that the site lies in the STN.",
            limit=1,
        ),
    ),
)
"""Every measure, in the order of the page's lanes."""


def meanings(measures: Iterable[Measure]) -> dict[str, str]:
    """Return the meaning of each of the measures' columns, by heading."""
    return {heading: text for measure in measures for heading, text in measure.columns.items()}


def site_cells(site: SiteEstimate) -> dict[str, Any]:
    """Return all of a site's columns by heading, with one number or one text in each."""
    row: dict[str, Any] = {
        "index": site.index,
        "depth_mm": site.depth_mm,
        "region": site.region,
        "quality": site.quality,
        "flags": " ".join(site.flags),
    }
    for measure in MEASURES:
        row |= measure.cells(site)
    row |= dict.fromkeys(LFP_FLAG_COLUMNS, "")
    row |= {f"{lfp.contact}_flags": " ".join(lfp.flags) for lfp in site.lfp}
    return row
