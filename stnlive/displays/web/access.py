"""Who may see the page and write from it: the checks on Host, Origin and the tokens."""

import hmac
import ipaddress
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from stnlive.protocol.link import is_loopback
from stnlive.settings.display import DisplaySettings

SAFETY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
PROXY_HEADERS = ("Forwarded", "Via", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP")
PROGRAM_PATHS = ("/borders", "/borders/ws")
"""The routes for programs, which keep no cookie and so give the token in each address."""


def guard(settings: DisplaySettings, token_page: str) -> Middleware:
    """Return the middleware that refuses a foreign Host or Origin, and a missing token."""

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").lower()
        if not _is_our_host(host, settings):
            text = "This display does not go by that name. See allowed_hosts under [display].\n"
            return web.Response(status=403, text=text)
        if _is_from_another_site(request, host):
            return web.Response(status=403, text="Other sites' pages may not use this display.\n")
        tokens = settings.token, settings.write_token
        if token := next((t for t in tokens if _matches(request.query.get("token", ""), t)), None):
            if request.path in PROGRAM_PATHS:
                return await handler(request)
            # Moving the token into a cookie takes it off the screen.
            response = web.Response(status=303, headers={"Location": "./"})
            response.set_cookie(_cookie(request), token, httponly=True, samesite="Lax")
            return response
        given = request.cookies.get(_cookie(request), "")
        if not settings.token or any(_matches(given, token) for token in tokens):
            return await handler(request)
        return web.Response(status=401, text=token_page, content_type="text/html")

    return check


def may_write(request: web.Request, settings: DisplaySettings) -> bool:
    """Return whether a request that passed the guard has the right to change the case."""
    if settings.write_token:
        return _matches(request.cookies.get(_cookie(request), ""), settings.write_token)
    # A viewing token, or a name for a proxy in front, means that others are watching.
    return not settings.token and not settings.allowed_hosts


def is_from_this_machine(request: web.Request) -> bool:
    """Return whether the browser runs on the server's own machine, with no proxy between."""
    transport = request.transport
    if transport is None or any(name in request.headers for name in PROXY_HEADERS):
        return False
    ours = transport.get_extra_info("sockname")[0]
    called = urlsplit(f"//{request.headers['Host']}").hostname or ""
    return all(name == ours or is_loopback(name) for name in (request.remote or "", called))


async def add_safety_headers(_: web.Request, response: web.StreamResponse) -> None:
    """Add the headers that confine the page to its own server."""
    response.headers.update(SAFETY_HEADERS)


def _is_from_another_site(request: web.Request, host: str) -> bool:
    """Return whether another site's page made the request. It may link to this page, no more."""
    ours = f"http://{host}", f"https://{host}"
    if (origin := request.headers.get("Origin")) is not None:
        return origin.lower() not in ours
    if request.path == "/":
        return False
    # A plain GET has no Origin. Browsers say more on localhost and HTTPS than on plain HTTP.
    if (site := request.headers.get("Sec-Fetch-Site")) is not None:
        return site not in ("same-origin", "none")
    referrer = request.headers.get("Referer")
    return referrer is not None and not referrer.lower().startswith(tuple(f"{o}/" for o in ours))


def _is_our_host(header: str, settings: DisplaySettings) -> bool:
    """Return whether a Host header names this display.

    Any other name may be a stranger's, pointed at this machine to read it from a browser.
    """
    try:
        parts = urlsplit(f"//{header}")
        name, _ = parts.hostname or "", parts.port
    except ValueError:
        return False
    if parts.netloc != header or "@" in header:
        return False
    if is_loopback(name) or name in (
        allowed.lower() for allowed in (settings.host, *settings.allowed_hosts)
    ):
        return True
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return not is_loopback(settings.host)


def _cookie(request: web.Request) -> str:
    """Return the cookie's name. It holds the port, since two displays may share a machine."""
    return f"stnlive-{urlsplit('//' + request.headers['Host']).port or 80}"


def _matches(given: str, token: str) -> bool:
    return bool(token) and given.isascii() and hmac.compare_digest(given, token)
