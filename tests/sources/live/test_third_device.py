"""A device that the shared code has never heard of, with its depth typed on the page."""

import contextlib
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from stnlive import journal
from stnlive.core.errors import StnliveError
from stnlive.protocol.annotator import Annotator, deliver
from stnlive.protocol.delivery import SetDepth
from tests.support import third_device
from tests.support.browser import chromium, look, press, tap, watched_page
from tests.support.device import received_sites
from tests.support.service import TIMEOUT_S, Service


@contextlib.contextmanager
def running(service, *arguments):
    flags = ["--settings", service.settings, "--state-file", service.folder / "state.json"]
    command = [sys.executable, third_device.__file__, *flags, *arguments]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as source:
        try:
            yield source
            source.communicate(b"quit\n", TIMEOUT_S)
            assert source.returncode == 0
        finally:
            source.kill()


def expect_recording(page, depth):
    expect(page.locator("#depth")).to_contain_text(depth)
    expect(page.locator("#state")).to_contain_text("LIVE")
    expect(page.locator(".region.provisional")).to_have_count(1)


@pytest.mark.slow
def test_depths_from_the_page_and_the_keyboard_make_one_trajectory(tmp_path):
    with Service(tmp_path) as service, chromium() as browser, watched_page(browser) as page:
        with Annotator(service.link) as writer, pytest.raises(StnliveError, match="no source is"):
            deliver(writer, SetDepth(request_id="early", depth_mm=9))
        page.goto(service.url)
        with running(service, "--trajectory", "LT1"):
            press(page, "Next depth")
            page.get_by_label("Depth, mm above").fill("5,5")
            look(page, "first-depth")
            page.keyboard.press("Enter")
            expect_recording(page, "+5.50")

            page.keyboard.press("p")
            expect(page.locator("#panel")).to_contain_text("Nothing is being recorded")
            expect(page.locator(".region.provisional")).to_have_count(0)
            page.get_by_label("Depth, mm above").fill("-5")
            tap(page, "Record, ")
            expect(page.locator("#panel")).to_contain_text("far from +5.50")
            look(page, "next-depth")
            press(page, "+5.00")
            expect_recording(page, "+5.00")
            look(page, "typed-depth")
        expect(page.get_by_role("button", name="Next depth")).to_have_count(0)
        with running(service, "--resume") as source:
            source.stdin.write(b"4.5\n")
            source.stdin.flush()
            expect_recording(page, "+4.50")
        (path,) = service.journals()
    sites = received_sites(journal.read_events(path))
    assert [(site.trajectory, site.depth_mm, site.signal_lost) for site in sites] == [
        ("LT1", depth_mm, False) for depth_mm in (5.5, 5, 4.5)
    ]
    assert sites[0].signal(1).std() == pytest.approx(20, rel=0.05)
