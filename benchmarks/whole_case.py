"""Runs whole cases from the page of `stnlive theatre`, with a kill, and counts the clicks.

python -m benchmarks.whole_case [--pictures DIR]

It runs a rehearsal. With STNLIVE_TEST_DATA and a C compiler, it then runs the fake device on the
recording `two-electrodes`, from the first start's setup to the report.
"""

import argparse
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import Locator, Page, expect

from stnlive.recordings import paths
from stnlive.simulators import fake_device
from tests.support.browser import chromium, watched_page
from tests.support.service import Service

SLOW_MS = 300_000
HUMAN_MS = 800
"""The least time between two clicks. The page takes a faster one for a slip of the finger."""
LIVE = re.compile("^LIVE")
LAPTOP = {"width": 1366, "height": 768}


class Team:
    """The hands on one page, which count their clicks. A choice from a menu is two."""

    def __init__(self, page: Page, pictures: Path | None = None) -> None:
        self.page = page
        self.clicks = 0
        self._pictures = pictures

    def click(self, target: Locator) -> None:
        expect(target).to_be_enabled(timeout=SLOW_MS)
        self.page.wait_for_timeout(HUMAN_MS)
        target.click(timeout=SLOW_MS)
        self.clicks += 1

    def press(self, name: str) -> None:
        """Press the button whose name is this, or goes on after a comma."""
        pattern = re.compile(rf"^{re.escape(name)}(,|$)")
        self.click(self.page.get_by_role("button", name=pattern).last)

    def tick(self, words: str) -> None:
        self.click(self.page.get_by_role("dialog").get_by_label(words))

    def type(self, label: str, text: str) -> None:
        self.page.get_by_label(label).fill(text, timeout=SLOW_MS)
        self.clicks += 1

    def choose(self, label: str, value: str) -> None:
        self.page.get_by_label(label).select_option(value)
        self.clicks += 2

    def see(self, selector: str, text: str | re.Pattern[str]) -> None:
        expect(self.page.locator(selector)).to_contain_text(text, timeout=SLOW_MS)

    def look(self, name: str) -> None:
        if self._pictures:
            self.page.screenshot(path=self._pictures / f"{name}.png")

    def begin(self, study_code: str) -> None:
        self.tick("The console too shows")
        self.type("Study code", study_code)
        self.tick("Left")
        self.look(f"{study_code}-check")
        self.click(self.page.get_by_role("button", name="Start recording"))
        self.see("#state", LIVE)

    def end(self) -> None:
        self.click(self.page.locator("#theatre-bar").get_by_role("button", name="End"))
        self.press("End")
        self.see("#theatre-bar", "Close the case")

    def close(self) -> str:
        """Close the case, and return its report."""
        self.click(self.page.locator("#theatre-bar").get_by_role("button", name="Close the case"))
        self.click(self.page.get_by_role("button", name="Close this case"))
        # No lead was entered.
        self.press("Close anyway")
        self.see("#action-banner", "is closed")
        with self.page.expect_download(timeout=SLOW_MS) as download:
            self.click(self.page.get_by_role("link", name="Report", exact=True))
        return Path(download.value.path()).read_text(encoding="utf-8")


def rehearse(team: Team, url: str, kill_and_restart: Callable[[], None]) -> str:
    """Walk a two-sided rehearsal, and return its report. The page's port must stay the same."""
    team.page.goto(url)
    team.begin("R-01")
    team.see("#depth", re.compile(r"\+[0-8]\.\d"))
    kill_and_restart()
    team.see("#theatre-sheet", re.compile(r"([2-9]|\d\d) sites so far"))
    team.look("same-patient")
    team.press("Yes, go on with LT1")
    team.see("#top", "at the bottom")
    team.look("left")
    team.press("Next side")
    team.look("next-side")
    team.press("Right side")
    team.see("#state", "RT1")
    team.see("#top", "at the bottom")
    team.end()
    team.look("ended")
    return team.close()


def record_two_electrodes(team: Team, url: str, kill_and_restart: Callable[[], None]) -> str:
    """Walk a first start on the fake device, and return the report.

    The device plays `two-electrodes` from its top whenever the source starts.
    """
    team.page.goto(url)
    team.tick("Neuro Omega")
    team.type("MAC address", fake_device.MAC)
    team.choose("Electrode 1", "central")
    team.choose("Electrode 5", "lateral")
    team.type("Drive's reading at target", "25")
    team.type("Macro offset", "3")
    team.look("setup")
    team.press("Save the setup")
    team.begin("S-01")
    team.see("#depth", "+9.49")
    kill_and_restart()
    team.see("#theatre-sheet", re.compile(r"[1-9] sites? so far"))
    team.press("Yes, go on with LT1")
    team.see("#depth", "+9.29")
    team.see("#state", LIVE)
    team.look("device")
    team.end()
    return team.close()


def two_electrodes_device(
    folder: Path, built: Path | None = None, stop_s: int = 20
) -> fake_device.FakeDevice:
    """Return the fake device, with each stop drawn out so that there is time for the form."""
    (trajectory,) = paths.read(Path(os.environ["STNLIVE_TEST_DATA"], "two-electrodes"))
    behaviour = fake_device.Behaviour(margin_ms=500 * stop_s)
    return fake_device.prepare(folder, trajectory, behaviour, built=built)


def _walk(walk: Callable[..., str], team: Team, service: Service, *flags: str) -> None:
    def start() -> None:
        service.serve = service.spawn("theatre", "--no-browser", *flags)
        service.url = service.serve.wait_for_log(r"ready.* (http://\S+)\n")[1]

    def kill_and_restart() -> None:
        service.kill()
        start()

    with service:
        start()
        report = walk(team, service.url, kill_and_restart)
        journals = len(service.journals())
    print(
        f"{walk.__name__}: {team.clicks} clicks, {journals} journal, report of {len(report)} bytes"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pictures", type=Path, help="a folder for screenshots")
    pictures = parser.parse_args().pictures
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        folder = Path(name)
        with watched_page(browser, LAPTOP) as page:
            service = Service(folder / "rehearsal", start=False)
            _walk(rehearse, Team(page, pictures), service, "--rehearse", "--speed", "8")
        if "STNLIVE_TEST_DATA" not in os.environ or fake_device.find_compiler() is None:
            return
        device = two_electrodes_device(folder)
        os.environ.update(device.environment)
        bridge = {"library": device.library, "state_file": folder / "bridge.json"}
        with watched_page(browser, LAPTOP) as page:
            service = Service(folder / "device", start=False, bridge=bridge)
            _walk(record_two_electrodes, Team(page, pictures), service)


if __name__ == "__main__":
    main()
