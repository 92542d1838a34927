"""The descriptions of measures and borders fit the messages that they describe."""

from stnlive.analysis.borders import BORDERS
from stnlive.analysis.measures import MEASURES, site_cells
from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.protocol.estimate import Estimate, SiteEstimate
from tests.support import shown

NO_MEASURES = {"index", "depth_mm", "region", "quality", "flags"}


def test_every_field_of_a_site_and_every_border_is_described():
    assert {measure.field for measure in MEASURES} == set(SiteEstimate.model_fields) - NO_MEASURES
    assert tuple(border.kind for border in BORDERS) == BORDER_KINDS
    intervals = [name for name in Estimate.model_fields if name.endswith("_interval")]
    assert intervals == [f"{border.kind}_interval" for border in BORDERS]


def test_a_row_of_numbers_fills_its_columns_and_a_missing_one_leaves_them_empty():
    row = site_cells(shown.site(1.0, 1, psi=(0.0, 0.2, 0.3), envelope_db=None))
    assert [row[f"psi_{n}"] for n in (1, 2, 3)] == [0.0, 0.2, 0.3]
    assert [value for name, value in row.items() if name.startswith("envelope")] == [None] * 26
