"""The relay of `next`, `end` and `record` from a writer to the source. None reaches the device."""

from dataclasses import dataclass

from stnlive.annotations.annotation_checks import AlreadySoError
from stnlive.core.errors import NotYetError, StnliveError
from stnlive.protocol import codec, sockets
from stnlive.protocol.delivery import Command
from stnlive.protocol.edits import EndTrajectory, NextTrajectory, Receipt, SourceRequest
from stnlive.protocol.published import UNCONFIRMED
from stnlive.streamer.intake import Intake
from stnlive.streamer.live_case import LiveTrajectory
from stnlive.streamer.recorder import Recorder
from stnlive.streamer.source_registry import ActiveSource

REMEMBERED = 1_000
NO_SOURCE = "no source is connected that could obey"
CANNOT_OBEY = (
    "this source takes no commands from here. A replay runs by itself, and an older "
    "bridge takes `end` and `next` in its own window"
)


@dataclass
class _Relayed:
    """A command that has passed the checks. A retry sends it again as it is."""

    command: Command
    source_id: str
    ends: LiveTrajectory | None
    """The trajectory that the source was recording, if the command ends one."""
    is_obeyed: bool = False


class CommandRelay:
    """The relay that checks each request once, against the trajectory that its writer saw."""

    def __init__(self, recorder: Recorder, intake: Intake) -> None:
        self._recorder = recorder
        self._intake = intake
        self._relayed: dict[str, _Relayed] = {}

    def take(self, request: SourceRequest) -> Receipt:
        """Return a request's receipt. Raises `NotYetError` until the source has obeyed."""
        relayed = self._relayed.get(request.request_id) or self._admit(request)
        if not relayed.is_obeyed:
            self._pursue(relayed)
            relayed.is_obeyed = True
        return Receipt(request_id=request.request_id, text=_done_text(relayed))

    def _pursue(self, relayed: _Relayed) -> None:
        """Return only once the source has obeyed, and the journal has the trajectory's end."""
        source = self._intake.sources.active_source
        if source is None or source.id != relayed.source_id or source.route is None:
            raise StnliveError("the source left before it answered. See whether it obeyed")
        beat = source.heartbeat
        if beat is None or beat.command_request != relayed.command.request_id:
            sockets.try_send(self._intake.socket, [source.route, *codec.encode(relayed.command)])
            raise NotYetError("the source has not answered")
        if beat.command_error is not None:
            raise StnliveError(beat.command_error)
        if relayed.ends is not None and relayed.ends.end is None and source.seq < beat.made_seq:
            raise NotYetError("the source has obeyed, but its last signal is still on its way")

    def _admit(self, request: SourceRequest) -> _Relayed:
        """Check a new request, and remember it as the command for the present source."""
        source = self._intake.sources.active_source
        beat = source.heartbeat if source else None
        # After a restart only the source knows that it has obeyed.
        is_answered = beat is not None and beat.command_request == request.request_id
        if not is_answered:
            self._check_case(request)
            self._check_is_news(request)
            self._check_trajectory(request)
        source = self._obeying_source(may_wait=not request.ask)
        command = _command_of(request, source.seq)
        ends = None if is_answered or command.verb == "record" else self._recording()
        if len(self._relayed) >= REMEMBERED:
            del self._relayed[next(iter(self._relayed))]
        relayed = self._relayed[request.request_id] = _Relayed(command, source.id, ends)
        return relayed

    def _trajectory(self, number: int | None) -> LiveTrajectory | None:
        case = self._recorder.case
        return case.trajectory(number) if case else None

    def _recording(self) -> LiveTrajectory | None:
        return self._trajectory(None) if self._intake.is_recording else None

    def _check_case(self, request: SourceRequest) -> None:
        if request.case_id is None:
            return
        case = self._recorder.case
        if case is None or request.case_id != case.id:
            raise StnliveError("it is meant for another case than the one being recorded")
        if isinstance(request, EndTrajectory) and self._recorder.cases.status == UNCONFIRMED:
            # It would hold up what may be the next patient's source.
            raise StnliveError("a new source has connected, which is not recording that case")

    def _check_is_news(self, request: SourceRequest) -> None:
        """Refuse the second half of a double tap, which would end or hold up the next side."""
        if isinstance(request, NextTrajectory):
            recording = self._recording()
            if recording and recording.start.trajectory == _name_of(request):
                raise AlreadySoError(f"{recording.start.trajectory} is being recorded already")
        elif isinstance(request, EndTrajectory) and request.descent is not None:
            seen = self._trajectory(request.descent)
            if seen and seen.end is not None:
                raise AlreadySoError(f"{seen.start.trajectory} has ended already")

    def _check_trajectory(self, request: SourceRequest) -> None:
        latest = self._trajectory(None)
        saw_another = request.descent not in (None, latest.number if latest else None)
        saw_no_case = request.ask and request.case_id is None
        if saw_another or (saw_no_case and self._recording()):
            now = f": the latest is {latest.start.trajectory}" if latest else ""
            raise StnliveError(f"it is meant for another trajectory{now}")

    def _obeying_source(self, may_wait: bool) -> ActiveSource:
        """Return the source. A program `may_wait` for one that is still starting."""
        source = self._intake.sources.active_source
        if source is None or source.silent:
            raise NotYetError(NO_SOURCE) if may_wait else StnliveError(NO_SOURCE)
        if source.heartbeat is None:
            raise NotYetError(NO_SOURCE)
        if not source.heartbeat.takes_commands:
            raise StnliveError(CANNOT_OBEY)
        return source


def _command_of(request: SourceRequest, seq: int) -> Command:
    if isinstance(request, EndTrajectory):
        return Command(request_id=request.request_id, verb="end", seq=seq)
    if not isinstance(request, NextTrajectory):
        return Command(request_id=request.request_id, verb="record", seq=seq)
    return Command(request_id=request.request_id, verb="next", name=_name_of(request), seq=seq)


def _name_of(request: NextTrajectory) -> str | None:
    name = request.name and request.name.strip()
    if name is not None and not (name and name.isprintable()):
        raise StnliveError("a trajectory's name needs printable characters, and no others")
    return name


def _done_text(relayed: _Relayed) -> str:
    ended = f"{relayed.ends.start.trajectory} has ended. " if relayed.ends else ""
    follows = {
        "next": f"{relayed.command.name or 'The next trajectory'} begins when the drive advances",
        "end": "Nothing is recorded until the next trajectory is asked for",
        "record": "Recording at this depth",
    }
    return ended + follows[relayed.command.verb]
