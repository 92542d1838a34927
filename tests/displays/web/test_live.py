"""The page in Chromium, against `stnlive serve` and a source that descends on command."""

import contextlib
import dataclasses
import re
import secrets
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect

from stnlive.analysis import wording
from stnlive.analysis.offline import analyze_events
from stnlive.journal import read_events
from stnlive.protocol.acquisition import Electrode
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.published import TrajectoryState
from tests.support.browser import arrive, count_bars, watched_page
from tests.support.descent import Drive, short_descent
from tests.support.service import wait_for, wait_until

pytestmark = pytest.mark.slow

TRAJECTORY = short_descent()
EXAMPLE = Path(__file__).parents[3] / "examples" / "borders.js"
# In one step, since each reading draws the tip anew.
TIP_Y = "document.querySelector('.tip').getBoundingClientRect().y"


@contextlib.contextmanager
def surgery(service, page, trajectory=TRAJECTORY, depth_mm=2.0):
    page.goto(service.url)
    with Drive(service.link, [trajectory], secrets.token_hex(4)) as drive:
        arrive(page, drive, trajectory, depth_mm)
        yield drive


def findings(page):
    return page.locator(".name, .figure").all_text_contents()


def expect_the_offline_result(page, service):
    """The journal is the reference, because the drive lengthens each site at which it waits."""
    expect(page.locator("#state")).to_contain_text("FINAL")
    *_, final = analyze_events(read_events(service.journals()[-1]), DetectorConfig())
    assert final.estimates[0].stn_entry_mm is not None
    borders = [border for estimate in final.estimates for border in wording.borders(estimate)]
    figures = page.locator(".figure")
    expect(figures).to_contain_text([border.depth.replace("-", "−") for border in borders])
    for figure, border in zip(figures.all(), borders, strict=True):
        # A wide interval is rounded, and takes the depth's place.
        is_wide = "wide" in figure.get_attribute("class")
        below = f"likeliest {border.depth}" if is_wide else border.interval
        expect(figure.locator(".span")).to_have_text(below.replace("-", "−"))


def test_it_follows_a_descent_and_a_late_joiner_sees_the_same(service, browser, page):
    with surgery(service, page, depth_mm=7.0) as drive:
        trace = page.locator(".live-trace .signal").first
        bars_above, tip_above = count_bars(page), page.evaluate(TIP_Y)
        expect(trace).not_to_have_attribute("d", trace.get_attribute("d"))

        arrive(page, drive, TRAJECTORY, 1.0)
        assert count_bars(page) > bars_above
        assert page.evaluate(TIP_Y) > tip_above
        expect(page.locator(".region").first).to_contain_text("STN: ")
        with watched_page(browser) as late:
            late.goto(service.url)
            expect(late.locator(".bar").first).to_be_attached()
            assert count_bars(late) == count_bars(page)
            assert findings(late) == findings(page)
            late.locator(".band").first.click(force=True)
            expect(late.locator("#site-title")).to_have_text("Chosen site")
            expect(late.locator(".site-trace svg")).to_be_visible()

        drive.finish()
        expect_the_offline_result(page, service)
    page.reload()
    expect_the_offline_result(page, service)


@contextlib.contextmanager
def lost(part, service, drive):
    """The part falls silent and closes nothing, which is the slowest loss to notice."""
    if part == "source":
        drive.cable_in = False
        yield
        drive.cable_in = True
    else:
        process = service.node(part)
        process.suspend()
        try:
            yield
        finally:
            process.resume()


@pytest.mark.parametrize(
    ("part", "named"),
    [
        ("source", "The source"),
        ("worker-1", "worker-1"),
        ("detector", "detector"),
        ("streamer", "The service"),
        ("display", "No connection"),
    ],
)
def test_a_loss_shows_is_named_and_passes(service, page, part, named):
    """How soon each is noticed is tested on clocks that stand still, here and in test_alarms.py."""
    with surgery(service, page, depth_mm=7.0) as drive:
        with lost(part, service, drive):
            expect(page.locator("#state")).to_contain_text(named)
            expect(page.locator("#state strong")).to_have_text("STALE")
            expect(page.locator("#depth")).to_contain_text("last known")
            expect(page.locator(".live-trace svg")).to_have_count(0)
        expect(page.locator("#state")).to_contain_text("LIVE")
        expect(page.locator(".live-trace svg")).to_have_count(2)


def test_the_page_is_stale_by_its_own_clock_soon_after_2_s_of_silence(service, page):
    page.clock.install()
    with surgery(service, page, depth_mm=7.0) as drive:
        page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 60)
        # The leap has made the page reconnect. It is live again while its clock stands still.
        page.clock.run_for(500)
        expect(page.locator("#state")).to_contain_text("LIVE")
        with lost("display", service, drive):
            # Its last frame came up to 500 ms ago by that clock.
            page.clock.run_for(1400)
            assert "LIVE" in page.locator("#state").text_content()
            page.clock.run_for(900)
            assert "STALE" in page.locator("#state").text_content()


def test_the_example_display_follows_the_borders_and_says_when_it_is_stale(service, tmp_path):
    if not (node := shutil.which("node")):
        pytest.skip("needs Node.js")
    printed = tmp_path / "printed.txt"

    def says(pattern):
        def last_line_matches():
            lines = printed.read_text(encoding="utf-8").splitlines()
            return lines and re.search(pattern, lines[-1])

        return wait_until(last_line_matches, pattern)

    with printed.open("wb") as out:
        example = subprocess.Popen([node, EXAMPLE, service.url], stdout=out)
    try:
        with Drive(service.link, [TRAJECTORY], secrets.token_hex(4)) as drive:
            drive.descend_to(1.0)
            count = sum(site.depth_mm > 1.0 for site in TRAJECTORY.sites)
            line = rf"^Synthetic patient \| LT1, {count} sites.* Central: entry ([\d.]+), exit none"
            entry_mm = float(says(line)[1])
            with service.client() as client:
                assert entry_mm == wait_for(client, TrajectoryState).estimates[0].stn_entry_mm
            for part, cause in (("streamer", "The service"), ("display", "The server does not")):
                with lost(part, service, drive):
                    says(f"^STALE: {cause}")
                says(line)
    finally:
        example.kill()
        example.wait()


def test_a_source_that_leaves_in_mid_trajectory_is_a_loss_too(service, page):
    with surgery(service, page, depth_mm=9.0):
        pass
    expect(page.locator("#state")).to_contain_text(re.compile("STALE.*no source"))


def test_names_stay_text(service, page):
    names = ["<script>alert(1)</script>", '"><img src=x onerror=alert(2)>&index=0']
    electrodes = tuple(Electrode(id=id, name=name) for id, name in enumerate(names, 1))
    trajectory = dataclasses.replace(TRAJECTORY, name="<img src=y>", electrodes=electrodes)
    with surgery(service, page, trajectory) as drive:
        drive.finish()
        expect(page.locator("#state")).to_contain_text("FINAL")
    expect(page.locator(".name bdi")).to_have_text(names)
    expect(page.locator("#descents")).to_have_text("<img src=y>")
    expect(page.locator("#suggestion bdi")).to_contain_text("alert")
    page.locator(".card").last.click()
    expect(page.locator("#site bdi")).to_have_text(names[1])
    expect(page.locator(".site-trace svg")).to_be_visible()
    expect(page.locator("body script, body img")).to_have_count(0)


def test_it_reconnects_by_itself_after_the_whole_service_is_killed(service, page):
    with surgery(service, page) as drive:
        before = findings(page)
        page.evaluate("window.neverReloaded = true")
        service.kill()
        expect(page.locator("#state")).to_contain_text("No connection")
        assert findings(page) == before

        service.start()
        expect(page.locator("#state")).to_contain_text("LIVE")
        assert findings(page) == before
        drive.finish()
        expect_the_offline_result(page, service)
        assert page.evaluate("window.neverReloaded")
