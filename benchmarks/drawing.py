"""Times the drawing of a new site in each view, beside the page of an earlier release.

STNLIVE_TEST_DATA=DIR python -m benchmarks.drawing

Five electrodes have about 100 sites, and Chromium's CPU is slowed fourfold. The pages take turns,
site by site, so a change in the machine's speed meets all alike.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser

import stnlive
from benchmarks import theatre
from benchmarks.released import unpack_release
from stnlive.analysis.offline import analyze_events
from stnlive.protocol.annotation import Setup
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.published import TrajectoryState
from stnlive.recordings.trajectory import events
from tests.support.browser import FULL_HD, chromium

RELEASE = "4976560"
SITES = range(94, 106)
WARM_UP = 2
SLOWDOWN = 4
# From the arrival of a trajectory's frame until the browser has painted the tracks anew.
STOPWATCH = """
let arrivedMs = null;
window.drawingsMs = [];
window.WebSocket = class extends WebSocket {
  constructor(address) {
    super(address);
    this.addEventListener("message", ({ data }) => {
      if (data.byteLength > 20_000) arrivedMs = performance.now();
    });
  }
};
new MutationObserver((changes) => {
  const isOfTrack = ({ target }) => target.matches(".track, .room-plot");
  if (arrivedMs === null || !changes.some(isOfTrack)) return;
  const beganMs = arrivedMs;
  arrivedMs = null;
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => drawingsMs.push(performance.now() - beganMs);
  requestAnimationFrame(() => port2.postMessage(null));
}).observe(document, { childList: true, subtree: true });
"""


def states() -> list[str]:
    """Return the state after each of the timed sites, as JSON."""
    descent = events(theatre.descent(sites=SITES.stop), "case")
    setup = Setup(side="left", macro_offset_mm=3.0)
    return [
        message.model_dump_json()
        for message in analyze_events(descent, DetectorConfig(), every_site=True, setup=setup)
        if isinstance(message, TrajectoryState) and len(message.estimates[0].sites) in SITES
    ]


class Screen:
    """One page, on a display server of its own."""

    def __init__(self, browser: Browser, server: subprocess.Popen[str], view: str) -> None:
        assert server.stdout
        self._server = server
        self._page = browser.new_context(viewport=FULL_HD, bypass_csp=True).new_page()
        self._page.add_init_script(STOPWATCH)
        self._page.goto(f"{server.stdout.readline().strip()}#{view}")
        self._devtools = self._page.context.new_cdp_session(self._page)

    def drawing_ms(self, state: str) -> float:
        """Show a state, and return how long the page took over it."""
        # A slowed page spins even while it is idle, and would slow the others.
        self._devtools.send("Emulation.setCPUThrottlingRate", {"rate": SLOWDOWN})
        print(state, file=self._server.stdin, flush=True)
        self._page.wait_for_function("drawingsMs.length", polling=100, timeout=120_000)
        self._devtools.send("Emulation.setCPUThrottlingRate", {"rate": 1})
        return float(self._page.evaluate("drawingsMs.pop()"))


@contextlib.contextmanager
def display_server(root: Path) -> Iterator[subprocess.Popen[str]]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("drawing_server.py"))]
    environment = os.environ | {"PYTHONPATH": str(root), "PYTHONUTF8": "1"}
    with subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8"
    ) as server:
        yield server


def measure(shown: list[str]) -> dict[str, list[float]]:
    """Return each page's times, in ms."""
    with contextlib.ExitStack() as stack:
        old = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        unpack_release(old, RELEASE)
        new = Path(stnlive.__file__).parents[1]
        roots = {RELEASE: old, "room": new, "record": new, "research": new}
        servers = {name: stack.enter_context(display_server(root)) for name, root in roots.items()}
        browser = stack.enter_context(chromium())
        screens = {name: Screen(browser, server, name) for name, server in servers.items()}
        rounds = [{name: s.drawing_ms(state) for name, s in screens.items()} for state in shown]
    return {name: [times[name] for times in rounds[WARM_UP:]] for name in screens}


def report(times_ms: dict[str, list[float]]) -> None:
    print(f"{'page':<10}{'median ms':>10}{'over ' + RELEASE:>15}")
    for name, times in times_ms.items():
        ratio = np.median(times) / np.median(times_ms[RELEASE])
        print(f"{name:<10}{np.median(times):>10.0f}{ratio:>15.2f}")


if __name__ == "__main__":
    report(measure(states()))
