import io
import json

import pytest
from rich.console import Console

from stnlive.analysis import wording
from stnlive.displays.terminal.json_lines import json_line
from stnlive.displays.terminal.live_table import live_view
from stnlive.displays.terminal.tables import summary
from stnlive.protocol.estimate import Estimate, Suggestion
from stnlive.protocol.published import Position
from tests.support.shown import board_of, estimate, health, reading, site, state

NO_BORDERS = {"stn_entry_mm": None, "dlor_exit_mm": None, "stn_exit_mm": None}


def rendered(renderable, width=100):
    console = Console(file=io.StringIO(), width=width, force_terminal=False)
    console.print(renderable)
    return console.file.getvalue()


@pytest.mark.parametrize(
    ("overrides", "depths", "lengths"),
    [
        ({}, ["+2.00", "+1.00", "-1.00"], "STN 3.0 mm, DLOR about 1.0 mm"),
        ({"dlor_exit_mm": 2.0}, ["+2.00", "no DLOR", "-1.00"], "STN 3.0 mm, no clear DLOR"),
        (
            {"stn_exit_mm": None},
            ["+2.00", "+1.00", "not yet"],
            "STN at least 2.0 mm, DLOR about 1.0 mm",
        ),
        (
            {"stn_exit_mm": None, "dlor_exit_mm": None, "final": True},
            ["+2.00", "not reached", "not reached"],
            "STN at least 2.0 mm, DLOR at least 2.0 mm",
        ),
        ({"dlor_exit_mm": -0.001}, ["+2.00", "0.00", "-1.00"], "STN 3.0 mm, DLOR about 2.0 mm"),
        (NO_BORDERS, ["not yet"] * 3, ""),
        (NO_BORDERS | {"final": True}, ["none"] * 3, ""),
    ],
)
def test_borders_in_words(overrides, depths, lengths):
    track = estimate(**overrides)
    assert [border.depth for border in wording.borders(track)] == depths
    assert wording.lengths_text(track) == lengths


def test_a_track_that_starts_inside_has_an_open_top():
    track = estimate(sites=(site(3.0, 0, None), *estimate().sites[2:]))
    assert wording.borders(track)[0].interval == "+2.00 or higher"
    assert wording.lengths_text(track) == "STN at least 3.0 mm, DLOR at least 1.0 mm"


def test_summary_gives_borders_intervals_troubles_and_suggestion():
    suggestion = Suggestion(
        electrode="Central", longest_stn="Central", longest_dlor=None, reason="Why."
    )
    sites = (site(5.0, 0, None, quality="unusable", flags=("gap",)),)
    text = rendered(
        summary([estimate(suggestion=suggestion), estimate(electrode="B", sites=sites)])
    )
    for expected in ("LT1  not final", "+3.00 to +2.00", "at this site", "low conf."):
        assert expected in text
    for expected in ("1 unusable", "1 with gaps", "Suggested track: Central. Why."):
        assert expected in text


def test_a_narrow_terminal_never_cuts_a_number_short():
    assert "…" not in rendered(summary([estimate()]), width=40)


def test_names_are_neither_markup_nor_terminal_codes():
    text = rendered(summary([estimate(electrode="[red]a\x1b[2J", trajectory="[/x]\u202e")]))
    assert "[red]a\\x1b[2J" in text
    assert "[/x]\\u202e" in text
    assert "\x1b" not in text


def test_a_json_line_is_the_estimate_in_ascii():
    track = estimate(electrode="Médial\n")
    line = json_line(track, path="a b")
    assert line.isascii()
    assert "\n" not in line
    assert json.loads(line)["path"] == "a b"
    assert Estimate.model_validate_json(line) == track


def test_the_live_table_shows_the_tip_unless_it_is_stale():
    view = board_of(state(), Position(depth_mm=-2.0, moving=False), reading(), health())
    live = rendered(live_view(view, []))
    assert "Depth -2.00 mm" in live
    assert "still recording" in live
    assert "STALE" not in live

    stale = rendered(live_view(view, ["The source is lost."]))
    assert "STALE: The source is lost." in stale.splitlines()[1]
    assert "Last known depth -2.00 mm" in stale
    assert "SNr" not in stale
