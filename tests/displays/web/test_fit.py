"""Nothing jumps or hides, from a laptop's window up and on a tablet."""

import pytest
from playwright.sync_api import expect

from stnlive.protocol.estimate import Caveat, Cue, Suggestion
from stnlive.protocol.published import Position, SiteTrace
from tests.support.browser import FULL_HD, TABLETS, Display, press, tap
from tests.support.legibility import resize
from tests.support.shown import TRACE, estimate, health, reading, state

pytestmark = pytest.mark.slow

LAPTOPS = [{"width": w, "height": h} for w, h in ((1280, 600), (1366, 650), (1280, 720))]
SIZES = [*LAPTOPS, FULL_HD, *TABLETS.values(), {"width": 820, "height": 1180}]
COVERED = """(selector) => [...document.querySelectorAll(selector)].filter((part) => {
    const { x, y, width, height } = part.getBoundingClientRect();
    const top = document.elementFromPoint(x + width / 2, y + height / 2);
    return width && !part.contains(top);
}).map((part) => part.textContent)"""


@pytest.mark.parametrize("size", SIZES, ids=str)
def test_the_tracks_stay_put_as_the_cue_comes_and_goes(page, size):
    suggestion = Suggestion(electrode="A", longest_stn="A", longest_dlor="A", reason="Longest.")
    tracks = [estimate(electrode=name, suggestion=suggestion) for name in ("Central", "A", "B")]
    resize(page, size)
    with Display() as display:
        display.publish(state(*tracks), Position(depth_mm=-2.0, moving=False), health())
        page.goto(display.url)
        expect(page.locator("#state")).to_contain_text("LIVE")
        box = page.locator(".plot").first.bounding_box()
        stay = Cue(enough=False, reason="dlor", electrode="Central", seconds=1)
        for word, cue in {"STAY": stay, "ENOUGH": Cue(enough=True, seconds=2)}.items():
            display.publish(reading(cue=cue))
            expect(page.locator("#cue")).to_contain_text(word)
            assert page.locator(".plot").first.bounding_box() == box
        display.publish(Position(depth_mm=-10.25, moving=True), health("moving"))
        expect(page.locator("#depth")).to_contain_text("moving")
        assert page.locator(".plot").first.bounding_box() == box


def test_stacked_traces_fill_their_space_and_have_a_gain(page):
    track = {"case_id": "case", "descent": 1, "electrode": "Central"}
    with Display() as display:
        traces = [SiteTrace(**track, index=index, trace=TRACE) for index in range(6)]
        display.publish(state(), *traces, health())
        page.goto(display.url)
        press(page, "Traces")
        outline = page.locator(".outline:not(.dropped)").first
        expect(outline).to_be_attached()
        room, drawn = (page.locator(part).bounding_box() for part in (".stack", ".stack svg"))
        assert drawn["height"] == pytest.approx(room["height"], rel=0.02)
        height = outline.evaluate("(path) => path.getBBox().height")
        assert height > 20
        press(page, "Gain +")
        assert outline.evaluate("(path) => path.getBBox().height") > 1.3 * height


@pytest.mark.parametrize("size", LAPTOPS, ids=str)
def test_a_single_tracks_caveats_stay_in_view(page, size):
    caveat = Caveat(code="unheard", text="Not heard from +1.0 to -2.0 mm: a border may lie there")
    resize(page, size)
    with Display() as display:
        display.publish(state(estimate(caveats=(caveat, caveat))), health())
        page.goto(display.url)
        expect(page.locator(".caveat")).to_have_count(2)
        assert page.evaluate(COVERED, ".caveat, .figure strong") == []


def test_nothing_of_a_form_is_cut_off_or_hidden_with_no_sign(live, page):
    press(page, "Stimulation")
    page.keyboard.type("3")
    for tool in ("Case", "Stimulation"):
        press(page, tool)
    expect(page.get_by_role("button", name="Start afresh")).to_be_visible()
    for size in LAPTOPS:
        resize(page, size)
        spills = page.evaluate("panel.scrollWidth > panel.clientWidth")
        has_more = page.evaluate("panel.scrollHeight > panel.clientHeight + 12")
        assert (spills, page.locator("#panel.has-more").count()) == (False, has_more), size

    resize(page, {"width": 1024, "height": 768})
    tap(page, "Undo")
    expect(page.locator("#notice.failed")).to_be_visible()
    press(page, "Response")
    resize(page, {"width": 1024, "height": 768})
    form, notice = (page.locator(part).bounding_box() for part in ("#panel", "#notice"))
    assert form["y"] + form["height"] <= notice["y"]
