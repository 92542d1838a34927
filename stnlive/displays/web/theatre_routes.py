"""The routes by which the page runs `stnlive theatre`, and saves a bug report."""

import asyncio
import contextlib
import json
import math
import shutil
from typing import Any

from aiohttp import web

from stnlive.displays.web.access import is_from_this_machine, may_write
from stnlive.displays.web.case_routes import READ_ONLY
from stnlive.displays.web.hosting import is_from_our_page, json_response, refusal_response
from stnlive.settings.theatre import Settings
from stnlive.theatre import channel, messages
from stnlive.theatre.launch import Launch
from stnlive.theatre.logs import bug_report

STATUS_TIMEOUT_S = 1.5
REQUEST_TIMEOUT_S = 6.0
FRESH_S = 0.2
"""The time for which one status serves every viewer, in s."""
NOT_FROM_HERE = "not saved: the setup can be changed only on the machine that runs stnlive"


async def _no_theatre(_: web.Request) -> web.Response:
    return json_response({"is_theatre": False})


NO_THEATRE = (web.get("/theatre", _no_theatre),)
"""The routes of a service that was started by itself."""


class TheatreRoutes:
    """The handlers of those routes."""

    def __init__(self, launch: Launch, settings: Settings) -> None:
        self._launch = launch
        self._settings = settings
        self._status: dict[str, Any] | None = None
        self._status_at = -math.inf
        self._asking = asyncio.Lock()

    def table(self) -> list[web.RouteDef]:
        """Return the routes."""
        return [
            web.get("/theatre", self._show),
            web.post("/theatre", self._pass_on),
            web.get("/bug-report", self._bug_report),
        ]

    async def _show(self, request: web.Request) -> web.Response:
        status = await self._fresh_status()
        is_writer = may_write(request, self._settings.display)
        if status and not (is_writer and is_from_this_machine(request)):
            status = {**status, "setup": None}
        if status and not is_writer:
            # A problem may quote a path on this machine.
            status = {**status, "check": None}
        return json_response({"is_theatre": True, "status": status, "free_gb": self._free_gb()})

    async def _fresh_status(self) -> dict[str, Any] | None:
        """Return the source's status, or None while it does not answer."""
        loop = asyncio.get_running_loop()
        async with self._asking:
            if loop.time() - self._status_at > FRESH_S:
                self._status = await self._ask(messages.ASK_STATUS, STATUS_TIMEOUT_S)
                self._status_at = loop.time()
            return self._status

    async def _pass_on(self, request: web.Request) -> web.Response:
        if not is_from_our_page(request):
            return refusal_response(403, "not saved: it did not come from this display's page")
        if not may_write(request, self._settings.display):
            return refusal_response(403, READ_ONLY)
        try:
            fields = json.loads(await request.read())
            is_setup = fields["type"] == "setup"
        except (ValueError, KeyError, TypeError, RecursionError):
            return refusal_response(400, "not saved: that is no request")
        if is_setup and not is_from_this_machine(request):
            return refusal_response(403, NOT_FROM_HERE)
        reply = await self._ask(json.dumps(fields).encode(), REQUEST_TIMEOUT_S)
        self._status_at = -math.inf
        if reply is None:
            error = "not confirmed: the source does not answer"
            return json_response({"error": error, "code": "unconfirmed"}, 409)
        return json_response(reply, 409 if reply["error"] else 200)

    async def _bug_report(self, request: web.Request) -> web.Response:
        if not may_write(request, self._settings.display):
            raise web.HTTPForbidden(text="This page may only read.\n")
        text = await asyncio.to_thread(bug_report, self._launch, self._settings)
        headers = {"Content-Disposition": 'attachment; filename="stnlive-bug-report.txt"'}
        return web.Response(text=text, headers=headers)

    async def _ask(self, request: bytes, timeout_s: float) -> dict[str, Any] | None:
        with contextlib.suppress(channel.NoAnswerError):
            file = self._launch.channel_file
            return dict(json.loads(await asyncio.to_thread(channel.ask, file, request, timeout_s)))
        return None

    def _free_gb(self) -> float | None:
        with contextlib.suppress(OSError):
            return round(shutil.disk_usage(self._launch.folder).free / 1e9, 1)
        return None
