"""The three views in Chromium, on trajectories made by hand. One page serves all the tests."""

import io
import itertools

import pypdf
import pytest
from playwright.sync_api import expect

from stnlive.protocol.annotation import Annotation
from stnlive.protocol.link import Link
from stnlive.protocol.published import Alarm, Position
from tests.support import screens, shown
from tests.support.browser import FULL_HD, TABLETS, Display, press, show_view, watched_page
from tests.support.growing import first_step_with
from tests.support.legibility import LEAST_PX, illegible, inaccessible, resize

pytestmark = pytest.mark.slow

LAPTOP = {"width": 1366, "height": 768}
UPRIGHT = TABLETS["upright"]
VIEWS = ("room", "record", "research")
TRACKS = {"stn": screens.stn_tracks, "pallidum": screens.pallidal_tracks}
CASE_IDS = (f"case-{number}" for number in itertools.count())
# The elements whose ink, paper or outline is a strong yellow or red.
ALARMING = """() => [...document.querySelectorAll("body *")].filter((part) => {
    const style = getComputedStyle(part);
    const paints = part instanceof SVGElement ? [style.fill, style.stroke]
        : [style.color, style.backgroundColor, style.borderTopColor];
    return part.checkVisibility() && paints.some((paint) => {
        const [red, green, blue] = paint.match(/[\\d.]+/g)?.map(Number) ?? [];
        return red > 150 && blue < 0.5 * red && (green > 0.75 * red || green < 0.5 * red);
    });
}).map((part) => part.id || part.getAttribute("class"))"""

UNDER_PANEL = """(parts) => {
    const panel = document.getElementById("panel").getBoundingClientRect();
    return parts.map((part) => part.getBoundingClientRect()).filter((box) =>
        box.right > panel.left && box.top < panel.bottom && box.bottom > panel.top).length;
}"""


@pytest.fixture(scope="module")
def display():
    # With a link the page may write, and so has all its buttons. No test here saves anything.
    with Display(link=Link(), leads=screens.LEADS) as running:
        yield running


@pytest.fixture(scope="module")
def page(browser, display):
    with watched_page(browser) as opened:
        opened.goto(display.url)
        yield opened


@pytest.fixture
def show(display, page):
    def show(tracks, view, size=FULL_HD, **changes):
        """Puts a new case on the page, and returns its id."""
        case_id = next(CASE_IDS)
        display.publish(*screens.descent(tracks, case_id, trajectory=case_id[4:], **changes))
        expect(page.locator("#state bdi")).to_have_text(case_id[4:])
        show_view(page, view)
        resize(page, size)
        return case_id

    return show


def least_px(view, size):
    """In the Room, 8 px once the screen is shrunk to a width of 400 px."""
    return 8 * size["width"] / 400 if view == "room" else LEAST_PX


@pytest.mark.parametrize("electrodes", [1, 3, 5])
@pytest.mark.parametrize("target", TRACKS)
def test_every_word_can_be_read_in_each_view(page, show, target, electrodes):
    show(TRACKS[target](electrodes), "room")
    expect(page.locator(".room-lead")).to_have_count(2 if target == "stn" else 1)
    for size in (FULL_HD, LAPTOP, UPRIGHT):
        resize(page, size)
        for view in VIEWS:
            show_view(page, view)
            assert illegible(page, least_px=least_px(view, size)) == [], (view, size)
            assert page.evaluate(ALARMING) == [], view
            if (electrodes, size) == (3, LAPTOP):
                assert inaccessible(page) == [], view


def test_the_checks_find_what_they_look_for(page):
    with watched_page(page.context.browser) as faulty:
        faulty.set_content("""<p style="font-size: 11px; color: gold">small</p>
            <p style="width: 20px; overflow: hidden">truncated</p>
            <svg><text y="20">one</text><text x="5" y="24">other</text></svg>""")
        assert illegible(faulty) == [
            *('"small" is 11.0 px', '"truncated" is cut off', '"one" overlaps "other"')
        ]
        assert len(faulty.evaluate(ALARMING)) == 1
        assert any(finding.startswith("color-contrast") for finding in inaccessible(faulty))


@pytest.mark.parametrize("size", [LAPTOP, UPRIGHT], ids=["laptop", "tablet"])
def test_nothing_of_a_panel_is_cut_off_or_hides_below_save(page, show, size):
    show(screens.stn_tracks(5), "record", size)
    for tool in ("Stimulation", "Response", "Case", "Compare", "Lead"):
        press(page, tool)
        expect(page.locator(".levels tbody tr")).to_have_count(4 if tool == "Lead" else 0)
        assert illegible(page, "#panel") == [], tool
        if tool in ("Case", "Lead") and size == LAPTOP:
            assert inaccessible(page) == [], tool
        if tool not in ("Compare", "Lead"):
            kept_free = ".column" if size == LAPTOP else "#views, #help"
            assert page.locator(kept_free).evaluate_all(UNDER_PANEL) == 0, tool
        page.keyboard.press("Escape")
    press(page, "Traces")
    assert illegible(page) == []
    expect(page.locator("footer")).to_contain_text("Each row: ±75 µV")
    press(page, "Traces")


def middle_y(locator):
    box = locator.bounding_box()
    return box["y"] + box["height"] / 2


def test_the_room_answers_its_four_questions_on_one_scale(page, show):
    show(screens.stn_tracks(3), "room")
    central, anterior, posterior = page.locator(".room-track").all()
    expect(page.locator("#depth")).to_contain_text("−4.00")
    expect(page.locator(".tile")).to_have_text(["Past STN", "Past STNuncertain", "Inconclusive"])
    expect(page.locator(".answer")).to_contain_text(
        ["Central", "−1.5 mmrange −0.5 to −2", "Team's leadCentral at −1.0"]
    )
    expect(central.locator(".room-figure")).to_have_text(
        ["+4.5 to +3.5", "−0.5 to −2", "+3.5 to −1.0"]
    )
    expect(anterior.locator(".room-figure.wide")).to_have_text("+6 to +1")
    expect(posterior.locator(".on-bar")).to_have_text("STN?")
    assert page.locator("button:visible").all_inner_texts() == ["Room", "Record", "Research", "?"]

    target_y, tip_y = middle_y(central.locator(".target")), middle_y(posterior.locator(".tip"))
    assert middle_y(page.locator(".at-target")) == pytest.approx(target_y, abs=2)

    def depth_mm(y):
        return screens.TIP_MM * (y - target_y) / (tip_y - target_y)

    lowest = central.locator(".ours .contact").first.bounding_box()
    assert depth_mm(lowest["y"] + lowest["height"]) == pytest.approx(-1.5, abs=0.1)
    assert depth_mm(middle_y(central.locator(".team-border").first)) == pytest.approx(3.5, abs=0.1)
    fades = posterior.locator(".likelihood rect").evaluate_all(
        "(rows) => rows.map((row) => row.getAttribute('fill-opacity'))"
    )
    assert fades == ["0.3"]


def test_the_room_gives_a_sites_borders_before_its_state_and_fades_what_lags(page, display, show):
    held, coming = first_step_with("stn_entry_mm")
    case_id = show(held.estimates, "room")
    held, coming = (state.model_copy(update={"case_id": case_id}) for state in (held, coming))
    display.publish(held, Position(depth_mm=coming.estimates[0].sites[-1].depth_mm, moving=True))
    central = page.locator(".room-track").first
    words, bar = central.locator(".tile, .room-figure"), central.locator(".room-plot")
    expect(words).to_have_text(["Possible STN", "not yet", "not yet"])

    display.publish(shown.borders_before(coming))
    expect(words).to_have_text(["STN: DLOR", "+4.5 to +4", "not yet"])
    expect(bar.locator(".bracket")).to_have_count(0)
    expect(bar).to_have_css("opacity", "0.45")
    expect(page.locator(".answer").first).to_have_css("opacity", "0.45")

    display.publish(coming)
    expect(bar.locator(".bracket")).to_have_count(1)
    expect(bar).to_have_css("opacity", "1")
    expect(words).to_have_text(["STN: DLOR", "+4.5 to +4", "not yet"])


def test_record_gives_a_wide_interval_first_and_calls_no_possible_stn_outside(page, show):
    show(screens.stn_tracks(3), "record")
    expect(page.locator(".figure.wide")).to_contain_text("+6 to +1likeliest +4.00")
    posterior = page.locator(".column").last
    expect(posterior.locator(".band")).to_have_text(["unsure", "STN?", "unsure"])
    posterior.locator(".band.possible").click(force=True)
    expect(page.locator("#site")).to_contain_text("RegionPossible STN")
    assert "outside" not in page.locator("body").inner_text().lower()


def test_trouble_shows_in_the_room_and_can_be_read(page, display, show):
    freeze = Annotation(kind="stimulation_start", id="freeze", sites=(28,))
    tracks = [t.model_copy(update={"annotations": (freeze,)}) for t in screens.stn_tracks(5)]
    show(tracks, "room", setup=None)
    expect(page.locator("#state b")).to_have_text("side not set")
    expect(page.locator("#state strong")).to_have_text("FROZEN")
    assert illegible(page, least_px=least_px("room", FULL_HD)) == []

    lost = Alarm(code="source", text="the source has been silent for 12 s", stale=True)
    full = Alarm(code="disk", text="the disk is full", stale=False)
    display.publish(shown.health(alarms=(lost, full)))
    expect(page.locator("#state")).to_contain_text("STALEThe source has been silent")
    assert {"banner", "warnings"} <= set(page.evaluate(ALARMING))
    assert illegible(page, least_px=least_px("room", FULL_HD)) == []
    assert inaccessible(page) == []


@pytest.mark.parametrize("target", TRACKS)
def test_shadow_and_a_rehearsal_are_said_in_each_view_and_never_read_as_no_stn(page, show, target):
    tracks = [screens.withheld(track) for track in TRACKS[target](3)]
    show(tracks, "room", LAPTOP, shadow=True, purpose="rehearsal")
    for view in VIEWS:
        show_view(page, view)
        expect(page.locator("#mode p")).to_contain_text(["Rehearsal", "In shadow"])
        words = page.locator("body").inner_text().lower()
        for misleading in ("no stn", "outside", "collecting", "not yet", "none", "unusable"):
            assert misleading not in words, view
        assert page.locator(".loudness rect, .bar").locator("visible=true").count() > 0
        assert illegible(page, least_px=least_px(view, LAPTOP)) == [], view


def test_each_screen_remembers_its_view_and_its_lanes_and_the_help_works_by_touch(
    browser, display, show
):
    show(screens.stn_tracks(5), "record")
    with browser.new_context(viewport=UPRIGHT, has_touch=True) as context:
        tablet = context.new_page()
        tablet.goto(display.url)
        tablet.get_by_role("button", name="Lanes").tap()
        tablet.get_by_role("button", name="Spike rate").tap()
        expect(tablet.locator(".omission")).to_have_text("No room for: Envelope beta map.")
        tablet.get_by_role("button", name="Explain this screen").tap()
        terms = tablet.locator("#popup dt").all_inner_texts()
        assert {"VMNR", "Spike rate", "NRMS"} <= set(terms)
        assert not {"Embedding", "Envelope beta map", "STALE"} & set(terms)
        assert illegible(tablet, "#popup") == inaccessible(tablet) == []

        wall = context.new_page()
        wall.goto(f"{display.url}#room")
        expect(wall.locator(".room-track")).to_have_count(5)
        tablet.reload()
        expect(tablet.locator("[data-lane=spike_rate_hz]")).to_have_count(5)
        tablet.get_by_role("button", name="Research").tap()
        wall.goto("about:blank")
        tablet.close()
        later = context.new_page()
        later.goto(display.url)
        expect(later).to_have_url(f"{display.url}#research")


@pytest.mark.parametrize("target", TRACKS)
def test_in_print_no_lane_is_left_out_and_each_has_its_key(page, display, show, tmp_path, target):
    show(TRACKS[target](5), "record", purpose="bench")
    (path := tmp_path / "report.html").write_bytes(page.request.get(f"{display.url}report").body())
    with watched_page(page.context.browser, UPRIGHT) as report:
        report.goto(path.as_uri())
        expect(report.locator("[data-lane=macro_beta]")).to_have_count(5 + 1)
        assert illegible(report, ".figure, .lead-picture, .stacks") == []
        assert inaccessible(report) == []
        printed = pypdf.PdfReader(io.BytesIO(report.pdf(format="A4"))).pages
    # A PDF has no reliable spaces.
    pages = ["".join(sheet.extract_text().split()) for sheet in printed]
    assert all("Benchcheck" in text for text in pages)
    assert not any("Noroom" in text for text in pages)
    for unit, key in {"dB by Hz": "+10 dB", "φ, SD": "φ²", "beta, µV²": "the scale"}.items():
        with_lane = [text for text in pages if unit.replace(" ", "") in text]
        assert with_lane, unit
        assert all(key.replace(" ", "") in text for text in with_lane), unit
