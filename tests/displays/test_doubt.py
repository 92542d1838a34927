"""A possible STN, and one that was taken back, reach every display."""

import io
import json
import re

import pytest
from rich.console import Console

from stnlive.analysis import wording
from stnlive.displays.report.contents import ReportContents
from stnlive.displays.report.page import report_html
from stnlive.displays.terminal.live_table import live_view
from stnlive.displays.web.frames import descent_frame
from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.protocol.estimate import Caveat
from stnlive.protocol.published import Position
from stnlive.protocol.reversal import Extent, Reversal
from tests.support.shown import board_of, estimate, health, reading, site, state

NO_BORDERS = dict.fromkeys(f"{kind}_{part}" for kind in BORDER_KINDS for part in ("mm", "interval"))
POSSIBLE = Caveat(code="possible_stn", text="An STN may lie from +3.0 to +2.0 mm")
WITHDRAWN = Reversal(
    electrode="Central", deepest_mm=0, was=Extent(top_mm=3, bottom_mm=1, has_exit=True), now=None
)
WITHDRAWN_TEXT = "STN withdrawn at 0.00 mm. It had been from +3.00 to +1.00 mm."


def doubted(**changes):
    probabilities = {4.0: 0.01, 3.0: 0.2, 2.0: 0.3, 1.0: 0.1, 0.0: 0.0}
    sites = tuple(site(mm, n, stn_probability=p) for n, (mm, p) in enumerate(probabilities.items()))
    fields = {"status": "no_stn", "sites": sites, "caveats": (POSSIBLE,), "stn_probability": 0.3}
    return estimate(**NO_BORDERS | fields | changes)


def on_the_page(shown):
    (texts,) = json.loads(descent_frame(shown))["wording"]
    return " ".join([texts["status"], *texts["caveats"]])


def in_the_terminal(shown):
    console = Console(file=io.StringIO(), width=120)
    console.print(live_view(board_of(shown, health("idle")), []))
    return console.file.getvalue()


def in_lead_or(shown):
    leador = pytest.importorskip("stnlive.displays.leador", reason="needs the leador extra")
    return leador.messages(board_of(shown, health()), [])["stnlive:findings"]


def in_the_report(shown):
    case = ReportContents("", {}, {1: shown})
    return re.sub(r"<script.*?</script>", "", report_html(case).decode(), flags=re.DOTALL)


@pytest.mark.parametrize("display", [on_the_page, in_the_terminal, in_lead_or, in_the_report])
def test_each_display_says_where_an_stn_may_lie_and_that_one_was_withdrawn(display):
    text = display(state(doubted(final=True), reversals=(WITHDRAWN,)))
    for wanted in ("Possible STN", POSSIBLE.text, WITHDRAWN_TEXT):
        assert wanted in text
    assert "No STN" not in text


def test_the_borders_of_a_possible_stn_are_not_said_to_be_absent():
    assert {border.depth for border in wording.borders(doubted(final=True))} == {"not found"}


def test_the_report_keeps_a_reversal_that_the_room_no_longer_needs():
    back = state(estimate(stn_entry_mm=3.0, stn_exit_mm=1.0), reversals=(WITHDRAWN,))
    assert WITHDRAWN_TEXT in in_the_report(back)
    assert WITHDRAWN_TEXT not in on_the_page(back)


def test_a_report_with_no_free_text_keeps_a_reversal_on_its_renamed_track():
    reversal = WITHDRAWN.model_copy(update={"electrode": "typed"})
    case = ReportContents("", {}, {1: state(doubted(electrode="typed"), reversals=(reversal,))})
    case.drop_free_text()
    written = report_html(case).decode()
    assert WITHDRAWN_TEXT in written
    assert "typed" not in case.states[1].model_dump_json()


@pytest.mark.parametrize(("tip_mm", "label"), [(2.0, "Possible STN"), (0.0, "Inconclusive")])
def test_the_tip_is_in_a_possible_stn_only_where_that_may_lie(tip_mm, label):
    track = doubted()
    at_tip = reading(depth_mm=tip_mm, index=5, region="before")
    board = board_of(state(track), Position(depth_mm=tip_mm, moving=False), at_tip)
    assert board.tip(track).label == label
