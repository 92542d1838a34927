"""The theatre's source as a process, between its device, the service and the page's server."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack

from pydantic import ValidationError

from stnlive.core.errors import StnliveError
from stnlive.protocol.annotator import first_problem
from stnlive.protocol.source import Source
from stnlive.settings.theatre import Settings
from stnlive.sources.live import loop
from stnlive.theatre import channel, messages
from stnlive.theatre.launch import Launch
from stnlive.theatre.rehearsal import RehearsalDevice
from stnlive.theatre.session import Session

log = logging.getLogger(__name__)

DRAIN_S = 3.0
LAST_REPLY_S = 0.5
"""The time that the page's server gets to pass on a reply, before it is started again, in s."""


class Answerer:
    """The answerer of the page's server, which carries out no request twice."""

    def __init__(self, session: Session) -> None:
        self.is_told_to_stop = False
        self._session = session
        self._done: dict[str, str] = {}

    def __call__(self, request: bytes) -> bytes:
        """Return the answer to a request, as JSON."""
        if request == messages.ASK_STATUS:
            return self._session.status().model_dump_json().encode()
        if request == messages.ASK_TO_STOP:
            self.is_told_to_stop = True
            return b"{}"
        return self._reply(request).model_dump_json().encode()

    def _reply(self, body: bytes) -> messages.Reply:
        try:
            request = messages.REQUEST.validate_json(body)
            if request.request_id not in self._done:
                self._done[request.request_id] = self._session.handle(request)
        except ValidationError as error:
            return messages.Reply(error=first_problem(error))
        except StnliveError as error:
            return messages.Reply(error=str(error))
        return messages.Reply(text=self._done[request.request_id])


def _drain(source: Source) -> None:
    source.store(DRAIN_S)
    try:
        source.check_stored()
    except StnliveError as error:
        log.error("%s. It is only in the device's own recording", error)


def run(
    launch: Launch,
    settings: Settings,
    ready: Callable[[], None],
    alive: Callable[[], None],
    reload: Callable[[], None],
) -> None:
    """Acquire until told to stop. Call `reload` once the page has changed the settings."""
    kind = RehearsalDevice.KIND if launch.rehearse else settings.live_source or "theatre"
    with ExitStack() as held:
        source = held.enter_context(Source(settings.link, kind=kind, takes_commands=True))
        session = Session(launch, settings, source, held)
        answerer = Answerer(session)
        answer_waiting = held.enter_context(channel.listening(launch.channel_file, answerer))
        leaving = held.enter_context(loop.catch_signals(with_ctrl_c=False))
        while not (leaving.requests or answerer.is_told_to_stop or session.has_new_settings):
            answer_waiting()
            loop.obey_commands(source, session.obey)
            session.step(time.monotonic())
            source.pump(0 if session.is_behind else loop.POLL_S)
            alive()
            if source.connected:
                ready()
        session.finish()
        _drain(source)
        if session.has_new_settings:
            time.sleep(LAST_REPLY_S)
            reload()
