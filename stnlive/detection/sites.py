"""A track's recorded sites, and the facts that are published of each."""

from dataclasses import dataclass, field

from stnlive.detection.spectrum import envelope_db
from stnlive.protocol.annotation import macro_depth_mm
from stnlive.protocol.base import SignalUnit
from stnlive.protocol.codec import Fields
from stnlive.protocol.estimate import SiteLfp
from stnlive.protocol.packing import SiteFacts
from stnlive.workers.features.summary import SiteSummary

ASCENT = "ascent"
"""The flag of a stop on the way back up."""


@dataclass(eq=False)
class Site:
    """One recorded site. Its facts are worked out when they are first shown, and then kept."""

    index: int
    depth_mm: float
    unit: SignalUnit
    summary: SiteSummary
    verdict: str | None = None
    """The flag with which the team or the order of the depths leaves the site out."""
    _facts: SiteFacts | None = field(default=None, repr=False)
    _facts_hold_for: tuple[object, ...] = field(default=(), repr=False)

    def facts(self, macro_offset_mm: float | None, foreign_flag: str | None = None) -> SiteFacts:
        """Return the site's facts, as the same object for as long as they stay the same.

        A site whose RMS is not that of tissue has a `foreign_flag`.
        """
        reason = self.verdict or foreign_flag
        has_macro = any(lfp.contact == "macro" for lfp in self.summary.lfp)
        circumstances = (self.summary, reason, macro_offset_mm if has_macro else None)
        if self._facts is None or circumstances != self._facts_hold_for:
            self._facts = SiteFacts(self.measures(reason) | self._spectra(reason, macro_offset_mm))
            self._facts_hold_for = circumstances
        return self._facts

    def measures(self, reason: str | None = None) -> Fields:
        """Return the facts other than spectra. `reason` is the flag that leaves the site out."""
        features = self.summary.features
        flags = self.summary.flags
        rms_field = "rms_uv" if self.unit == "µV" else "rms_counts"
        fields: Fields = {
            "index": self.index,
            "depth_mm": self.depth_mm,
            "seconds": self.summary.seconds,
        }
        if features is None or reason:
            if features is not None and reason == ASCENT:
                fields[rms_field] = features.rms_uv
            all_flags = sorted({*flags, reason} if reason else {*flags})
            return fields | {"used_seconds": 0.0, "quality": "unusable", "flags": all_flags}
        return fields | {
            "used_seconds": features.used_s,
            "quality": "partial" if flags else "good",
            "flags": flags,
            rms_field: features.rms_uv,
            "spike_rate_hz": round(features.spike_rate_hz, 1),
            "interval_cv": features.interval_cv and round(features.interval_cv, 2),
        }

    def _spectra(self, reason: str | None, macro_offset_mm: float | None) -> Fields:
        features = self.summary.features
        placed = tuple(self._placed(lfp, macro_offset_mm) for lfp in self.summary.lfp)
        if features is None or reason:
            return {"lfp": placed}
        return {"lfp": placed, "envelope_db": envelope_db(features.modulation)}

    def _placed(self, lfp: SiteLfp, macro_offset_mm: float | None) -> SiteLfp:
        """Return a contact's field potential with its own depth, and in the track's unit."""
        fields: dict[str, float | None] = {}
        if lfp.contact == "micro":
            fields["depth_mm"] = self.depth_mm
        elif macro_offset_mm is not None:
            fields["depth_mm"] = macro_depth_mm(self.depth_mm, macro_offset_mm)
        if self.unit != "µV":
            fields |= {"beta_uv2": None, "beta_counts2": lfp.beta_uv2}
        return lfp.model_copy(update=fields)
