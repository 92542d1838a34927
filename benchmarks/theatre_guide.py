"""Follows docs/guide-theatre.md step by step in a rehearsal, and takes the manual's pictures.

`python -m benchmarks.screenshots docs --manual` runs it.
"""

import io
import re
import secrets
from pathlib import Path

from PIL import Image
from playwright.sync_api import Locator, Page, expect

from benchmarks.whole_case import LIVE, SLOW_MS, Team
from stnlive.simulators import fake_device
from stnlive.simulators.patient.pallidum import pallidal_surgery
from tests.support.browser import TABLETS, arrive, tap
from tests.support.descent import Drive
from tests.support.service import Service, wait_until

SCREEN = TABLETS["wide"]
"""A tablet's width, at which the page's text can still be read in the manual's column."""
WALL = {"width": 1180, "height": 664}
SPEED = "3"
"""The rehearsal's speed, which leaves time to mark a border before the drive is past the STN."""
COMPILING_S = 600
"""Room for a first start, which compiles, on a busy machine."""
COLOURS = 192
MARGIN_PX = 3


class Camera:
    """The writer of one page's pictures, which keeps their files small."""

    def __init__(self, page: Page, out: Path) -> None:
        self._page = page
        self._out = out

    def shoot(self, name: str, part: Locator | None = None, down_to: Locator | None = None) -> None:
        """Picture the screen or one part of it, down to the bottom edge of an element."""
        self._page.mouse.move(0, 0)
        clip = part.bounding_box() if part else {"x": 0, "y": 0, **self._page.viewport_size}
        if down_to:
            last = down_to.bounding_box()
            clip["height"] = last["y"] + last["height"] + MARGIN_PX - clip["y"]
        picture = Image.open(io.BytesIO(self._page.screenshot(clip=clip))).convert("RGB")
        path = self._out / f"{name}.png"
        picture.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(path, optimize=True)
        print(path)


def start_theatre(service: Service, page: Page, *flags: str) -> None:
    command = service.spawn("theatre", "--no-browser", *flags)
    wait_until(
        lambda: "ready;" in command.stderr or command.process.poll() is not None,
        "the start",
        COMPILING_S,
    )
    page.goto(command.wait_for_log(r"ready.* (http://\S+)\n")[1])


def fill_in_setup(team: Team, camera: Camera) -> None:
    """Leave the form unsaved, so that no device is looked for."""
    team.tick("Neuro Omega")
    team.type("MAC address", fake_device.MAC)
    for number, hole in enumerate(("central", "anterior", "posterior"), 1):
        team.choose(f"Electrode {number}", hole)
    team.type("Drive's reading at target", "25")
    team.type("Macro offset", "3")
    team.choose("Usual lead", "medtronic-3389")
    camera.shoot("theatre-setup", team.page.get_by_role("dialog"))


def start_case(team: Team, camera: Camera) -> None:
    team.see("#theatre-sheet", "No problem found")
    team.tick("The console too shows")
    team.type("Study code", "R-01")
    team.tick("Left")
    camera.shoot("theatre-start", team.page.get_by_role("dialog"))
    team.press("Start recording")
    team.see("#state", LIVE)


def descend_and_mark(team: Team, camera: Camera) -> None:
    page = team.page
    central = page.locator(".column").first
    expect(central.locator(".band.vmnr")).to_be_visible(timeout=SLOW_MS)
    dlor = central.locator(".band.dlor rect").bounding_box()
    page.mouse.click(dlor["x"] + dlor["width"] / 2, dlor["y"] + 2)
    team.click(page.get_by_role("button", name=re.compile("^Entry")))
    team.see("#notice", "Saved on the left side")
    team.see("#state", LIVE)
    camera.shoot("theatre-record")

    team.press("Room")
    page.set_viewport_size(WALL)
    expect(page.locator(".room-lead")).to_be_visible(timeout=SLOW_MS)
    expect(page.locator("#notice")).not_to_contain_text("Saved")
    camera.shoot("theatre-room")
    page.set_viewport_size(SCREEN)
    team.press("Record")
    team.see("#theatre-bar", "at the bottom")


def enter_lead(team: Team, camera: Camera | None = None) -> None:
    team.end()
    team.press("More")
    team.click(team.page.locator("#menu").get_by_role("button", name="Lead"))
    team.see("#panel", "The rule ventral-border")
    if camera:
        expect(team.page.locator("#notice")).to_be_empty()
        camera.shoot("theatre-lead", team.page.locator("#panel"))
    team.press("Save as implanted lead")
    team.see("#panel", "Implanted lead, as saved")


def descend_right_with_a_fault(team: Team, camera: Camera) -> None:
    team.press("Next side")
    team.press("Right side")
    team.see("#state", "RT1")
    expect(team.page.locator(".band.dlor").first).to_be_visible(timeout=SLOW_MS)
    team.press("Pull the cable")
    team.see("#state", "STALE")
    camera.shoot("theatre-stale", down_to=team.page.locator(".card .now").first)
    team.press("Put the cable back")
    team.see("#state", LIVE)
    team.see("#theatre-bar", "at the bottom")


def close_and_report(team: Team, camera: Camera, scratch: Path) -> None:
    page = team.page
    team.press("Close the case…")
    team.click(page.get_by_role("button", name="Close this case"))
    team.see("#action-banner", "is closed")
    with page.expect_download(timeout=SLOW_MS) as download:
        team.click(page.get_by_role("link", name="Report", exact=True))
    download.value.save_as(scratch / "report.html")
    page.set_viewport_size({**SCREEN, "width": 1040})
    page.goto((scratch / "report.html").as_uri())
    camera.shoot("theatre-report", down_to=page.get_by_text("Suggested track").first)
    page.set_viewport_size(SCREEN)


def name_pallidal_stretches(page: Page, service: Service, camera: Camera) -> None:
    """Take the picture of docs/targets.md."""
    page.goto(service.url)
    left, _ = pallidal_surgery(electrodes=2)
    with Drive(service.link, [left], secrets.token_hex(4)) as drive:
        arrive(page, drive, left, -2.0)
        for index, name in ((1, "GPe"), (3, "GPi")):
            page.locator(".column").first.locator(".stretch").nth(index).click()
            tap(page, name)
            expect(page.locator(".team-region").last).to_contain_text(name)
        page.get_by_role("button", name="Dismiss").click()
        page.keyboard.press("Escape")
        expect(page.locator(".site-trace svg")).to_be_visible()
        camera.shoot("pallidum")


def photograph(page: Page, scratch: Path, out: Path) -> None:
    page.set_viewport_size(SCREEN)
    team = Team(page)
    camera = Camera(page, out)
    with Service(scratch / "first-start", start=False) as service:
        start_theatre(service, page)
        fill_in_setup(team, camera)
    with Service(scratch / "rehearsal", start=False) as service:
        start_theatre(service, page, "--rehearse", "--speed", SPEED)
        start_case(team, camera)
        descend_and_mark(team, camera)
        enter_lead(team, camera)
        descend_right_with_a_fault(team, camera)
        enter_lead(team)
        close_and_report(team, camera, scratch)
    with Service(scratch / "pallidum", service={"target": "gpi"}) as service:
        name_pallidal_stretches(page, service, camera)
