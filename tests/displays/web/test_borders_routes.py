"""The borders as JSON, for programs with no ZeroMQ."""

import asyncio
import contextlib

import aiohttp

from stnlive.displays.web import borders_routes, broadcaster, server, viewers
from stnlive.displays.web.broadcaster import Broadcaster
from stnlive.protocol.published import REOPENED, Alarm, CaseHealth, Position, Snapshot
from stnlive.settings.display import DisplaySettings
from tests.support.browser import Display
from tests.support.shown import borders_before, estimate, health, state

TOKEN = "correct-horse-battery"
CASE = CaseHealth(case_id="case", number=3, source_kind="neuro-omega")
ADDED = {"type", "version", "stale", "warnings", "standing", "rehearsal", "sent_s"}


@contextlib.asynccontextmanager
async def served(**settings):
    source = Broadcaster()
    async with (
        server.listening(source, DisplaySettings(port=0, **settings)) as url,
        aiohttp.ClientSession(url) as web,
    ):
        yield source, web


async def fetched(web):
    async with web.get("/borders") as answer:
        return await answer.json()


def on_the_wire(message):
    return {name: value for name, value in message.items() if name not in ADDED}


def test_a_late_client_gets_the_present_borders_and_then_each_new_one_once(monkeypatch):
    monkeypatch.setattr(borders_routes, "REPEAT_S", 600)
    held, coming = state(seq=4), state(estimate(stn_entry_mm=3.0), seq=6)
    early = borders_before(coming).model_copy(update={"seq": 5})

    async def scenario():
        async with served() as (source, web):
            source.update([Snapshot(count=2), held, health(case=CASE)], silent=False)
            socket = await web.ws_connect("/borders/ws")
            for message in (await socket.receive_json(), await fetched(web)):
                assert on_the_wire(message) == borders_before(held).model_dump(mode="json")
                assert (message["type"], message["version"]) == ("borders", 1)
                assert (message["stale"], message["standing"]) == ([], "present")
                assert message["rehearsal"] == ""
            source.update([early], silent=False)
            assert on_the_wire(await socket.receive_json()) == early.model_dump(mode="json")
            source.update([coming, Position(depth_mm=1, moving=True)], silent=False)
            assert (await fetched(web))["seq"] == 5
            # A released service sends no `borders`.
            source.update([state(seq=9)], silent=False)
            assert (await socket.receive_json())["seq"] == 9

    asyncio.run(scenario())


def test_a_client_can_tell_each_way_in_which_the_borders_are_not_live():
    reopened = health(
        case=CASE.model_copy(update={"standing": REOPENED}),
        alarms=(Alarm(code="case_reopened", text="case 3 was reopened", stale=True),),
    )
    repeated = Alarm(code="case_repeated", text="case 3 has had a LT1 already", stale=False)

    async def scenario():
        async with served() as (source, web):
            socket = await web.ws_connect("/borders/ws")

            async def after(*messages, silent=False):
                source.update(messages, silent)
                return await socket.receive_json()

            assert (await socket.receive_json())["stale"]
            live = await after(state(), health(case=CASE))
            assert live["stale"] == []
            assert "service" in (await after(silent=True))["stale"][0]
            past = await after(reopened)
            assert (past["stale"], past["standing"]) == (["Case 3 was reopened."], "reopened")
            doubted = await after(health(case=CASE, alarms=(repeated,)))
            assert doubted["warnings"] == ["Case 3 has had a LT1 already."]
            assert (await after(state(purpose="rehearsal")))["rehearsal"]
            gone = await after(Snapshot(count=1), health(closed=CASE))
            assert (gone["case_id"], gone["estimates"], gone["standing"]) == (None, [], None)
            assert gone.keys() == live.keys()

    asyncio.run(scenario())


def test_a_server_that_no_longer_follows_the_service_says_so(monkeypatch):
    async def scenario():
        async with served() as (source, web):
            source.update([state(), health()], silent=False)
            assert (await fetched(web))["stale"] == []
            monkeypatch.setattr(broadcaster, "SILENCE_S", -1)
            assert (await fetched(web))["stale"]

    asyncio.run(scenario())


def test_the_socket_repeats_itself_as_a_sign_of_life():
    async def listen(url):
        async with aiohttp.ClientSession() as web, web.ws_connect(url + "borders/ws") as socket:
            return [await socket.receive_json(timeout=60) for _ in range(2)]

    with Display() as display:
        display.publish(state(), health())
        first, second = asyncio.run(listen(display.url))
    assert first.pop("sent_s") < second.pop("sent_s")
    assert first == second


def test_a_program_gives_the_token_in_the_address_and_counts_as_a_viewer(monkeypatch):
    monkeypatch.setattr(viewers, "MAX_VIEWERS", 1)

    async def status(web, path, **headers):
        async with web.get(path, headers=headers, allow_redirects=False) as answer:
            return answer.status

    async def scenario():
        async with served(token=TOKEN) as (_, web):
            for path in ("/borders", "/borders/ws"):
                assert await status(web, path) == 401
                assert await status(web, f"{path}?token={TOKEN}x") == 401
                assert await status(web, f"{path}?token={TOKEN}", Host="elsewhere.test") == 403
            assert await status(web, f"/borders?token={TOKEN}") == 200
            socket = await web.ws_connect(f"/borders/ws?token={TOKEN}")
            assert (await socket.receive_json())["type"] == "borders"
            assert await status(web, f"/borders/ws?token={TOKEN}") == 503

    asyncio.run(scenario())
