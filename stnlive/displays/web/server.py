"""The web server of the live page. It knows the service only as any display or writer does."""

import asyncio
import contextlib
import signal
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from aiohttp import web

from stnlive.displays.updates import receive_batch
from stnlive.displays.web.assets import load_assets
from stnlive.displays.web.borders_routes import BordersRoutes
from stnlive.displays.web.broadcaster import Broadcaster
from stnlive.displays.web.case_routes import CaseRoutes
from stnlive.displays.web.hosting import guarded_application, serving
from stnlive.displays.web.signal_routes import SignalRoutes
from stnlive.displays.web.theatre_routes import NO_THEATRE, TheatreRoutes
from stnlive.displays.web.viewers import Viewers
from stnlive.protocol.client import Client
from stnlive.protocol.link import Link
from stnlive.settings.display import DisplaySettings
from stnlive.settings.leads import LeadSettings
from stnlive.settings.targets import Targets, shipped_targets
from stnlive.theatre.launch import Launch

if TYPE_CHECKING:
    from stnlive.settings.theatre import Settings

BEAT_S = 0.4
"""The longest wait between frames. The page turns stale after five of them."""
GATHER_S = 0.03
"""Lets a burst of messages, such as five electrodes' readings, become one update."""


def run(
    settings: "Settings",
    ready: Callable[[str], None],
    alive: Callable[[], None],
    launch: Launch | None = None,
) -> None:
    """Serve until SIGTERM. Call `ready(url)` once it listens, and `alive()` twice a second."""

    async def until_terminated(client: Client) -> None:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        signal.signal(signal.SIGTERM, lambda *_: loop.call_soon_threadsafe(stop.set))
        broadcaster = Broadcaster()
        theatre = TheatreRoutes(launch, settings) if launch else None
        async with listening(
            broadcaster, settings.display, settings.lead, settings.link, settings.targets, theatre
        ) as url:
            ready(url)
            await _relay(client, broadcaster, stop, alive)

    with Client(settings.link, borders=True) as client:
        asyncio.run(until_terminated(client))


@contextlib.asynccontextmanager
async def listening(
    broadcaster: Broadcaster,
    settings: DisplaySettings,
    leads: LeadSettings | None = None,
    link: Link | None = None,
    targets: Targets | None = None,
    theatre: TheatreRoutes | None = None,
) -> AsyncIterator[str]:
    """Serve the broadcaster's state, and give the page's address."""
    routes = [
        *CaseRoutes(
            broadcaster, settings, leads or LeadSettings(), targets or shipped_targets(), link
        ).table(),
        *SignalRoutes(broadcaster, link).table(),
        *(theatre.table() if theatre else NO_THEATRE),
    ]
    async with serving(_application(broadcaster, settings, routes), settings) as url:
        yield url


async def _relay(
    client: Client, broadcaster: Broadcaster, stop: asyncio.Event, alive: Callable[[], None]
) -> None:
    """Read and beat in one loop, so that if it ever hangs, pages and supervisor all notice."""
    loop = asyncio.get_running_loop()
    alive_at = 0.0
    with ThreadPoolExecutor(1) as reader:
        while not stop.is_set():
            batch = await loop.run_in_executor(reader, receive_batch, client, BEAT_S, GATHER_S)
            broadcaster.update(batch, client.silent)
            if loop.time() - alive_at >= BEAT_S:
                alive_at = loop.time()
                alive()
            # The viewers go first: decoding the next message would hold them up.
            await asyncio.sleep(0)


def _application(
    broadcaster: Broadcaster, settings: DisplaySettings, more_routes: list[web.RouteDef]
) -> web.Application:
    viewers = Viewers()

    async def site_trace(request: web.Request) -> web.Response:
        query = request.query
        try:
            key = int(query["descent"]), query["electrode"], int(query["index"])
            body = broadcaster.site_trace(query["case_id"], key)
        except (KeyError, ValueError):
            raise web.HTTPBadRequest(text="Give case_id, descent, electrode and index.\n") from None
        return web.Response(body=body, content_type="application/json")

    async def feed(request: web.Request) -> web.StreamResponse:
        return await viewers.serve(request, broadcaster.follow("changes" in request.query))

    routes = [
        *more_routes,
        *BordersRoutes(broadcaster, viewers).table(),
        web.get("/feed", feed),
        web.get("/trace", site_trace),
    ]
    application = guarded_application(settings, load_assets(), routes)
    application.on_shutdown.append(viewers.drop_all)
    return application
