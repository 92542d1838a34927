"""The WebSockets that follow the service: how many there may be, and when one is dropped."""

import asyncio
from collections.abc import AsyncIterator

from aiohttp import web

STALLED_S = 20.0
MAX_VIEWERS = 200


class Viewers:
    """The pages and programs that are connected."""

    def __init__(self) -> None:
        self._transports: set[asyncio.Transport] = set()

    async def serve(
        self, request: web.Request, frames: AsyncIterator[bytes | str]
    ) -> web.StreamResponse:
        """Send these frames to one viewer, until it leaves or stops reading."""
        if len(self._transports) >= MAX_VIEWERS or (transport := request.transport) is None:
            raise web.HTTPServiceUnavailable(text="Too many viewers.\n")
        # Compression would be paid again for each viewer.
        socket = web.WebSocketResponse(compress=False, max_msg_size=128, timeout=1)
        await socket.prepare(request)
        self._transports.add(transport)
        sending = asyncio.create_task(_send(frames, socket, transport))
        try:
            # Viewers have nothing to say, so anything from one ends its connection.
            await socket.receive()
        finally:
            self._transports.discard(transport)
            sending.cancel()
        return socket

    async def drop_all(self, _: web.Application) -> None:
        """End every connection, as the server shuts down."""
        for transport in self._transports:
            transport.abort()


async def _send(
    frames: AsyncIterator[bytes | str], socket: web.WebSocketResponse, transport: asyncio.Transport
) -> None:
    try:
        async for frame in frames:
            async with asyncio.timeout(STALLED_S):
                await (
                    socket.send_str(frame) if isinstance(frame, str) else socket.send_bytes(frame)
                )
    except (TimeoutError, ConnectionError):
        transport.abort()
