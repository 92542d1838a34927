"""A track's recorded sites, and the facts that are published of each."""

from stnlive.core.arrays import Floats
from stnlive.detection.spectrum import envelope_db
from stnlive.protocol.annotation import macro_depth_mm
from stnlive.protocol.base import SignalUnit
from stnlive.protocol.codec import Fields
from stnlive.protocol.estimate import SiteLfp
from stnlive.protocol.packing import SiteFacts
from stnlive.workers.features.summary import SiteSummary

ASCENT = "ascent"
"""The flag of a stop on the way back up."""


class Site:
    """One recorded site. Its facts are worked out when they are first shown, and then kept."""

    def __init__(self, index: int, depth_mm: float, unit: SignalUnit, summary: SiteSummary) -> None:
        """Keep what is shown of a summary. Its large features go into the track's table."""
        self.index = index
        self.depth_mm = depth_mm
        self.lfp = summary.lfp
        self.samples = summary.samples
        self.slot: int | None = None
        """The site's slot in the table, if it has features."""
        self.verdict: str | None = None
        """The flag with which the team or the order of the depths leaves the site out."""
        self._seconds = summary.seconds
        self._flags = summary.flags
        self._has_scale = unit == "µV"
        self._rms: Fields = {}
        self._other_measures: Fields = {}
        self._modulation: Floats | None = None
        self._facts: SiteFacts | None = None
        self._facts_hold_for: tuple[object, ...] = ()
        if features := summary.features:
            self._modulation = features.modulation
            self._rms = {"rms_uv" if self._has_scale else "rms_counts": features.rms_uv}
            self._other_measures = {
                "used_seconds": features.used_s,
                "spike_rate_hz": round(features.spike_rate_hz, 1),
                "interval_cv": features.interval_cv and round(features.interval_cv, 2),
            }

    def facts(self, macro_offset_mm: float | None, foreign_flag: str | None = None) -> SiteFacts:
        """Return the site's facts, as the same object for as long as they stay the same.

        A site whose RMS is not that of tissue has a `foreign_flag`.
        """
        reason = self.verdict or foreign_flag
        is_placed = macro_offset_mm is not None and any(lfp.contact == "macro" for lfp in self.lfp)
        circumstances = (self.lfp, reason, macro_offset_mm if is_placed else None)
        if self._facts is None or circumstances != self._facts_hold_for:
            self._facts = SiteFacts(self.measures(reason) | self._spectra(reason, macro_offset_mm))
            self._facts_hold_for = circumstances
        return self._facts

    def measures(self, reason: str | None = None) -> Fields:
        """Return the facts other than spectra. `reason` is the flag that leaves the site out."""
        fields: Fields = {"index": self.index, "depth_mm": self.depth_mm, "seconds": self._seconds}
        if self._rms and not reason:
            grade = {"quality": "partial" if self._flags else "good", "flags": self._flags}
            return fields | self._rms | self._other_measures | grade
        if reason == ASCENT:
            fields |= self._rms
        flags = sorted({*self._flags, reason} if reason else {*self._flags})
        return fields | {"used_seconds": 0.0, "quality": "unusable", "flags": flags}

    def _spectra(self, reason: str | None, macro_offset_mm: float | None) -> Fields:
        placed = tuple(self._placed(lfp, macro_offset_mm) for lfp in self.lfp)
        if self._modulation is None or reason:
            return {"lfp": placed}
        return {"lfp": placed, "envelope_db": envelope_db(self._modulation)}

    def _placed(self, lfp: SiteLfp, macro_offset_mm: float | None) -> SiteLfp:
        """Return a contact's field potential with its own depth, and in the track's unit."""
        fields: dict[str, float | None] = {}
        if lfp.contact == "micro":
            fields["depth_mm"] = self.depth_mm
        elif macro_offset_mm is not None:
            fields["depth_mm"] = macro_depth_mm(self.depth_mm, macro_offset_mm)
        if not self._has_scale:
            fields |= {"beta_uv2": None, "beta_counts2": lfp.beta_uv2}
        return lfp.model_copy(update=fields)
