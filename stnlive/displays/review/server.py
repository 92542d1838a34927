"""The server of a review.

It serves the live page, with the review's script in place of `live.js`.
"""

import asyncio
import signal
from collections.abc import Callable, Sequence

from stnlive.displays.review.jobs import Reading
from stnlive.displays.review.library import Library
from stnlive.displays.review.rater import Rater
from stnlive.displays.review.routes import ReviewRoutes
from stnlive.displays.web.assets import load_assets
from stnlive.displays.web.hosting import guarded_application, serving
from stnlive.recordings.archive import ArchivedCase
from stnlive.recordings.options import ReadOptions
from stnlive.settings.theatre import Settings

_LIVE_SCRIPT = '<script type="module" src="live.js"></script>'
_REVIEW_SCRIPT = (
    '<link rel="stylesheet" href="review.css"><script type="module" src="review.js"></script>'
)


def run(
    cases: Sequence[ArchivedCase],
    rater: Rater,
    options: ReadOptions,
    settings: Settings,
    ready: Callable[[str], None],
) -> None:
    """Serve until a signal to stop comes. Call `ready(url)` once it listens."""

    async def until_stopped() -> None:
        stop = asyncio.Event()
        loop = asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        assets = load_assets()
        assets["index.html"] = assets["index.html"].replace(_LIVE_SCRIPT, _REVIEW_SCRIPT)
        del assets["live.js"]
        reading = Reading(options, settings.model_dump_json(exclude_unset=True), rater.blind)
        library = Library(cases, reading)
        routes = ReviewRoutes(library, rater, settings, repr(options)).table()
        application = guarded_application(settings.display, assets, routes)
        try:
            async with serving(application, settings.display) as url:
                ready(url)
                await stop.wait()
        finally:
            library.close()

    asyncio.run(until_stopped())
