"""Where an STN may lie on a track that shows none. The caveat and the displays share this rule."""

from collections.abc import Mapping

POSSIBLE_SHARE = 0.5
"""The share of the likeliest site's probability from which that STN may lie at a site."""


def possible_span_mm(probability_at_mm: Mapping[float, float]) -> tuple[float, float]:
    """Return the depths of the highest and the deepest site at which the STN may lie."""
    least = POSSIBLE_SHARE * max(probability_at_mm.values())
    likely_mm = [mm for mm, probability in probability_at_mm.items() if probability >= least]
    return max(likely_mm), min(likely_mm)
