"""`stnlive theatre` as real processes, driven through its page."""

import json
import secrets
import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect

from stnlive.cli.main import main
from stnlive.protocol.annotator import Annotator
from stnlive.protocol.published import TrajectoryState
from stnlive.settings.file import load
from tests.support.browser import chromium, press, tap, watched_page
from tests.support.service import Service, wait_for, wait_until

APPEARING_MS = 700
"""The time in which the page takes no answer to a question that has just come."""
SETUP = {
    "source": "neuro-omega",
    "mac": "02:00:00:A1:B2:C3",
    "electrodes": [{"channel": 1, "hole": "central"}],
    "target_mm": 20,
    "lead": "3389",
}


@pytest.fixture
def page():
    with chromium() as browser, watched_page(browser) as opened:
        yield opened


def start(service, *flags):
    service.serve = service.spawn("theatre", "--no-browser", *flags)
    service.url = service.serve.wait_for_log(r"ready.* (http://\S+)\n")[1]


def get(service, path):
    """The body of an answer, or None while the page's server is away."""
    try:
        with urllib.request.urlopen(service.url + path, timeout=30) as answer:
            return answer.read().decode()
    except OSError:
        return None


def status_at(service, stage, condition=lambda _: True):
    def found():
        status = json.loads(get(service, "theatre") or "{}").get("status")
        return status if status and status["stage"] == stage and condition(status) else None

    return wait_until(found, stage)


def post(service, status, kind, headers=(), **fields):
    body = {"type": kind, "request_id": secrets.token_hex(4), "asking": status["asking"], **fields}
    ours = {"Origin": service.url.rstrip("/"), "Content-Type": "application/json"}
    request = urllib.request.Request(
        service.url + "theatre", json.dumps(body).encode(), ours | dict(headers)
    )
    try:
        with urllib.request.urlopen(request, timeout=30) as answer:
            return answer.status
    except urllib.error.HTTPError as error:
        with error:
            return error.code


def sites_of(client, name, count):
    def has_them(state):
        return state.trajectory == name and len(state.estimates[0].sites) >= count

    return wait_for(client, TrajectoryState, has_them)


@pytest.mark.slow
def test_a_rehearsal_goes_through_a_crash_to_its_second_side(tmp_path, capsys, monkeypatch, page):
    with Service(tmp_path, start=False) as service, service.client() as client:
        start(service, "--rehearse", "--speed", "3")
        opened = []
        monkeypatch.setattr("webbrowser.open", lambda url: opened.append(url) or True)
        assert main(["theatre", "--settings", str(service.settings)]) == 1
        assert "as a rehearsal" in capsys.readouterr().err
        assert main(["theatre", "--rehearse", "--settings", str(service.settings)]) == 0
        assert opened == [service.url]

        with Annotator(service.link) as annotator:
            annotator.next_trajectory("LT1 of Ann Field")
            assert sites_of(client, "LT1 of Ann Field", 2).purpose == "rehearsal"
            service.node("source").kill()
            asked = status_at(service, "same_patient", lambda status: status["kept"]["descent_mm"])
            page.goto(service.url)
            expect(page.get_by_role("dialog")).to_contain_text("LT1 of Ann Field")
            page.keyboard.type("note \n")
            page.wait_for_timeout(APPEARING_MS)
            tap(page, "Yes, go on")
            kept_mm = asked["kept"]["descent_mm"][1]
            wait_for(
                client,
                TrajectoryState,
                lambda state: kept_mm in [site.depth_mm for site in state.estimates[0].sites],
            )
        press(page, "Study code…")
        page.get_by_role("textbox", name="Study code").fill("Ann 7")
        press(page, "Save the code")
        expect(page.locator("#top")).to_contain_text("Ann 7")
        press(page, "Next side")
        tap(page, "Right side")
        right = sites_of(client, "RT1", 1)
        expect(page.locator("#panel")).to_be_hidden()
        assert (right.descent, right.setup.side, len(service.journals())) == (2, "right", 1)

        report = get(service, "bug-report")
        assert "source ended with code" in report
        assert "site at 10.000 mm" in report
        assert "numpy " in report
        assert not any(word in report for word in ("Ann", "Field", tmp_path.name))
        family = service.serve.family()
        assert service.stop() == 0
        wait_until(lambda: not any(process.is_running() for process in family))


@pytest.mark.slow
def test_the_first_start_takes_its_setup_only_from_the_machine_itself(tmp_path):
    bridge = {"library": tmp_path / "absent.dll", "state_file": tmp_path / "bridge.json"}
    with Service(tmp_path, start=False, bridge=bridge) as service:
        start(service)
        before = service.settings.read_text()
        status = status_at(service, "setup")
        for headers in ({"X-Forwarded-For": "192.0.2.7"}, {"Origin": "http://elsewhere.test"}):
            assert post(service, status, "setup", headers, setup=SETUP) == 403
        assert post(service, status, "setup", setup=SETUP | {"library": "own.dll"}) == 409
        assert service.settings.read_text() == before

        assert post(service, status, "setup", setup=SETUP) == 200
        status = status_at(service, "check", lambda status: status["check"]["problems"])
        assert "absent.dll" in status["check"]["problems"][0]
        assert load(service.settings).bridge.target_mm == status["setup"]["target_mm"] == 20
        wait_until(lambda: json.loads(get(service, "options") or "{}").get("lead"), "the new lead")
        assert "restarting" not in service.serve.stderr


def test_a_device_has_no_speed(capsys):
    assert main(["theatre", "--speed", "4"]) == 1
    assert "--speed is for --rehearse" in capsys.readouterr().err
