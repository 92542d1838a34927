"""The server of a review.

It serves the live page, with the review's script in place of `live.js`.
"""

import asyncio
import signal
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from stnlive.displays.review.jobs import Reading
from stnlive.displays.review.library import Library
from stnlive.displays.review.opening import OpenArchive
from stnlive.displays.review.routes import ReviewRoutes
from stnlive.displays.web.assets import load_assets
from stnlive.displays.web.hosting import guarded_application, serving
from stnlive.recordings.options import ReadOptions
from stnlive.settings.theatre import Settings

_LIVE_SCRIPT = '<script type="module" src="live.js"></script>'
_REVIEW_SCRIPT = (
    '<link rel="stylesheet" href="review.css"><script type="module" src="review.js"></script>'
)


def run(
    archive: OpenArchive, options: ReadOptions, settings: Settings, ready: Callable[[str], None]
) -> None:
    """Serve until a signal to stop comes. Call `ready(url)` once it listens."""

    async def until_stopped() -> None:
        stop = asyncio.Event()
        loop = asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        async with reviewing(archive, options, settings) as url:
            ready(url)
            await stop.wait()

    asyncio.run(until_stopped())


@asynccontextmanager
async def reviewing(
    archive: OpenArchive, options: ReadOptions, settings: Settings
) -> AsyncIterator[str]:
    """Serve a review meanwhile, and give its address."""
    assets = load_assets()
    assets["index.html"] = assets["index.html"].replace(_LIVE_SCRIPT, _REVIEW_SCRIPT)
    del assets["live.js"]
    reading = Reading(options, settings.model_dump_json(exclude_unset=True), archive.rater.blind)
    library = Library(archive.checks, reading)
    routes = ReviewRoutes(library, archive, settings, repr(options)).table()
    application = guarded_application(settings.display, assets, routes)
    try:
        async with serving(application, settings.display) as url:
            yield url
    finally:
        library.close()
