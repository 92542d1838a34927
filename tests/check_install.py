"""Installs stnlive in a new environment outside the checkout, and watches it in a browser.

It runs the demo and docs/guide-method.md, and with STNLIVE_TEST_DATA also a real recording.
With --extras it then installs those as the commands advise, and runs `export` and `lsl`.
python -m tests.check_install WHEEL|git+URL [--extras]
"""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

from tests.support import documents, lsl_sender, namespaces
from tests.support.browser import chromium, count_bars, watched_page
from tests.support.released import FORMAT_1_JOURNAL
from tests.support.service import TIMEOUT_S, free_link


def check(requirement, folder, extras):
    venv.create(folder / "env", with_pip=True)
    programs = folder / "env" / "bin"
    subprocess.run([programs / "pip", "install", "--quiet", requirement], check=True)
    stnlive, address = programs / "stnlive", ["--address", str(free_link())]
    flags = ["--speed", "max", "--electrodes", "1", "--display-port", "0", *address]
    with subprocess.Popen(
        [stnlive, "demo", *flags], cwd=folder, stderr=subprocess.PIPE, text=True
    ) as demo:
        try:
            url = ready_url(demo.stderr)
            watch = [stnlive, "watch", "--json", "--until-final", *address]
            lines = subprocess.check_output(watch, cwd=folder, timeout=TIMEOUT_S).splitlines()
            last = json.loads(lines[-1])
            assert (last["final"], last["status"]) == (True, "past_stn"), last["status"]
            look_at(url)
        finally:
            demo.send_signal(signal.SIGINT)
    assert demo.returncode == 0
    check_own_method(stnlive, folder)
    if recordings := os.environ.get("STNLIVE_TEST_DATA"):
        check_replay(stnlive, Path(recordings).resolve() / "two-electrodes", folder)
    for command in (["export", FORMAT_1_JOURNAL], ["lsl"]):
        refused = subprocess.run([stnlive, *command], cwd=folder, capture_output=True, text=True)
        advice = re.search(r"Run (\S+ -m pip install \w+)", refused.stderr)
        assert advice, refused.stderr
        if extras:
            subprocess.run([*advice[1].split(), "--quiet"], cwd=folder, check=True)
    if extras:
        check_extras(stnlive, folder)


def check_own_method(stnlive, folder):
    """Follows the manual's page from an empty folder, with its code and its commands."""
    folder = folder / "own method"
    folder.mkdir()
    (code,) = documents.examples("guide-method.md", "python")
    (folder / "mine.py").write_text(code, encoding="utf-8")
    *offline, live = documents.commands("guide-method.md")
    for arguments in offline:
        subprocess.run([stnlive, *arguments], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    report = (folder / "study.html").read_text(encoding="utf-8")
    assert "This scores the method mine:find (not stnlive" in report

    address = ["--address", str(free_link())]
    flags = ["--speed", "max", "--electrodes", "1", "--display-port", "0", *address]
    command = [stnlive, *live, *flags]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as demo:
        try:
            url = ready_url(demo.stderr)
            watch = [stnlive, "watch", "--json", "--until-final", *address]
            last = json.loads(subprocess.check_output(watch, timeout=TIMEOUT_S).splitlines()[-1])
            assert last["method"] == "mine:find"
            assert last["stn_entry_mm"] > last["dlor_exit_mm"]
            with chromium() as browser, watched_page(browser) as page:
                page.goto(url)
                expect(page.get_by_text("mine:find (not stnlive's own)")).to_be_visible()
        finally:
            demo.send_signal(signal.SIGINT)
    assert demo.returncode == 0


def check_extras(stnlive, folder):
    for form in ("nwb", "bids"):
        export = [stnlive, "export", FORMAT_1_JOURNAL, "--format", form, "--out", form]
        subprocess.run(export, cwd=folder, check=True)
        subprocess.run([stnlive, "analyze", next((folder / form).rglob("*.nwb"))], check=True)
    noise_uv = np.random.default_rng(0).normal(0, 10, (1, 2, 24_000))
    with namespaces.host() as host, lsl_sender.sending(host, folder, noise_uv, [5], 24_000):
        environment = lsl_sender.environment(folder) | {"XDG_STATE_HOME": str(folder)}
        command = [*host, stnlive, "lsl", "--check"]
        subprocess.run(command, cwd=folder, env=environment, check=True, timeout=TIMEOUT_S)


def check_replay(stnlive, recording, folder):
    address = ["--address", str(free_link())]
    command = [stnlive, "serve", "--data-dir", "journals", "--display-port", "0", *address]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as serve:
        try:
            url = ready_url(serve.stderr)
            replay = [stnlive, "replay", recording, "--speed", "max", *address]
            subprocess.run(replay, cwd=folder, check=True, timeout=TIMEOUT_S)
            with chromium() as browser, watched_page(browser) as page:
                page.goto(url)
                expect(page.locator("#state")).to_contain_text("FINAL")
                assert count_bars(page) == 6
        finally:
            serve.send_signal(signal.SIGINT)
    assert serve.returncode == 0


def ready_url(log):
    for line in log:
        print(line, end="", file=sys.stderr)
        if found := re.search(r"ready.* (http://\S+)", line):
            return found[1]
    raise AssertionError("the service ended before it was ready")


def look_at(url):
    with chromium() as browser, watched_page(browser) as page:
        page.goto(url)
        expect(page.locator(".bar").first).to_be_visible()


if __name__ == "__main__":
    wanted, *flags = sys.argv[1:]
    with tempfile.TemporaryDirectory(prefix="stnlive-install-") as temporary:
        check(wanted, Path(temporary), extras="--extras" in flags)
    print(f"stnlive runs from {wanted}")
