import asyncio
import http.client
import json
import socket
from urllib.parse import urlsplit

import aiohttp
import pytest
from pydantic import ValidationError

from stnlive.core.errors import StnliveError
from stnlive.displays.web import access, frames, server, viewers
from stnlive.displays.web.broadcaster import Broadcaster
from stnlive.protocol.published import Position, SiteTrace
from stnlive.settings.display import DisplaySettings
from tests.support.browser import Display
from tests.support.service import free_link
from tests.support.shown import TRACE, estimate, health, site, state

TOKEN = "correct-horse-battery"


def ask(display, path="/", method="GET", body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(display.url).netloc)
    try:
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        return response.status, response.headers, response.read()
    finally:
        connection.close()


@pytest.fixture(scope="module")
def display():
    with Display(allowed_hosts=("Theatre-3",)) as running:
        yield running


@pytest.mark.parametrize(
    ("host", "status"),
    [
        *((host, 200) for host in ("localhost:1", "127.0.0.1", "[::1]:80", "theatre-3:8765")),
        *((host, 403) for host in ("elsewhere.test", "127.0.0.1.elsewhere.test", "192.0.2.1")),
        *((host, 403) for host in ("", "[", "localhost:x", "a@localhost", "localhost/a")),
    ],
)
def test_host_is_checked(display, host, status):
    assert ask(display, Host=host)[0] == status


@pytest.mark.parametrize("path", ["/", "/feed", "/trace", "/borders", "/borders/ws"])
@pytest.mark.parametrize("origin", ["http://elsewhere.test", "null", "http://127.0.0.1:1"])
def test_other_origins_are_refused(display, path, origin):
    assert ask(display, path, Origin=origin)[0] == 403


def test_it_only_reads_and_only_its_own_files(display):
    status, headers, _ = ask(display, Origin=display.url.rstrip("/"))
    assert status == 200
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert ask(display, method="POST")[0] == 405
    assert ask(display, "/..%2Fserver.py")[0] == 404
    assert ask(display, "/trace?descent=one")[0] == 400


def test_a_token_guards_every_route():
    with Display(token=TOKEN) as display:
        for path in ("/", "/live.js", "/feed", "/trace", "/?token=wrong", "/?token=%C3%A9"):
            assert ask(display, path)[0] == 401
        status, headers, _ = ask(display, f"/?token={TOKEN}")
        assert (status, headers["Location"]) == (303, "./")
        assert "HttpOnly" in headers["Set-Cookie"]
        cookie = headers["Set-Cookie"].split(";")[0]
        assert ask(display, Cookie=cookie)[0] == 200
        assert ask(display, Cookie=cookie + "x")[0] == 401


def test_settings_demand_a_good_token_off_loopback():
    with pytest.raises(ValidationError, match="needs a token"):
        DisplaySettings(host="0.0.0.0")
    with pytest.raises(ValidationError, match="16 to 200"):
        DisplaySettings(token="short")
    assert TOKEN not in repr(DisplaySettings(host="0.0.0.0", token=TOKEN))


def test_a_taken_port_is_named(display):
    port = urlsplit(display.url).port

    async def listen():
        async with server.listening(Broadcaster(), DisplaySettings(port=port)):
            pass

    with pytest.raises(StnliveError, match=f"port {port}: the port is already in use"):
        asyncio.run(listen())


def test_traces_go_with_their_case(display):
    trace = SiteTrace(case_id="case", descent=1, electrode="Central", index=0, trace=TRACE)
    path = "/trace?case_id=case&descent=1&electrode=Central&index=0"
    display.publish(state(), trace)
    assert json.loads(ask(display, path)[2])["high_uv"] == [25, 35]
    display.publish(state(case_id="next"))
    assert json.loads(ask(display, path)[2]) is None


async def read_until_depth(viewer, depth_mm):
    """The kinds of frame that came."""
    kinds = []
    while True:
        frame = json.loads(await viewer.receive_bytes())
        kinds.append(frame["kind"])
        if frame.get("depth_mm") == depth_mm:
            return kinds


def test_fifty_viewers_share_one_serialisation(monkeypatch):
    made, make = [], frames.descent_frame
    monkeypatch.setattr(frames, "descent_frame", lambda *s: made.append(s) or make(*s))

    async def scenario():
        broadcaster = Broadcaster()
        async with (
            server.listening(broadcaster, DisplaySettings(port=0)) as url,
            aiohttp.ClientSession() as web,
        ):
            pages = [await web.ws_connect(url + "feed?changes") for _ in range(50)]
            for news, kinds in (([state(), health()], 1), ([], 0)):
                broadcaster.update([*news, Position(depth_mm=kinds, moving=False)], silent=False)
                for viewer in pages:
                    assert (await read_until_depth(viewer, kinds)).count("descent") == kinds

    asyncio.run(scenario())
    assert len(made) == 1


def test_a_viewer_that_stops_reading_is_dropped_and_delays_nobody(monkeypatch):
    monkeypatch.setattr(viewers, "STALLED_S", 2.0)
    monkeypatch.setattr(viewers, "MAX_VIEWERS", 2)
    large = estimate(sites=tuple(site(1.0, index) for index in range(2000)))

    async def has_room(web, url):
        try:
            await (await web.ws_connect(url + "feed")).close()
        except aiohttp.WSServerHandshakeError:
            return False
        return True

    async def scenario(stalled):
        broadcaster = Broadcaster()
        async with (
            server.listening(broadcaster, DisplaySettings(port=0)) as url,
            aiohttp.ClientSession() as web,
        ):
            stalled.connect(("127.0.0.1", urlsplit(url).port))
            stalled.sendall(
                b"GET /feed HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\n"
                b"Upgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
                b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
            )
            assert b"101" in await asyncio.to_thread(stalled.recv, 16)
            viewer = await web.ws_connect(url + "feed")
            assert not await has_room(web, url)
            step = 0
            while not await has_room(web, url):
                step = (step + 1) % 100
                broadcaster.update(
                    [state(large), Position(depth_mm=step, moving=False)], silent=False
                )
                assert "descent" in await read_until_depth(viewer, step)
                await asyncio.sleep(0.05)

    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        asyncio.run(scenario(stalled))


WRITE_TOKEN = "a-token-for-writers"
BOTH = {"token": TOKEN, "write_token": WRITE_TOKEN}


@pytest.mark.parametrize(
    ("settings", "token", "overrides", "status"),
    [
        ({}, "", {}, 400),
        ({}, "", {"Origin": "http://other.example"}, 403),
        ({}, "", {"Origin": "null"}, 403),
        ({}, "", {"Origin": None}, 403),
        ({}, "", {"Content-Type": "text/plain"}, 403),
        ({"allowed_hosts": ("proxy",)}, "", {}, 403),
        ({"token": TOKEN}, TOKEN, {}, 403),
        ({"write_token": WRITE_TOKEN}, "", {}, 403),
        (BOTH, "", {}, 401),
        (BOTH, TOKEN, {}, 403),
        (BOTH, WRITE_TOKEN, {}, 400),
    ],
)
def test_writing_is_a_right_of_its_own(settings, token, overrides, status):
    """A request that has the right is refused only for its body, which is no edit."""
    with Display(link=free_link(), **settings) as display:
        cookie = ask(display, f"/?token={token}")[1].get("Set-Cookie", "").split(";")[0]
        headers = {"Origin": display.url[:-1], "Content-Type": "application/json", "Cookie": cookie}
        sent = {name: value for name, value in (headers | overrides).items() if value}
        assert ask(display, "/change", "POST", b"[]", **sent)[0] == status


def test_one_token_cannot_serve_for_both():
    with pytest.raises(ValidationError, match="must differ"):
        DisplaySettings(token=TOKEN, write_token=TOKEN)


@pytest.mark.parametrize(
    "headers",
    [{"Sec-Fetch-Site": "cross-site"}, {"Sec-Fetch-Site": "same-site"}, {"Referer": "http://a/"}],
)
def test_another_sites_page_may_link_here_but_fetches_nothing(display, headers):
    assert ask(display, "/signal?case_id=a&descent=1&electrode=a&index=0", **headers)[0] == 403
    assert ask(display, "/", **headers)[0] == 200


@pytest.mark.parametrize("query", [f"descent=1&index={'9' * 23}", f"descent={'9' * 23}&index=1"])
def test_a_number_beyond_any_site_is_a_bad_request(display, query):
    assert ask(display, f"/signal?case_id=a&electrode=a&{query}")[0] == 400


@pytest.mark.parametrize("sender", ["same-origin", "none", "referrer"])
def test_the_displays_own_page_fetches_its_files(display, sender):
    headers = (
        {"Referer": display.url.upper()} if sender == "referrer" else {"Sec-Fetch-Site": sender}
    )
    assert ask(display, "/live.js", **headers)[0] == 200


def test_a_display_on_the_network_goes_by_any_address_but_by_no_strange_name():
    settings = DisplaySettings(host="0.0.0.0", token=TOKEN)
    assert access._is_our_host("192.0.2.1:8765", settings)
    assert not access._is_our_host("elsewhere.test:8765", settings)


def test_two_displays_on_one_host_keep_their_cookies_apart():
    with Display(token=TOKEN) as display:
        answers = [ask(display, f"/?token={TOKEN}", Host=f"localhost:{port}") for port in (1, 2)]
    first, second = (headers["Set-Cookie"].partition("=")[0] for _, headers, _ in answers)
    assert first != second
