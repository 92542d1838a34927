"""The present borders as JSON, for programs with no ZeroMQ. docs/protocol.md has their form."""

import math
import time
from collections.abc import AsyncIterator
from typing import Any

from aiohttp import web
from pydantic_core import to_json

from stnlive.displays.view import ServiceView
from stnlive.displays.web.broadcaster import Broadcaster
from stnlive.displays.web.viewers import Viewers
from stnlive.protocol.base import VERSION
from stnlive.protocol.published import TrajectoryBorders

REPEAT_S = 0.5
"""The time after which a WebSocket is sent the same message again, as a sign of life."""
_NO_TRAJECTORY: dict[str, Any] = {
    **{
        name: None if field.is_required() else field.default
        for name, field in TrajectoryBorders.model_fields.items()
    },
    "site_count": 0,
    "estimates": (),
}


class BordersRoutes:
    """The handlers of those routes."""

    def __init__(self, broadcaster: Broadcaster, viewers: Viewers) -> None:
        self._broadcaster = broadcaster
        self._viewers = viewers

    def table(self) -> list[web.RouteDef]:
        """Return the routes."""
        return [web.get("/borders", self._once), web.get("/borders/ws", self._stream)]

    async def _once(self, _: web.Request) -> web.Response:
        return web.Response(body=_stamped(self._fields()), content_type="application/json")

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        return await self._viewers.serve(request, self._messages())

    async def _messages(self) -> AsyncIterator[str]:
        sent, sent_at = None, -math.inf
        while True:
            changed = self._broadcaster.changed
            fields = self._fields()
            if fields != sent or time.monotonic() - sent_at >= REPEAT_S:
                sent, sent_at = fields, time.monotonic()
                yield _stamped(fields).decode()
            await changed.wait()

    def _fields(self) -> dict[str, Any]:
        return borders_fields(self._broadcaster.view, self._broadcaster.silent)


def borders_fields(view: ServiceView, silent: bool) -> dict[str, Any]:
    """Return the latest trajectory's `borders`, with all that says whether they can be trusted."""
    borders = view.shown.borders
    return {
        "type": TrajectoryBorders.TYPE,
        "version": VERSION,
        **(_NO_TRAJECTORY if borders is None else vars(borders)),
        "stale": view.stale_reasons(silent),
        "warnings": view.warnings(),
        "standing": view.case and view.case.standing,
        "rehearsal": view.rehearsal_text(),
    }


def _stamped(fields: dict[str, Any]) -> bytes:
    return to_json(fields | {"sent_s": round(time.monotonic(), 3)})
