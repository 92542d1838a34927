"""A review's page, as a hurried rater uses it."""

import shutil

import pytest
from playwright.sync_api import expect

from stnlive.simulators.patient.pallidum import pallidal_surgery
from tests.support.browser import LAPTOP, TABLETS, look, press, watched_page
from tests.support.files import write_mat
from tests.support.review import (
    await_case,
    click_trace,
    depths_on_show,
    reviewing_here,
    rows_of,
    tool,
)


@pytest.fixture(scope="module")
def served(three_cases, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("marks")
    with reviewing_here(three_cases, "--marks", scratch) as review:
        yield review, scratch / "marks.csv"


@pytest.fixture
def stored(served, page):
    """Opens the first case with no marks. It gives a function that reads the table."""
    review, table = served
    table.unlink(missing_ok=True)
    page.goto(review.url)
    await_case(page, "000-plain")
    return lambda: [(r["case"], r["mark"], r["depth_mm"] or r["answer"]) for r in rows_of(table)]


def settled(page):
    """Waits until all that was pressed has had its turn."""
    tool(page, "Next track").click()
    await_case(page, "001-plain")


def test_it_cannot_be_taken_for_the_live_page_and_has_its_pictures_and_sound(page, stored):
    expect(page.locator("#banner")).to_contain_text("Past case, not live")
    expect(page).to_have_title("REVIEW · stnlive")
    expect(page.locator("#depth")).to_be_hidden()
    expect(page.locator(".track .border")).to_have_count(3)
    page.locator(".track svg").click()
    click_trace(page, 20)
    expect(page.locator(".stack")).to_contain_text("Your STN entry")
    look(page, "review")
    press(page, "▶ Play")
    expect(page.locator("#sound")).to_contain_text("Not live")
    press(page, "Close-up")
    expect(page.locator("#panel .samples")).to_be_visible()


@pytest.mark.parametrize("viewport", [LAPTOP, *TABLETS.values()], ids=["laptop", *TABLETS])
@pytest.mark.slow
def test_the_whole_track_and_every_button_are_in_view(page, stored, viewport):
    page.set_viewport_size(viewport)
    for part in (
        page.locator(".stack .any-row").last,
        tool(page, "Next track"),
        tool(page, "No STN"),
    ):
        expect(part).to_be_in_viewport(ratio=0.9)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_double_tap_marks_one_border_and_skips_no_track(page, stored):
    depth_mm = depths_on_show(page)[20]
    click_trace(page, 20, click_count=2)
    expect(tool(page, "DLOR exit")).to_have_attribute("aria-pressed", "true")
    tool(page, "Next track").dblclick()
    await_case(page, "001-plain")
    assert stored() == [("./000-plain", "stn_entry", str(depth_mm))]


def test_typing_in_the_wrong_window_marks_nothing(page, stored):
    click_trace(page, 20)
    page.keyboard.type("is it at -0.5 or 10? x=3\n")
    settled(page)
    assert [kind for _, kind, _ in stored()] == ["stn_entry"]


def test_keys_alone_mark_a_track(page, stored):
    depths_mm = depths_on_show(page)
    for key in ("Enter", *["ArrowDown"] * 3, "Enter", "=", "?", "ArrowRight"):
        page.keyboard.press(key)
    await_case(page, "001-plain")
    assert [value for *_, value in stored()] == [str(depths_mm[2]), "no DLOR", "cannot tell"]
    expect(page.locator("#cases h2")).to_have_text("1 of 3 cases done")


def test_a_border_out_of_order_is_refused_and_the_page_stays(page, stored):
    click_trace(page, 20)
    click_trace(page, 10)
    expect(page.locator("#notice.failed")).to_contain_text("must lie below the entry")
    expect(tool(page, "DLOR exit")).to_contain_text("not marked")
    assert len(stored()) == 1


@pytest.mark.slow
def test_a_mark_can_be_moved_cleared_and_undone(page, stored):
    depths_mm = depths_on_show(page)
    for row in (20, 25, 30):
        click_trace(page, row)
    expect(page.locator("#action-banner")).to_contain_text("A click on a trace plays it")
    click_trace(page, 35)
    tool(page, "STN entry").click()
    expect(tool(page, "STN entry")).to_have_attribute("aria-pressed", "true")
    click_trace(page, 15)
    for key in ("2", "Delete", "0", "Control+z"):
        page.keyboard.press(key)
    settled(page)
    assert [value for *_, value in stored()] == [str(depths_mm[15]), str(depths_mm[30])]


@pytest.mark.slow
def test_a_second_tab_shows_the_marks_and_cannot_overwrite_them_unseen(browser, page, stored):
    with watched_page(browser) as other:
        other.goto(page.url)
        await_case(other, "000-plain")
        other.route("**/marks?*", lambda route: route.fulfill(json=[]))
        click_trace(page, 20)
        expect(page.locator(".team-border")).to_have_count(1)
        click_trace(other, 10)
        expect(other.locator("#notice.failed")).to_contain_text("changed elsewhere")
        other.unroute("**/marks?*")
        expect(tool(other, "STN entry")).to_have_text(tool(page, "STN entry").text_content())
    assert len(stored()) == 1


@pytest.mark.slow
def test_next_week_it_opens_at_the_first_track_that_is_left(served, page, stored):
    page.keyboard.press("0")
    settled(page)
    page.goto("about:blank")
    page.goto(served[0].url)
    await_case(page, "001-plain")
    page.keyboard.press("ArrowLeft")
    expect(tool(page, "STN entry")).to_contain_text("no STN")


@pytest.mark.slow
def test_other_targets_take_regions_and_a_bad_case_stops_nothing(page, tmp_path):
    folder = tmp_path / "archive"
    (folder / "<b>broken").mkdir(parents=True)
    (folder / "<b>broken" / "LT1D1.000F0001.mpx").write_bytes(b"nothing")
    left, _ = pallidal_surgery(electrodes=2, rate_hz=12_000, site_s=1.0)
    for n, site in enumerate(left.sites):
        signals = {f"CSPK_0{run.electrode_id}": run.samples for run in site.load()}
        name = f"LT1D{site.depth_mm:.3f}F0001.mat"
        write_mat(folder / "pallidum" / name, signals, 100 + 10 * n, 12_000)
    with reviewing_here(folder, "--blind", "--target", "gpi") as review:
        page.goto(review.url)
        expect(page.locator("#columns")).to_contain_text("LT1D1.000F0001.mpx")
        page.keyboard.press("ArrowRight")
        await_case(page, "pallidum")
        page.keyboard.press("ArrowRight")
        expect(page.locator("#state")).to_contain_text("LT1 Electrode 2, left side")
        for name, row in (("GPe", 8), ("GPi", 20), ("Unnamed", 32)):
            tool(page, name).click()
            expect(tool(page, name)).to_have_attribute("aria-pressed", "true")
            click_trace(page, row)
        expect(page.locator(".stack")).to_contain_text("End of GPi")
        expect(page.locator("#cases")).to_contain_text("<b>brokenunreadable")
        assert "STN" not in page.locator("body").inner_text()
        look(page, "review-regions")
    rows = [(r["electrode"], r["answer"], r["blind"]) for r in rows_of(folder / "marks.csv")]
    assert rows == [("Electrode 2", name, "yes") for name in ("GPe", "GPi", "Unnamed")]


@pytest.mark.slow
def test_it_says_what_is_lost_keeps_one_depth_scale_and_takes_a_cases_target(page, archive):
    garbled = sorted((archive / "000-plain").iterdir())[:2]
    for path in garbled:
        path.write_bytes(b"nothing")
    shutil.copytree(archive / "002-plain", archive / "003")
    with reviewing_here(archive, "--blind") as review:
        page.goto(review.url)
        await_case(page, "000-plain")
        expect(page.locator("#unread .loss summary")).to_contain_text("could not be read")
        expect(page.locator("#unread .loss")).to_contain_text(garbled[1].name)
        expect(page.locator("#unread")).to_contain_text("003: is a copy of 002-plain")
        for row in (4, 12, 30):
            trace = page.locator(".stack .row rect:first-child").nth(row).bounding_box()
            plot = page.locator(".track").bounding_box()
            page.mouse.click(plot["x"] + plot["width"] / 4, trace["y"] + trace["height"] / 2)
            expect(page.locator(".stack .row").nth(row).locator(".chosen-row")).to_be_attached()
        page.get_by_text("This case's target: STN").click()
        page.locator("#own-target").get_by_role("button", name="GPi").click()
        expect(tool(page, "GPe")).to_be_visible()
        page.set_viewport_size({"width": 390, "height": 844})
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        look(page, "review-phone")
