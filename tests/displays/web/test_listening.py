"""Seeing and hearing the cells in Chromium, against `stnlive serve` and a source in real time."""

import contextlib
import statistics
import threading
import time

import numpy as np
import pytest
from playwright.sync_api import expect

from stnlive.api import Feed
from tests.support.browser import arrive, look, press, show_view
from tests.support.descent import Drive, short_descent

pytestmark = pytest.mark.slow

RATE_HZ, CHUNK = 24_000, 2_400
# Notes what is handed to the audio graph, and when it is due to sound by the wall clock.
SPY = """
window.played = [];
const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (at) {
    const audio = this.buffer.getChannelData(0);
    played.push({
        dueS: Date.now() / 1000 + Math.max(at - this.context.currentTime, 0),
        seconds: this.buffer.duration,
        rms: Math.sqrt(audio.reduce((sum, value) => sum + value * value, 0) / audio.length),
        peakAt: audio.reduce((best, value, i) => (value > audio[best] ? i : best), 0),
        silent: audio.filter((value) => !value).length / audio.length,
    });
    return start.call(this, at);
};
window.tones = 0;
const chime = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function () { tones++; return chime.call(this); };
"""


class Rig(threading.Thread):
    """Stays at one site. In chunk n, Central has a spike at sample 100 + n. Tone is a test tone."""

    def __init__(self, link):
        super().__init__()
        self.link, self.sent_at, self.closing = link, [], threading.Event()

    def run(self):
        rng, began = np.random.default_rng(0), time.time()
        tone_uv = 3_400 * np.sin(2 * np.pi * np.arange(CHUNK) / 24)
        with (
            Feed(self.link) as feed,
            feed.trajectory("LT1", RATE_HZ, ["Central", "Tone"]),
            feed.site(9),
        ):
            while not self.closing.wait(began + 0.1 * len(self.sent_at) - time.time()):
                noise_uv = rng.normal(0, 6, CHUNK)
                noise_uv[100 + len(self.sent_at)] = 100
                self.sent_at.append(time.time())
                feed.push([noise_uv, tone_uv])


@contextlib.contextmanager
def rig(service):
    (running := Rig(service.link)).start()
    try:
        yield running
    finally:
        running.closing.set()
        running.join()


def next_played(page, count):
    page.evaluate("played.length = 0")
    page.wait_for_function(f"() => played.length >= {count}")
    return page.evaluate("played")


def test_live_sound_is_the_chosen_electrodes_limited_and_never_old(service, page):
    page.add_init_script(SPY)
    sockets = []
    page.on("websocket", lambda socket: sockets.append(socket.url))
    with rig(service) as source:
        page.goto(service.url)
        expect(page.locator("#state")).to_contain_text("LIVE")
        press(page, "Sound")
        assert not any("listen" in url for url in sockets)
        press(page, "Central")
        audible = next_played(page, 10)
        numbers = [chunk["peakAt"] - 100 for chunk in audible]
        assert numbers == sorted(set(numbers))
        # Shown with -s. No test is timed: the rule that drops late signal is tried below.
        behind_s = [
            c["dueS"] - source.sent_at[n] + 0.1 for n, c in zip(numbers, audible, strict=True)
        ]
        print("behind the chunk's first sample, s:", statistics.median(behind_s), max(behind_s))
        assert all(0.01 < chunk["rms"] < 0.04 for chunk in audible)

        press(page, "Spikes only")
        assert next_played(page, 2)[-1]["silent"] > 0.9
        press(page, "Spikes only")
        press(page, "Tone")
        assert all(0.1 < chunk["rms"] <= 0.2 for chunk in next_played(page, 3))
        press(page, "Central")
        next_played(page, 1)

        streamer = service.node("streamer")
        streamer.suspend()
        try:
            expect(page.locator("#sound")).to_contain_text("Silent while stale")
            page.evaluate("played.length = 0")
            backlog_ends = len(source.sent_at)
        finally:
            streamer.resume()
        page.wait_for_function("() => played.length >= 3")
        assert min(chunk["peakAt"] - 100 for chunk in page.evaluate("played")) >= backlog_ends - 2

        page.keyboard.press("m")
        expect(page.locator("#sound")).to_contain_text("Muted")
        page.evaluate("played.length = 0")
        expect(trace := page.locator(".live-trace .signal").first).not_to_have_attribute(
            "d", trace.get_attribute("d")
        )
        assert page.evaluate("played") == []


def test_traces_a_close_up_and_the_cue(service, page):
    page.add_init_script(SPY)
    page.goto(service.url)
    with Drive(service.link, [trajectory := short_descent()], "cells") as drive:
        arrive(page, drive, trajectory, 8.0)
        press(page, "Sound")
        press(page, "Tone at enough")
        page.keyboard.press("Escape")
        arrive(page, drive, trajectory, 2.5)
        expect(page.locator("#cue")).to_contain_text("STAYDLOR undecided")
        look(page, "stay")
        page.keyboard.press("1")
        page.keyboard.press("e")
        arrive(page, drive, trajectory, -3.0)
        expect(page.locator("#cue")).to_contain_text("ENOUGH")
        assert page.evaluate("tones") >= 1

        show_view(page, "research")
        press(page, "By ψ¹")
        expect(page.locator("#embedding svg")).to_have_attribute(
            "aria-label", "Central: sites by ψ¹ and ψ²"
        )
        press(page, "Traces")
        stack = page.locator(".stack").first
        count = sum(site.depth_mm > -3.0 for site in trajectory.sites)
        expect(stack.locator(".outline:not(.dropped)")).to_have_count(count)
        expect(stack.locator(".across")).to_contain_text(
            ["STN entry", "Team's STN entry", "DLOR exit", "STN exit"]
        )
        stack.locator(".row.vmnr").last.click()
        expect(page.locator("#sound")).to_contain_text("Not live: Central")
        (site,) = page.evaluate("played")
        assert site["seconds"] == pytest.approx(2.0)
        assert site["rms"] > 0.05
        look(page, "traces")

        press(page, "Close-up")
        expect(page.locator(".threshold")).to_have_count(2)
        expect(page.locator(".spectrum")).to_be_visible()
        for _ in range(6):
            press(page, "Zoom in")
        expect(page.locator(".close")).to_contain_text("5 ms from")
        look(page, "close-up")


def test_the_page_says_live_only_while_the_browser_plays(service, page):
    page.add_init_script("""const connect = GainNode.prototype.connect;
        GainNode.prototype.connect = function (to) {
            window.audio = this.context;
            return connect.call(this, to);
        };""")
    status = page.locator("#sound")
    with rig(service):
        page.goto(service.url)
        press(page, "Sound")
        press(page, "Central")
        expect(status).to_have_text("♪ Live: Central")
        page.evaluate("audio.suspend()")
        expect(status).to_have_text("♪ Sound paused: tap")
        page.locator("#depth").click()
        expect(status).to_have_text("♪ Live: Central")
        page.get_by_label("Volume").fill("0")
        expect(status).to_have_text("♪ Muted")

        page.route_web_socket("**/listen*", lambda _: None)
        page.reload()
        press(page, "Sound")
        press(page, "Central")
        expect(status).to_have_text("♪ No live signal")
