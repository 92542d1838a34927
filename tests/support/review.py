"""A real `stnlive review`, an archive for it, and a rater's hand on its page."""

import contextlib
import csv
import json
import urllib.error
import urllib.parse
import urllib.request

from playwright.sync_api import expect

from stnlive.simulators.patient import simulate_track
from stnlive.study.synthetic_set import write_set
from tests.support.service import TIMEOUT_S, Command

BORDERS = ("stn_entry", "dlor_exit", "stn_exit")


def write_archive(folder, count, case=None):
    """Synthetic cases with no labels beside them. Returns each one's true borders, by its name."""
    write_set(folder, (simulate_track(5, n, case, rate_hz=12_000, site_s=2) for n in range(count)))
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
    def __init__(self, command):
        self.command = command
        self.url = command.wait_for_log(r"the review is at (\S+)")[1]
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
        usual = {"Origin": self.url.rstrip("/"), "Content-Type": "application/json"}
        status, answer = self.request("marks", body, **usual | headers)
        return status, json.loads(answer) if answer.startswith((b"{", b"[")) else answer


@contextlib.contextmanager
def reviewing(folder, scratch, *flags, port=0):
    stem = scratch / f"review-{len(list(scratch.glob('review-*.err')))}"
    command = Command(["review", folder, "--display-port", port, *flags], stem)
    try:
        yield Review(command)
    finally:
        command.kill()
    assert "Traceback" not in command.stderr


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
