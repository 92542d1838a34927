"""What the live page's server and `review` share: the guard, the page's files and the socket."""

import contextlib
import errno
import os
from collections.abc import AsyncIterator, Iterable, Mapping
from pathlib import PurePosixPath
from typing import Any

from aiohttp import web
from pydantic_core import to_json

from stnlive.core.errors import StnliveError
from stnlive.displays.web.access import add_safety_headers, guard
from stnlive.protocol.limits import MAX_REQUEST_BYTES
from stnlive.settings.display import DisplaySettings

CONTENT_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def guarded_application(
    settings: DisplaySettings, assets: Mapping[str, str], routes: Iterable[web.RouteDef]
) -> web.Application:
    """Return an application with these routes and the page's files, all behind the guard."""

    async def asset(request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in assets:
            raise web.HTTPNotFound
        return web.Response(
            text=assets[name], content_type=CONTENT_TYPES[PurePosixPath(name).suffix]
        )

    application = web.Application(
        middlewares=[guard(settings, assets["token.html"])], client_max_size=MAX_REQUEST_BYTES
    )
    application.on_response_prepare.append(add_safety_headers)
    application.add_routes([*routes, web.get("/", asset), web.get("/{name}", asset)])
    return application


@contextlib.asynccontextmanager
async def serving(application: web.Application, settings: DisplaySettings) -> AsyncIterator[str]:
    """Serve an application, and give its address."""
    # No access log: a request's address may hold the token.
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.5)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, settings.host, settings.port).start()
        except OSError as error:
            where = f"{settings.host} port {settings.port}"
            raise StnliveError(f"the display cannot listen on {where}: {_cause(error)}") from None
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
        yield f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}/"
    finally:
        await runner.cleanup()


def _cause(error: OSError) -> str:
    if error.errno == errno.EADDRINUSE:
        return "the port is already in use. Is another stnlive running? See --display-port"
    return os.strerror(error.errno) if error.errno and error.errno > 0 else str(error.strerror)


def is_from_our_page(request: web.Request) -> bool:
    """Return whether a request that passed the guard was made by the page's own script."""
    # The guard has compared any Origin. A form on another site can send neither of these.
    return "Origin" in request.headers and request.content_type == "application/json"


def json_response(value: Any, status: int = 200) -> web.Response:
    """Return a response with this value as JSON."""
    return web.Response(body=to_json(value), status=status, content_type="application/json")


def refusal_response(status: int, cause: str) -> web.Response:
    """Return the response that says why a request is refused."""
    return json_response({"error": cause}, status)
