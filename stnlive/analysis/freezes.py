"""Finds new tissue that the drive went down through while the borders were frozen."""

from dataclasses import dataclass

from stnlive.protocol.annotation import Annotation, phases
from stnlive.protocol.estimate import Estimate, usable_sites

JITTER_MM = 0.05
"""The distance by which a site must lie deeper to be in new tissue, in mm."""


@dataclass(frozen=True)
class FrozenDescent:
    """The sites of one stimulation phase that lie below all that came before them."""

    top_mm: float
    bottom_mm: float
    end: Annotation
    """The `stimulation_end` annotation that would unfreeze these sites.

    It has an id if it corrects an existing one.
    """
    present_end: Annotation | None


def frozen_descent(estimate: Estimate) -> FrozenDescent | None:
    """Return the last frozen descent that still matters, or None.

    It no longer matters if its depths were analysed later, or if the track ended in it.
    """
    depths_mm = [site.depth_mm for site in sorted(estimate.sites, key=lambda site: site.index)]
    analysed_mm = [site.depth_mm for site in usable_sites(estimate)]
    for phase in reversed(phases(estimate.annotations)):
        reached_mm = min(depths_mm[: phase.start + 1], default=0.0)
        indices = range(len(depths_mm))[phase.start : phase.stop]
        deeper = [index for index in indices if depths_mm[index] < reached_mm - JITTER_MM]
        if not deeper:
            continue
        top_mm = max(depths_mm[index] for index in deeper)
        bottom_mm = min(depths_mm[index] for index in deeper)
        is_made_good = any(bottom_mm <= mm <= top_mm for mm in analysed_mm)
        left_a_gap = min(analysed_mm, default=top_mm) < bottom_mm
        if is_made_good or (estimate.final and not left_a_gap):
            continue
        # If the drive went straight on down, nothing was stimulated at all.
        end_index = phase.start if deeper[0] == phase.start + 1 else deeper[0]
        ends = (a for a in estimate.annotations if a.kind == "stimulation_end")
        present_end = next((a for a in ends if a.sites == (phase.stop,)), None)
        end = present_end or Annotation(kind="stimulation_end")
        end = end.model_copy(update={"sites": (end_index,), "depth_mm": None})
        return FrozenDescent(top_mm, bottom_mm, end, present_end)
    return None
