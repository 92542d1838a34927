"""The routes by which the page gets signal: live, of one site, or as a track's outlines."""

import asyncio
import contextlib
import struct
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from aiohttp import web

from stnlive.core.errors import NotYetError, StnliveError
from stnlive.displays.web.broadcaster import Broadcaster
from stnlive.protocol.limits import MAX_LISTENERS, MAX_NAME_LENGTH
from stnlive.protocol.link import Link
from stnlive.protocol.listener import Listener
from stnlive.protocol.signal import Signal, SignalRequest

LOOK_S = 0.25
FETCH_S = 2.0
STALLED_S = 5.0
_HEAD = struct.Struct("<dd")
"""Before the samples: their rate in Hz, and the service's clock when it sent them."""


class SignalRoutes:
    """The handlers of those routes. With no `link` there is no service to ask."""

    def __init__(self, broadcaster: Broadcaster, link: Link | None) -> None:
        self._broadcaster = broadcaster
        self._link = link
        self._listeners = 0

    def table(self) -> list[web.RouteDef]:
        """Return the routes."""
        routes = {"/listen": self._listen, "/signal": self._signal, "/traces": self._traces}
        return [web.get(*route) for route in routes.items()]

    async def _traces(self, request: web.Request) -> web.Response:
        query = request.query
        try:
            track, first = (int(query["descent"]), query["electrode"]), int(query["first"])
            body = self._broadcaster.track_traces(query["case_id"], track, first)
        except (KeyError, ValueError):
            raise web.HTTPBadRequest(text="Give case_id, descent, electrode and first.\n") from None
        return web.Response(body=body, content_type="application/json")

    async def _signal(self, request: web.Request) -> web.Response:
        try:
            wanted = SignalRequest.model_validate(dict(request.query))
        except ValueError:
            raise web.HTTPBadRequest(text="Give case_id, descent, electrode and index.\n") from None

        def fetch() -> Signal:
            if self._link is None:
                raise StnliveError("there is no service")
            with Listener(self._link) as listener:
                return listener.recorded(wanted, FETCH_S)

        try:
            return web.Response(body=framed(await asyncio.to_thread(fetch)))
        except NotYetError as error:
            raise web.HTTPTooManyRequests(text=str(error)) from None
        except StnliveError as error:
            raise web.HTTPNotFound(text=str(error)) from None

    async def _listen(self, request: web.Request) -> web.StreamResponse:
        if not 0 < len(electrode := request.query.get("electrode", "")) <= MAX_NAME_LENGTH:
            raise web.HTTPBadRequest(text="Give electrode.\n")
        if self._link is None or self._listeners >= MAX_LISTENERS:
            raise web.HTTPServiceUnavailable(text="Too many listeners.\n")
        socket = web.WebSocketResponse(compress=False, max_msg_size=128, timeout=1)
        await socket.prepare(request)
        self._listeners += 1
        closing = asyncio.create_task(socket.receive())
        try:
            with contextlib.suppress(TimeoutError, ConnectionError):
                await _relay(self._link, electrode, socket, closing)
        finally:
            self._listeners -= 1
            closing.cancel()
            if request.transport is not None:
                request.transport.abort()
        return socket


async def _relay(
    link: Link, electrode: str, socket: web.WebSocketResponse, closing: asyncio.Future[Any]
) -> None:
    """Relay signal to one listener. It has its own thread, so a slow one delays only itself."""
    loop, listener, reader = asyncio.get_running_loop(), Listener(link), ThreadPoolExecutor(1)
    try:
        while not closing.done():
            signal = await loop.run_in_executor(reader, listener.live, electrode, LOOK_S)
            if signal is not None and signal.data:
                async with asyncio.timeout(STALLED_S):
                    await socket.send_bytes(framed(signal))
    finally:
        # On that thread, which may still be reading.
        reader.submit(listener.close)
        reader.shutdown(wait=False)


def framed(signal: Signal) -> bytes:
    """Return a signal as the page reads it."""
    return _HEAD.pack(signal.rate_hz, signal.clock_s) + signal.data
