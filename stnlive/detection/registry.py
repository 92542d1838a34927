"""The one place where a method's name becomes its function."""

from collections.abc import Callable

from stnlive.detection import adaptive, hmm, paper
from stnlive.detection.outside.host import Patience
from stnlive.detection.outside.segmenter import OutsideSegmenter
from stnlive.detection.profile import Profile, Segmentation
from stnlive.protocol.detection import PAPER_LITERAL, DetectorConfig

Segmenter = Callable[[Profile, DetectorConfig], Segmentation]

OWN_SEGMENTERS: dict[str, Segmenter] = {
    "adaptive": adaptive.segment,
    "paper": paper.segment,
    "hmm": hmm.segment,
    PAPER_LITERAL: paper.segment_as_printed,
}


def segmenter_of(config: DetectorConfig, patience: Patience | None = None) -> Segmenter:
    """Return the settings' method, for one trajectory. Its name alone loads nothing."""
    if config.method in OWN_SEGMENTERS:
        return OWN_SEGMENTERS[config.method]
    return OutsideSegmenter(config, patience or Patience())
