"""A real `stnlive review`, an archive for it, and a rater's hand on its page."""

import argparse
import asyncio
import contextlib
import csv
import json
import threading
import urllib.error
import urllib.parse
import urllib.request
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from unittest import mock

from playwright.sync_api import expect

from stnlive.cli import review as review_command
from stnlive.displays.review import library, server
from stnlive.simulators.patient import simulate_track
from stnlive.study.synthetic_set import write_set
from tests.support.service import TIMEOUT_S, Command

BORDERS = ("stn_entry", "dlor_exit", "stn_exit")
_JOB_LOCK = threading.Lock()


def write_archive(folder, count, case=None, every=1, with_lfp=0):
    """Synthetic cases with no labels beside them. Returns each one's true borders, by its name.

    `every` thins the sites out, but for the borders. The first `with_lfp` cases keep their field
    potentials, which take longer to analyse than all the rest.
    """

    def track(number):
        whole = simulate_track(5, number, case, rate_hz=12_000, site_s=1)
        borders_mm = whole.stn_entry_mm, whole.dlor_exit_mm, whole.stn_exit_mm
        sites = [
            site if number < with_lfp else replace(site, load=lambda site=site: list(site.load()))
            for row, site in enumerate(whole.trajectory.sites)
            if row % every == 0 or site.depth_mm in borders_mm
        ]
        return replace(whole, trajectory=replace(whole.trajectory, sites=sites))

    write_set(folder, map(track, range(count)))
    labels = folder / "labels.csv"
    truths = {
        row["track"]: [float(row[f"{kind}_mm"]) if row[f"{kind}_mm"] else None for kind in BORDERS]
        for row in rows_of(labels)
    }
    labels.unlink()
    return truths


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


class Review:
    def __init__(self, url, command=None):
        self.command = command
        self.url = url
        self.port = urllib.parse.urlsplit(self.url).port

    def request(self, path, body=None, **headers):
        """The status and the bytes of the answer."""
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(self.url + path, data, headers)
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(request, timeout=TIMEOUT_S) as response:
                return response.status, response.read()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read()

    def archive(self):
        return json.loads(self.request("cases")[1])

    def address(self, case, track=0):
        return {"case_id": f"{self.archive()['review_id']}-{case}", "descent": track}

    def get(self, route, case, track=0, **more):
        query = urllib.parse.urlencode(self.address(case, track) | more)
        return self.request(f"{route}?{query}")

    def track(self, case, track=0):
        return json.loads(self.get("track", case, track)[1])

    def mark(self, case, after, before=(), track=0, **headers):
        body = self.address(case, track) | {"before": before, "after": after}
        return self.post("marks", body, **headers)

    def post(self, route, body, **headers):
        usual = {"Origin": self.url.rstrip("/"), "Content-Type": "application/json"}
        status, answer = self.request(route, body, **usual | headers)
        return status, json.loads(answer) if answer.startswith((b"{", b"[")) else answer


@contextlib.contextmanager
def reviewing(folder, scratch, *flags, port=0):
    stem = scratch / f"review-{len(list(scratch.glob('review-*.err')))}"
    command = Command(["review", folder, "--display-port", port, *flags], stem)
    try:
        yield Review(command.wait_for_log(r"the review is at (\S+)")[1], command)
    finally:
        command.kill()
    assert "Traceback" not in command.stderr


class _ThreadHelper:
    """Does a review's slow jobs in a thread, where the signal code is loaded already."""

    def __init__(self):
        self._pool = ThreadPoolExecutor(1)

    async def run(self, work, job):
        return await asyncio.wrap_future(self._pool.submit(_one_at_a_time, work, job))

    def close(self):
        self._pool.shutdown(cancel_futures=True)


def _one_at_a_time(work, job):
    # Each job collects the warnings of its process.
    with _JOB_LOCK:
        return work(job)


@contextlib.contextmanager
def reviewing_here(folder, *flags, port=0, ahead=0):
    """As `reviewing`, but in this process, which saves starting three. It looks `ahead` so far."""
    started = Future()

    def run(archive, options, settings, _):
        async def serve():
            stop = asyncio.Event()
            async with server.reviewing(archive, options, settings) as url:
                started.set_result(
                    (url, partial(asyncio.get_running_loop().call_soon_threadsafe, stop.set))
                )
                await stop.wait()

        asyncio.run(serve())

    parser = argparse.ArgumentParser()
    review_command.add_arguments(parser)
    args = parser.parse_args(list(map(str, [folder, "--display-port", port, *flags])))
    with (
        mock.patch.object(server, "run", run),
        mock.patch.multiple(library, Helper=_ThreadHelper, AHEAD=ahead),
        ThreadPoolExecutor(1) as pool,
    ):
        running = pool.submit(review_command.run, args)
        wait([started, running], TIMEOUT_S, FIRST_COMPLETED)
        url, stop = running.result() if running.done() else started.result(0)
        try:
            yield Review(url)
        finally:
            stop()


def await_case(page, name):
    expect(page.locator("#state .which > bdi")).to_have_text(name)
    expect(page.locator(".stack .outline").first).to_be_attached()


def tool(page, name):
    return page.locator(f'[data-tool="{name}"]')


def depths_on_show(page):
    rows = page.locator(".stack .row")
    return rows.evaluate_all("(rows) => rows.map((row) => Number(row.dataset.depthMm))")


def click_trace(page, row, **how):
    page.locator(".stack .row").nth(row).locator("rect").first.click(**how)
