"""Follows the guides to a study and to a method of one's own, and photographs the way.

The commands are the guides' own. Every mark is at the simulator's true border.
"""

import contextlib
import secrets
import tempfile
from pathlib import Path

from playwright.sync_api import Locator, Page, expect

from stnlive.cli.main import main as stnlive
from stnlive.simulators.patient.demo import demo_plans, demo_surgery
from stnlive.simulators.patient.field import MACRO_OFFSET_MM
from tests.support.browser import chromium, watched_page
from tests.support.descent import Drive
from tests.support.documents import commands, examples
from tests.support.review import await_case, click_trace, depths_on_show, reviewing, rows_of, tool
from tests.support.service import Service

SCREEN = {"width": 1366, "height": 768}
PAPER = {"width": 920, "height": 768}
"""A window in which a report's text is about as wide as the manual's."""
SHADOW = {"service": {"shadow": True}, "case": {"macro_offset_mm": MACRO_OFFSET_MM}}
ELECTRODES = 2


def run(arguments: list[str]) -> None:
    if stnlive(arguments):
        raise SystemExit(f"This failed: stnlive {' '.join(arguments)}")


def open_report(page: Page) -> None:
    page.set_viewport_size(PAPER)
    page.goto(Path("study.html").resolve().as_uri())


def photograph_framed(part: Locator, path: Path) -> None:
    """Photograph a part of a report. With no frame, it would pass for the manual's own text."""
    part.evaluate("(part) => { part.style.cssText = 'padding: 16px; border: 1px solid #888'; }")
    part.screenshot(path=path)


def photograph_archive(page: Page, out: Path) -> None:
    simulate, (_, cases, *flags), evaluate, *_ = commands("guide-study.md")
    run(simulate)
    with reviewing(Path(cases).resolve(), Path.cwd(), *flags) as review:
        page.goto(review.url)
        truths = rows_of(Path(cases, "labels.csv"))
        for number, truth in enumerate(truths):
            await_case(page, truth["track"])
            mark_track(page, truth, None if number else out / "review.png")
            expect(page.locator("#cases li").nth(number)).not_to_contain_text("0 of 1")
            tool(page, "Next track").click()
        page.goto("about:blank")
    run(evaluate)
    open_report(page)
    photograph_framed(page.locator("#verdict"), out / "study.png")


def mark_track(page: Page, truth: dict[str, str], picture: Path | None) -> None:
    """Mark the track on show, and take any picture before its last border."""

    def mark(border: str, title: str) -> None:
        if truth[border]:
            click_trace(page, depths_on_show(page).index(float(truth[border])))
        else:
            tool(page, "Not crossed").click()
        expect(tool(page, title)).not_to_contain_text("not marked")

    if not truth["stn_entry_mm"]:
        tool(page, "No STN").click()
        return
    mark("stn_entry_mm", "STN entry")
    if truth["dlor_exit_mm"] == truth["stn_entry_mm"]:
        tool(page, "No DLOR").click()
        expect(tool(page, "DLOR exit")).not_to_contain_text("not marked")
    else:
        mark("dlor_exit_mm", "DLOR exit")
    if picture:
        expect(page.locator(".team-border")).to_have_count(2)
        expect(page.locator("#cases li").last).to_contain_text("0 of 1")
        page.screenshot(path=picture)
    mark("stn_exit_mm", "STN exit")


def photograph_shadow(page: Page, out: Path) -> None:
    left, _ = demo_surgery(electrodes=ELECTRODES)
    stn = demo_plans(0)[left.name][0].anatomy.stn
    with (
        Service(Path.cwd(), **SHADOW) as service,
        Drive(service.link, [left], secrets.token_hex(4)) as drive,
    ):
        page.goto(f"{service.url}#record")
        drive.finish()
        expect(page.locator("#columns .column.final")).to_have_count(ELECTRODES)
        tool(page, "Traces").click()
        rows = page.locator("#columns .column").first.locator(".stack .row")
        for name, border_mm in (("Entry", stn.top_mm), ("Exit", stn.bottom_mm)):
            first_past = sum(site.depth_mm > border_mm for site in left.sites)
            rows.nth(first_past).dispatch_event("click")
            tool(page, name).dispatch_event("click")
            expect(page.locator("#notice")).to_contain_text(f"Team's STN {name.lower()}")
        page.screenshot(path=out / "shadow.png")
        page.goto("about:blank")


def photograph_method(page: Page, out: Path) -> None:
    (code,) = examples("guide-method.md", "python")
    Path("mine.py").write_text(code, encoding="utf-8")
    *offline, _ = commands("guide-method.md")
    for arguments in offline:
        run(arguments)
    open_report(page)
    tracks = page.locator("figure", has_text="The tracks by their largest error")
    photograph_framed(tracks, out / "own-method.png")


def photograph_guides(out: Path) -> None:
    """Write the pictures of both guides into a folder."""
    out = out.resolve()
    with chromium() as browser:
        for photograph in (photograph_archive, photograph_shadow, photograph_method):
            with (
                tempfile.TemporaryDirectory() as folder,
                contextlib.chdir(folder),
                watched_page(browser, SCREEN) as page,
            ):
                photograph(page, out)
