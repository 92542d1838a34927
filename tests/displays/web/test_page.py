"""The page in Chromium, on states made by hand. `test_live.py` runs it against the service."""

import json

import pytest
from playwright.sync_api import expect

from stnlive.protocol.estimate import Caveat, Suggestion, Uncertainty
from stnlive.protocol.published import Alarm, Position, SiteTrace
from tests.support.browser import FULL_HD, TABLETS, Display, open_menu, show_view
from tests.support.shown import TRACE, estimate, health, reading, site, state

NAMES = ("Central", "Anterior", "Posterior", "Medial", "Lateral")
HERE = Position(depth_mm=-2.0, moving=False)
SUGGESTION = Suggestion(
    electrode="Medial", longest_stn="Medial", longest_dlor="Medial", reason="It is the longest."
)


@pytest.fixture
def display(page):
    with Display() as running:
        running.publish(state(), HERE, reading(), health())
        page.goto(running.url)
        expect(page.locator("#state")).to_contain_text("LIVE")
        yield running


def middle_y(locator):
    box = locator.bounding_box()
    return box["y"] + box["height"] / 2


def test_figures_and_pictures_agree_with_the_depth_axis(page, display):
    expect(page.locator("#depth")).to_contain_text("−2.00")
    expect(page.locator(".region.provisional")).to_contain_text("SNr")
    expect(page.locator(".figure strong")).to_have_text(["+2.00", "+1.00", "−1.00"])
    expect(page.locator(".figure .span")).to_have_text(
        ["+3.00 to +2.00", "+1.00 to 0.00", "at this site"]
    )
    expect(page.locator(".live-trace svg")).to_be_visible()
    show_view(page, "research")
    expect(page.locator("#embedding .mark")).to_have_count(6)
    expect(page.get_by_text("Research use only.")).to_be_visible()

    def tick_y(text):
        return middle_y(page.locator(".depth-tick").get_by_text(text, exact=True))

    assert tick_y("+2") < tick_y("−1")
    for part, text in ((".stn_entry .edge", "+2"), (".stn_exit .edge", "−1"), (".tip", "−2")):
        assert middle_y(page.locator(part)) == pytest.approx(tick_y(text), abs=2)
    dlor = page.locator(".band.dlor rect").bounding_box()
    assert dlor["y"] == pytest.approx(tick_y("+2"), abs=2)
    assert dlor["y"] + dlor["height"] == pytest.approx(tick_y("+1"), abs=2)


def test_final_looks_different_and_earlier_trajectories_stay(page, display):
    expect(page.locator(".border.provisional")).to_have_count(3)
    display.publish(state(estimate(final=True, dlor_exit_mm=2.0)))
    expect(page.locator("#state")).to_contain_text("FINAL")
    expect(page.locator(".figure strong")).to_have_text(["+2.00", "no DLOR", "−1.00"])
    expect(page.locator(".border.provisional, .tip")).to_have_count(0)

    display.publish(state(estimate(trajectory="RT1", stn_entry_mm=3.0), descent=2))
    expect(page.locator(".figure strong").first).to_have_text("+3.00")
    page.get_by_role("button", name="LT1").click()
    expect(page.locator("#state")).to_contain_text("EARLIER")
    expect(page.locator(".figure strong").first).to_have_text("+2.00")

    display.publish(state(estimate(trajectory="LT9", sites=()), case_id="next"))
    expect(page.locator("#descents button")).to_have_text(["LT9"])
    expect(page.locator("#state")).to_contain_text("LIVE")
    expect(page.locator(".band")).to_have_count(0)


def test_a_click_shows_a_site_and_its_other_visits(page, display):
    nothing = {"rms_uv": None, "nrms": None, "psi": None, "envelope_db": None}
    again = site(2.0, 6, None, quality="unusable", flags=("clipping", "novel"), **nothing)
    sites = list(estimate().sites)
    sites.insert(3, again)
    trace = SiteTrace(case_id="case", descent=1, electrode="Central", index=2, trace=TRACE)
    display.publish(state(estimate(sites=tuple(sites))), trace)
    expect(page.locator(".track .mark.unusable")).to_have_count(1)

    page.locator(".band.dlor").click(force=True)
    expect(page.locator("#site")).to_contain_text("STN: DLOR")
    expect(page.locator("#site .site-trace")).to_contain_text("µV, 2.0 s")
    page.get_by_role("button", name="Site below").click()
    expect(page.locator("#site")).to_contain_text("unusable: clipping, novel")
    expect(page.locator("#site")).to_contain_text("No trace for this site")


def test_a_pause_and_a_replay_do_not_pass_for_a_live_patient(page, display):
    expect(page.locator("#mode")).to_contain_text("Replay of a recording")
    display.publish(health("idle", "paused after a long stay"))
    expect(page.locator("#state")).to_contain_text("PAUSED")
    expect(page.locator("#source")).to_contain_text("paused after a long stay")


def test_a_louder_trace_is_drawn_taller(page, display):
    signal = page.locator(".live-trace .signal").first
    quiet_height, outline = signal.bounding_box()["height"], signal.get_attribute("d")
    loud = TRACE.model_copy(update={"low_uv": (-80.0, 0.0), "high_uv": (100.0, 0.0)})
    display.publish(reading(trace=loud))
    expect(signal).not_to_have_attribute("d", outline)
    assert signal.bounding_box()["height"] == pytest.approx(4 * quiet_height, rel=0.05)


def test_zoom_leaves_out_the_way_down(page, display):
    display.publish(state(estimate(sites=(site(10.0, 6), *estimate().sites))))
    expect(page.locator(".depth-tick").first).to_have_text("+10")
    page.get_by_role("button", name="Zoom to STN").click()
    expect(page.locator(".depth-tick").first).to_have_text("+4")


@pytest.mark.parametrize("count", [1, 3, 5])
def test_it_fits_a_monitor_and_a_tablet(page, display, count):
    widest = Uncertainty(top_mm=12.5, bottom_mm=12.25, confidence="medium")
    overrides = {"suggestion": SUGGESTION, "stn_entry_mm": 12.25, "stn_entry_interval": widest}
    tracks = [estimate(electrode=name, **overrides) for name in NAMES[-count:]]
    ended_inside = {"final": True, "status": "in_stn", "dlor_exit_mm": None, "stn_exit_mm": None}
    ended = [track.model_copy(update=ended_inside) for track in tracks]
    disk = Alarm(code="disk", text="the disk is full", stale=False)
    display.publish(state(*tracks), reading(region="vmnr"), health(alarms=(disk,)))
    expect(page.locator("#warnings")).to_contain_text("The disk is full")
    assert_it_fits(page)
    display.publish(state(*ended))
    expect(page.locator("#state")).to_contain_text("FINAL")
    assert_it_fits(page)


def assert_it_fits(page):
    for viewport in (FULL_HD, *TABLETS.values()):
        page.set_viewport_size(viewport)
        width, height, spilling = page.evaluate("""() => [
            document.documentElement.scrollWidth,
            document.documentElement.scrollHeight,
            [...document.querySelectorAll(".card, .region, .figure")]
                .filter((part) => part.scrollWidth > part.clientWidth + 1).length
            + [...document.querySelectorAll(".region")]
                .filter((part) => part.scrollHeight > part.clientHeight + 1).length,
        ]""")
        assert (width, spilling) == (viewport["width"], 0)
        assert viewport is not FULL_HD or height == viewport["height"]


def test_frames_that_come_late_do_not_pass_for_live(page):
    with Display() as display:
        display.publish(state(), health())
        delay_s = [0]

        def relay(route):
            def age(data):
                frame = json.loads(data)
                if frame["kind"] == "now":
                    frame["clock_s"] -= delay_s[0]
                route.send(json.dumps(frame).encode())

            route.connect_to_server().on_message(age)

        page.route_web_socket("**/feed?changes", relay)
        page.goto(display.url)
        expect(page.locator("#state")).to_contain_text("LIVE")
        delay_s[0] = 60
        expect(page.locator("#state")).to_contain_text("STALE")
        delay_s[0] = 0
        expect(page.locator("#state")).to_contain_text("LIVE")


def test_the_token_is_asked_for_once_and_leaves_the_address(page):
    with Display(token="correct-horse-battery") as display:
        display.publish(state(), health())
        page.goto(display.url)
        page.get_by_label("Token").fill("correct-horse-battery")
        page.get_by_role("button").click()
        expect(page.locator("#state")).to_contain_text("LIVE")
        assert page.url == display.url


def test_a_caveat_stands_beside_the_finding_on_the_page_and_in_its_report(page, display, tmp_path):
    caveat = Caveat(code="unheard", text="Not heard from +1.0 to -2.0 mm")
    display.publish(state(estimate(final=True, caveats=(caveat,))))
    expect(page.locator(".region.uncertain")).to_contain_text("Uncertain STN")
    expect(page.locator(".caveat")).to_contain_text("Not heard from +1.0 to −2.0 mm")
    (tmp_path / "report.html").write_bytes(page.request.get(f"{display.url}report").body())
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator(".borders .caveat")).to_contain_text("Not heard from +1.0")


def test_a_viewer_who_may_not_write_gets_no_tools_for_it(page, display):
    expect(page.locator("#target")).to_have_text("Read only")
    open_menu(page)
    expect(page.locator("#tools button")).to_have_text(
        ["TracesW", "SoundH", "More", "AnnotationsA", "CompareT", "LeadL", "CaseC"]
    )
