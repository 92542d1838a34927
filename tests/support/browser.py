"""Headless Chromium, and a display server fed by hand."""

import asyncio
import contextlib
import os
import re
import shutil
import threading
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from stnlive.displays.web.broadcaster import Broadcaster
from stnlive.displays.web.server import BEAT_S, listening
from stnlive.settings.display import DisplaySettings

# The shell has no window of its own to draw, and takes half the time.
NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome", "chrome")
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
IN_MENU = ("Annotations", "Compare", "Lead", "Case")
TIMEOUT_MS = 90_000
FULL_HD = {"width": 1920, "height": 1080}
LAPTOP = {"width": 1280, "height": 600}
TABLETS = {"wide": {"width": 1180, "height": 820}, "upright": {"width": 768, "height": 1024}}


def find_chromium():
    return next(filter(None, map(shutil.which, NAMES)), None)


@contextlib.contextmanager
def chromium():
    if (path := find_chromium()) is None:
        pytest.skip("needs Chromium on PATH")
    expect.set_options(timeout=TIMEOUT_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield browser
        browser.close()


@contextlib.contextmanager
def watched_page(browser, viewport=FULL_HD):
    """A page on which a script error, a policy violation or a request to another host fails."""
    faults = []

    def check_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "file:", "data:")):
            faults.append(request.url)

    def check_console(message):
        if "Content Security Policy" in message.text or message.text.startswith("Error: <"):
            faults.append(message.text)

    with browser.new_context(viewport=viewport) as context:
        page = context.new_page()
        page.set_default_timeout(TIMEOUT_MS)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", check_request)
        page.on("console", check_console)
        yield page
    assert not faults, faults


def arrive(page, drive, trajectory, depth_mm):
    """Descends until every electrode has a reading at the first site at or below this depth."""
    site = next(site for site in trajectory.sites if site.depth_mm <= depth_mm)
    drive.descend_to(depth_mm)
    expect(page.locator("#depth")).to_contain_text(f"{site.depth_mm:+.2f}".replace("-", "−"))
    expect(page.locator(".region.provisional")).to_have_count(len(trajectory.electrodes))
    expect(page.locator("#state")).to_contain_text("LIVE")


def look(page, name):
    """With STNLIVE_SCREENSHOTS set to a folder, this step is pictured at each size."""
    if folder := os.environ.get("STNLIVE_SCREENSHOTS"):
        for size, viewport in {**TABLETS, "laptop": LAPTOP, "full": FULL_HD}.items():
            page.set_viewport_size(viewport)
            page.evaluate(
                "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
            )
            page.screenshot(path=Path(folder, f"{name}-{size}.png"))


def count_bars(page):
    """The number of the level's bars, which share a few paths."""
    paths = page.locator(".bar").evaluate_all("(all) => all.map((path) => path.getAttribute('d'))")
    return "".join(paths).count("M")


def open_menu(page):
    more = page.get_by_role("button", name="More", exact=True).and_(page.locator("#buttons *"))
    # A tap just after another at the same spot would count as the second half of a double tap.
    more.dispatch_event("click")


def show_view(page, name):
    page.evaluate(f"location.hash = '{name}'")
    expect(page.locator("html")).to_have_attribute("data-view", name)


def press(page, name):
    if name in IN_MENU:
        open_menu(page)
        # By its own clock, the page takes a tap within 0.5 s of the last for half a double tap.
        page.evaluate("new Promise((done) => setTimeout(done, 500))")
    page.get_by_role("button", name=name, exact=True).click()


def tap(page, beginning):
    """Presses the button whose name begins so, whichever side it goes on to name."""
    page.get_by_role("button", name=re.compile(f"^{re.escape(beginning)}")).click()


def save(page):
    tap(page, "Save, ")


def aim_at_gpi(page):
    if page.locator("#next-target").is_hidden():
        press(page, "Case")
    page.get_by_role("button", name="Next target…").first.click()
    page.get_by_role("radio", name="GPi").check()
    press(page, "Set for the next trajectory")
    expect(page.locator("#next-target")).to_contain_text("aims at the GPi")


class Display:
    """The real web server, with `publish` in place of the service."""

    def __init__(self, link=None, leads=None, **settings):
        self._link, self._leads = link, leads
        self._settings = DisplaySettings(**{"port": 0, **settings})
        self._ready = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()))

    def __enter__(self):
        self._thread.start()
        assert self._ready.wait(30), "the display did not start"
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    def publish(self, *messages):
        async def update():
            self._broadcaster.update(messages, silent=False)

        asyncio.run_coroutine_threadsafe(update(), self._loop).result()

    async def _serve(self):
        self._loop, self._stop, self._broadcaster = (
            asyncio.get_running_loop(),
            asyncio.Event(),
            Broadcaster(),
        )
        async with listening(
            self._broadcaster, self._settings, self._leads, self._link
        ) as self.url:
            self._ready.set()
            while not self._stop.is_set():
                self._broadcaster.update((), silent=False)
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._stop.wait(), BEAT_S)
