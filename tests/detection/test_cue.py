"""What each kind of site needs, as the manual's table gives it."""

import pytest

from stnlive.detection.cue import Need, need_at
from stnlive.detection.profile import Border, RowInterval, Segmentation

DEPTHS_MM = [6 - step / 2 for step in range(20)]


def found(confidence):
    """An STN from +4 to -1 mm, whose DLOR ends at +2 mm."""
    return Segmentation(Border(4), Border(8, RowInterval(8, 8, confidence)), Border(14))


@pytest.mark.parametrize(
    ("depth_mm", "nrms", "confidence", "need"),
    [
        (5.0, 1.3, "high", Need("listening", 1)),
        (5.0, 1.31, "high", Need("border", 2)),
        (1.0, 2.5, "high", Need("border", 6)),
        (0.5, 2.5, "high", Need("listening", 3)),
        (0.5, 2.5, "low", Need("dlor", 6)),
        (-1.5, 1.0, "high", Need("border", 2)),
        (-2.0, 1.0, "high", Need("listening", 1)),
    ],
)
def test_each_kind_of_site(depth_mm, nrms, confidence, need):
    assert need_at(found(confidence), DEPTHS_MM, DEPTHS_MM.index(depth_mm), nrms) == need
