"""Each side from the front and from the side."""

import math

import pytest

from stnlive.displays.report.contents import ReportContents
from stnlive.displays.report.drawings import side_drawings
from stnlive.displays.report.page import report_html
from stnlive.protocol.annotation import Setup, TrajectoryPlan
from tests.support.plans import LEFT, in_space
from tests.support.shown import estimate, state

UPRIGHT = TrajectoryPlan(space="mcp", target_mm=(-12, -3, -4), entry_mm=(-12, -3, 60))
HOLES = {"Central": "central", "Lateral": "lateral", "Anterior": "anterior"}


def planned(plan, holes=HOLES, **changes):
    tracks = (estimate(electrode=name, trajectory="LT1") for name in HOLES)
    return state(*tracks, setup=Setup(side="left", holes=holes, plan=plan), **changes)


@pytest.mark.parametrize("space", ["mcp", "lps"])
def test_both_views_have_one_scale_and_the_labelled_directions(space):
    shown = planned(in_space(UPRIGHT, space))
    (drawing,) = side_drawings([shown])
    depths_mm = [site.depth_mm for site in shown.estimates[0].sites]
    offsets_mm = []
    for view in drawing.views:
        tracks = [line for line in view.lines if line.style == "recorded"]
        per_mm = math.dist(tracks[0].start, tracks[0].end) / (max(depths_mm) - min(depths_mm))
        offsets_mm.append([round((t.start[0] - tracks[0].start[0]) / per_mm, 2) for t in tracks])
        assert tracks[0].end[1] < tracks[0].start[1]
    front, side = ({text.words: text.at[0] for text in view.texts} for view in drawing.views)
    # On the left side, lateral is towards the patient's left.
    assert offsets_mm == [[0, 2, 0], [0, 0, -2]]
    assert front["← Patient's right"] < front["Patient's left →"]
    assert side["← Anterior"] < side["Posterior →"]
    central_x = next(line for line in drawing.views[0].lines if line.style == "recorded").start[0]
    sign = "-" if space == "mcp" else ""
    assert (central_x - front[f"{sign}15"]) / per_mm == pytest.approx(-3, abs=0.01)


def test_what_cannot_be_placed_is_named_and_not_drawn():
    states = [planned(LEFT, {"Central": "central"}), planned(None, descent=2)]
    (drawing,) = side_drawings(states)
    assert sum(line.style == "recorded" for line in drawing.views[0].lines) == 1
    assert drawing.cautions == [
        "LT1 (1) Lateral is not drawn: its hole is not set.",
        "LT1 (1) Anterior is not drawn: its hole is not set.",
        "LT1 (2) has no plan, and is not drawn.",
    ]


def test_a_report_without_free_text_has_no_coordinates():
    case = ReportContents("", {})
    case.apply([planned(LEFT, as_shown=planned(LEFT))])
    page = report_html(case).decode()
    assert "Left side, to scale" in page
    assert "−11.50, −2.50, −4.50" in page
    case.drop_free_text()
    page = report_html(case).decode()
    assert not any(word in page for word in ("to scale <", "11.50", "-11.5", "target_mm"))
