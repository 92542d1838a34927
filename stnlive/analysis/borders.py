"""The borders of a track. Texts, the exports' columns and the page's lines follow this list."""

from dataclasses import dataclass

from stnlive.protocol.estimate import Estimate, Uncertainty


@dataclass(frozen=True)
class Border:
    """One border, which the detector finds and the team may mark."""

    kind: str
    """The kind of the team's annotation, and the stem of the border's fields in `Estimate`."""
    name: str
    short_name: str
    site: str
    """The site whose depth is given as the border's."""
    marker_type: str = "Generic"
    """The type of marker that Lead-DBS has for it."""

    def depth_mm(self, estimate: Estimate) -> float | None:
        """Return the depth at which the detector found the border, if it did."""
        depth_mm: float | None = getattr(estimate, f"{self.kind}_mm")
        return depth_mm

    def interval(self, estimate: Estimate) -> Uncertainty | None:
        """Return how sure the detector is of the border, if its method can tell."""
        interval: Uncertainty | None = getattr(estimate, f"{self.kind}_interval")
        return interval


BORDERS = (
    Border("stn_entry", "STN entry", "entry", "first site inside the STN", "Top border"),
    Border(
        "dlor_exit",
        "DLOR exit",
        "DLOR",
        "first site past the dorsolateral oscillatory region (DLOR)",
    ),
    Border("stn_exit", "STN exit", "exit", "first site past the STN", "Bottom border"),
)
"""Every border, from the top down."""
