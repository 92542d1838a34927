"""Photographs the live page, from the real service on synthetic surgeries.

python -m benchmarks.screenshots OUT
python -m benchmarks.screenshots docs --manual
"""

import argparse
import contextlib
import io
import secrets
import tempfile
from pathlib import Path

from playwright.sync_api import Page, expect

from stnlive.cli.main import main as stnlive
from stnlive.protocol.link import Link
from stnlive.simulators.patient import demo_surgery, simulate_track
from stnlive.simulators.patient.field import MACRO_OFFSET_MM
from stnlive.simulators.patient.pallidum import pallidal_surgery
from tests.support.browser import (
    FULL_HD,
    TABLETS,
    aim_at_gpi,
    arrive,
    chromium,
    find_chromium,
    show_view,
    tap,
    watched_page,
)
from tests.support.descent import Drive
from tests.support.review import await_case, click_trace, depths_on_show, reviewing, rows_of
from tests.support.service import Service

SETTINGS = {"case": {"macro_offset_mm": MACRO_OFFSET_MM}, "lead": {"model": "medtronic-3389"}}
STOPS_MM = {"before": 6.0, "inside": 2.5, "leaving": -1.0, "past": -3.0}


def photograph_for_manual(page: Page, link: Link, out: Path) -> None:
    left, _ = demo_surgery(electrodes=3)
    with Drive(link, [left], secrets.token_hex(4)) as drive:
        arrive(page, drive, left, STOPS_MM["past"])
        expect(page.locator(".site-trace svg")).to_be_visible()
        page.screenshot(path=out / "record.png")
        print(out / "record.png")
        show_view(page, "room")
        expect(page.locator(".room-lead")).to_be_visible()
        page.screenshot(path=out / "display.png")
        print(out / "display.png")
        show_view(page, "research")

    aim_at_gpi(page)
    left, _ = pallidal_surgery(electrodes=3)
    with Drive(link, [left], secrets.token_hex(4)) as drive:
        arrive(page, drive, left, -2.0)
        for index, name in ((1, "GPe"), (3, "GPi")):
            page.locator(".column").first.locator(".stretch").nth(index).click()
            tap(page, name)
            expect(page.locator(".team-region").last).to_contain_text(name)
        page.get_by_role("button", name="Dismiss").click()
        page.keyboard.press("Escape")
        expect(page.locator(".site-trace svg")).to_be_visible()
        page.screenshot(path=out / "pallidum.png")
        print(out / "pallidum.png")


def photograph_study(page: Page, scratch: Path, out: Path) -> None:
    """Draw the tutorial's pictures. The marks are the simulator's true borders."""
    cases = scratch / "cases"
    stnlive(["simulate", str(cases), "--tracks", "12", "--site-s", "2"])
    truth = rows_of(cases / "labels.csv")[0]
    page.set_viewport_size({"width": 1366, "height": 768})
    with reviewing(cases, scratch, "--blind", "--rater", "AB") as review:
        page.goto(review.url)
        await_case(page, truth["track"])
        for border in ("stn_entry_mm", "dlor_exit_mm"):
            click_trace(page, depths_on_show(page).index(float(truth[border])))
        expect(page.locator(".team-border")).to_have_count(2)
        expect(page.locator("#cases li").last).to_contain_text("0 of 1")
        page.screenshot(path=out / "review.png")
    stnlive(["evaluate", str(cases), "--no-marks", "--report", str(scratch / "study.html")])
    page.goto((scratch / "study.html").as_uri())
    page.locator("figure").first.screenshot(path=out / "study.png")


def photograph(page: Page, link: Link, out: Path) -> None:
    def shoot(name: str) -> None:
        expect(page.locator(".site-trace svg")).to_be_visible()
        for view in ("room", "research", "record"):
            show_view(page, view)
            page.screenshot(path=out / f"{name}-{view}.png")
            print(out / f"{name}-{view}.png")

    def finish(drive: Drive) -> None:
        drive.finish()
        expect(page.locator("#state")).to_contain_text("FINAL")

    left, _ = demo_surgery(electrodes=3)
    with Drive(link, [left], secrets.token_hex(4)) as drive:
        for name, depth_mm in STOPS_MM.items():
            arrive(page, drive, left, depth_mm)
            shoot(name)
        finish(drive)
        shoot("final")

    missed = simulate_track(0, 0, "no_stn").trajectory
    with Drive(link, [missed], secrets.token_hex(4)) as drive:
        arrive(page, drive, missed, 0.0)
        finish(drive)
        shoot("no-stn")

    left, _ = demo_surgery(electrodes=5)
    with Drive(link, [left], secrets.token_hex(4)) as drive:
        arrive(page, drive, left, -1.0)
        shoot("five-electrodes")
        for name, viewport in TABLETS.items():
            page.set_viewport_size(viewport)
            shoot(f"tablet-{name}")
        page.set_viewport_size(FULL_HD)
        drive.cable_in = False
        expect(page.locator("#state")).to_contain_text("STALE")
        shoot("stale")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path, metavar="OUT", help="the folder for the pictures")
    parser.add_argument("--manual", action="store_true", help="draw only the manual's pictures")
    arguments = parser.parse_args()
    draw = photograph_for_manual if arguments.manual else photograph
    if find_chromium() is None:
        parser.error("this needs Chromium on PATH")
    with (
        chromium() as browser,
        watched_page(browser) as page,
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stderr(io.StringIO()),
        Service(Path(folder), **SETTINGS) as service,
    ):
        page.goto(service.url)
        draw(page, service.link, arguments.out)
        if arguments.manual:
            photograph_study(page, Path(folder), arguments.out)


if __name__ == "__main__":
    main()
