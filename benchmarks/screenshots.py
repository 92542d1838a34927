"""Photographs each view of the live page, from the real service on synthetic surgeries.

python -m benchmarks.screenshots OUT
python -m benchmarks.screenshots docs --manual    # the manual's pictures instead
"""

import argparse
import contextlib
import io
import secrets
import tempfile
from pathlib import Path

from playwright.sync_api import Page, expect

from benchmarks import theatre_guide
from stnlive.protocol.link import Link
from stnlive.simulators.patient import demo_surgery, simulate_track
from stnlive.simulators.patient.field import MACRO_OFFSET_MM
from tests.support.browser import (
    FULL_HD,
    TABLETS,
    arrive,
    chromium,
    find_chromium,
    show_view,
    watched_page,
)
from tests.support.descent import Drive
from tests.support.service import Service

SETTINGS = {"case": {"macro_offset_mm": MACRO_OFFSET_MM}, "lead": {"model": "medtronic-3389"}}
STOPS_MM = {"before": 6.0, "inside": 2.5, "leaving": -1.0, "past": -3.0}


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
    if find_chromium() is None:
        parser.error("this needs Chromium on PATH")
    with (
        chromium() as browser,
        watched_page(browser) as page,
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        if arguments.manual:
            theatre_guide.photograph(page, Path(folder), arguments.out)
            return
        with Service(Path(folder), **SETTINGS) as service:
            page.goto(service.url)
            photograph(page, service.link, arguments.out)


if __name__ == "__main__":
    main()
