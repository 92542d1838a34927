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
        case = self._recorder.case
        latest = case.trajectory(None) if case else None
        recording = latest if self._intake.is_recording else None
        source = self._intake.sources.active_source
        # After a restart only the source knows that it has obeyed.
        is_answered = (
            source and source.heartbeat and source.heartbeat.command_request == request.request_id
        )
        if is_answered:
            recording = None
        else:
            self._check_is_meant(request, latest, recording)
        source = self._obeying_source(may_wait=not request.ask)
        command = _command_of(request, source.seq)
        if len(self._relayed) >= REMEMBERED:
            del self._relayed[next(iter(self._relayed))]
        ends = None if command.verb == "record" else recording
        relayed = self._relayed[request.request_id] = _Relayed(command, source.id, ends)
        return relayed

    def _check_is_meant(
        self,
        request: SourceRequest,
        latest: LiveTrajectory | None,
        recording: LiveTrajectory | None,
    ) -> None:
        """Refuse a request that is of another case or trajectory than the source's, or a repeat."""
        case = self._recorder.case
        if request.case_id is not None and (case is None or request.case_id != case.id):
            raise StnliveError("it is meant for another case than the one being recorded")
        if (
            isinstance(request, NextTrajectory)
            and recording
            and request.name == recording.start.trajectory
        ):
            raise AlreadySoError(f"{request.name} is being recorded already")
        if isinstance(request, EndTrajectory) and case and request.descent is not None:
            seen = case.trajectory(request.descent)
            if seen is not None and seen.end is not None:
                raise AlreadySoError(f"{seen.start.trajectory} has ended already")
            if self._recorder.cases.status == UNCONFIRMED:
                raise StnliveError("a new source has connected, which is not recording that one")
        saw_another = request.descent is not None and (
            latest is None or request.descent != latest.number
        )
        saw_no_case = request.ask and request.case_id is None
        if saw_another or (saw_no_case and recording):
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
    name = request.name and request.name.strip()
    if name is not None and not (name and name.isprintable()):
        raise StnliveError("a trajectory's name needs printable characters, and no others")
    return Command(request_id=request.request_id, verb="next", name=name, seq=seq)


def _done_text(relayed: _Relayed) -> str:
    ended = f"{relayed.ends.start.trajectory} has ended. " if relayed.ends else ""
    follows = {
        "next": f"{relayed.command.name or 'The next trajectory'} begins when the drive advances",
        "end": "Nothing is recorded until the next trajectory is asked for",
        "record": "Recording at this depth",
    }
    return ended + follows[relayed.command.verb]
