"""The centre of the service: one loop that binds every socket, and blocks on none."""

import contextlib
import math
import time
from collections.abc import Callable, Sequence

import zmq

from stnlive.core.errors import StnliveError
from stnlive.journal.folder import DataFolder
from stnlive.protocol import codec, sockets
from stnlive.protocol.edits import REQUESTS
from stnlive.protocol.link import Port
from stnlive.protocol.published import PRESENT, UNCONFIRMED, Alarm, CaseHealth, Health
from stnlive.settings.theatre import Settings
from stnlive.streamer import alarms, shadow
from stnlive.streamer.authenticator import WRITER, Authenticator
from stnlive.streamer.case_keeper import uptime_s
from stnlive.streamer.depth_relay import SET_DEPTH, relay_depth
from stnlive.streamer.detector_dispatcher import DetectorDispatcher
from stnlive.streamer.edit_handler import EditHandler
from stnlive.streamer.intake import Intake
from stnlive.streamer.live_case import LiveCase
from stnlive.streamer.node_registry import NodeRegistry
from stnlive.streamer.publisher import Publisher
from stnlive.streamer.recorder import Recorder
from stnlive.streamer.refusals import RefusalLog
from stnlive.streamer.signal_server import SIGNAL_REQUESTS, SignalServer
from stnlive.streamer.worker_dispatcher import WorkerDispatcher

TICK_S = 0.25
TICKS_PER_SECOND = 4
BACKLOG_WAIT_S = 0.002
"""The interval at which unsent work is retried, in s.

A ROUTER socket cannot signal when one peer's queue has room again.
"""
_SOCKETS = {
    Port.SOURCE: (zmq.ROUTER, 64),
    Port.PUBLISH: (zmq.XPUB, 1_000),
    Port.SNAPSHOT: (zmq.ROUTER, 2),
    Port.NODES: (zmq.ROUTER, 64),
}
"""The kind of each port's socket, and the number of messages that it queues for one peer."""


def run(
    settings: Settings,
    expected: Sequence[str],
    ready: Callable[[], None],
    alive: Callable[[], None],
    stopping: Callable[[], bool],
) -> None:
    """Serve until `stopping()`. `expected` names the nodes whose absence is an alarm."""
    with contextlib.ExitStack() as stack:
        context: sockets.Context = zmq.Context()
        stack.callback(context.destroy)
        refusals = RefusalLog()
        authenticator = Authenticator(context, settings.keys, refusals)
        bound = {
            port: stack.enter_context(sockets.bind(context, kind, settings.link, port, queue))
            for port, (kind, queue) in _SOCKETS.items()
        }
        folder = stack.enter_context(contextlib.closing(DataFolder(settings.data_dir)))
        recorder = Recorder(
            folder,
            settings.detector,
            settings.service.engine,
            settings.setup,
            settings.service.shadow,
            settings.lead,
        )
        stack.callback(lambda: recorder.close(on_purpose=stopping()))
        streamer = _Streamer(settings, expected, bound, authenticator, folder, recorder, refusals)
        ready()
        while not stopping():
            streamer.turn()
            alive()
    lost_s = recorder.cases.lost_s
    if lost_s:
        raise StnliveError(
            f"{lost_s:.1f} s of signal could not be stored in the journal. It is lost, "
            "unless its source is still running and the service is started again"
        )


class _Streamer:
    def __init__(
        self,
        settings: Settings,
        expected: Sequence[str],
        bound: dict[Port, sockets.Socket],
        authenticator: Authenticator,
        folder: DataFolder,
        recorder: Recorder,
        refusals: RefusalLog,
    ) -> None:
        self._engine = settings.service.engine
        self._default_target = settings.service.target
        self._usual_shadow = settings.service.shadow
        self._given = settings.detector, settings.setup
        """The settings that the next case will begin with."""
        self._authenticator = authenticator
        self._folder = folder
        self._recorder = recorder
        self._cases = recorder.cases
        self._refusals = refusals
        self._signal = SignalServer(bound[Port.SNAPSHOT], recorder, refusals)
        self._intake = Intake(bound[Port.SOURCE], recorder, refusals, self._signal.forward)
        self._registry = NodeRegistry(bound[Port.NODES], settings, expected, refusals)
        self._publisher = Publisher(bound[Port.PUBLISH], bound[Port.SNAPSHOT], refusals)
        self._edits = EditHandler(recorder, self._intake, settings)
        self._poller = zmq.Poller()
        for socket in (authenticator.socket, *bound.values()):
            self._poller.register(socket, zmq.POLLIN)
        self._case: LiveCase | None = None
        """The case on show."""
        self._dispatchers: tuple[WorkerDispatcher, DetectorDispatcher] | None = None
        self._backlogged = False
        self._tick_at = 0.0
        self._ticks = 0
        self._free_mb: float | None = None
        self._closed: CaseHealth | None = None
        self._unclosed: tuple[int, ...] = ()
        self._look_at_folder()
        self._outline: tuple[object, ...] = ()
        self._reported: tuple[object, ...] = ()
        self._follow_case()
        self._report(always=True)

    def turn(self) -> None:
        """Wait for a message or the next due time, and do all the work that is then ready."""
        reading_at = math.inf
        if self._dispatchers is not None:
            worker_dispatcher, _ = self._dispatchers
            reading_at = worker_dispatcher.reading_at
        due_at = min(self._tick_at, reading_at)
        wait_s = BACKLOG_WAIT_S if self._backlogged else due_at - time.monotonic()
        readable = dict(self._poller.poll(sockets.milliseconds(wait_s)))
        if self._authenticator.socket in readable:
            self._authenticator.answer()
        if self._registry.socket in readable:
            self._take_answers()
        if self._intake.socket in readable:
            self._intake.read()
        self._cases.check_closing()
        self._follow_case()
        if time.monotonic() >= self._tick_at:
            self._tick()
        self._backlogged = False
        if self._dispatchers is not None:
            worker_dispatcher, detector_dispatcher = self._dispatchers
            detector_has_more = detector_dispatcher.advance(worker_dispatcher.provisional_summaries)
            worker_has_more = worker_dispatcher.advance()
            self._backlogged = detector_has_more or worker_has_more
        self._intake.acknowledge()
        self._publisher.position(self._intake.position, self._tip_shift_mm())
        greet = self._publisher.updates in readable and self._publisher.has_new_subscriber()
        if greet or self._outline_changed():
            self._report(always=greet)
        if self._publisher.snapshots in readable:
            self._answer_display()

    def _tip_shift_mm(self) -> float:
        """Return the correction of the tip's depth: that of the latest state which was shown."""
        latest = self._case.trajectory(None) if self._case else None
        is_of_another_case = self._intake.position is not None and not self._cases.is_implied
        return 0.0 if latest is None or is_of_another_case else latest.shown_shift_mm

    def _answer_display(self) -> None:
        """Answer one request in a turn, so that a crowd of displays cannot hold up an estimate."""
        socket = self._publisher.snapshots
        try:
            parts = socket.recv_multipart(zmq.NOBLOCK, copy=False)
        except zmq.Again:
            return
        route, *frames = (part.bytes for part in parts)
        if frames[0] in REQUESTS or frames[0] == SET_DEPTH:
            may_write = parts[1].get("User-Id") == WRITER
            if frames[0] == SET_DEPTH:
                shift_mm = self._tip_shift_mm() if self._intake.is_recording else 0.0
                receipt = relay_depth(frames, may_write, self._intake, shift_mm)
            else:
                receipt = self._edits.take(frames, may_write)
            # The source and the displays learn of a closed case no later than the writer does.
            self._intake.acknowledge()
            self._follow_case()
            self._publisher.show_revealed()
            sockets.try_send(socket, [route, *codec.encode(receipt)])
            self._backlogged = True
        elif frames[0] in SIGNAL_REQUESTS:
            self._signal.answer(route, frames)
        else:
            self._report()
            self._publisher.answer_snapshot_request(route, frames)

    def _take_answers(self) -> None:
        for node, answer in self._registry.read():
            if self._dispatchers is not None:
                worker_dispatcher, detector_dispatcher = self._dispatchers
                if node.role == "worker":
                    worker_dispatcher.take(node, answer)
                else:
                    detector_dispatcher.take(node, answer)

    def _follow_case(self) -> None:
        """Switch to the case on show.

        All work on the last case is dropped, since it could be mistaken for the new one's.
        """
        case = self._cases.shown
        if case is self._case:
            return
        self._case = case
        self._dispatchers = None
        if case is not None and self._usual_shadow and self._cases.status == PRESENT:
            shadow.begin_late(case)
        self._publisher.show(case)
        self._look_at_folder()
        if case is not None:
            self._dispatchers = (
                WorkerDispatcher(case, self._registry, self._publisher, self._engine),
                DetectorDispatcher(case, self._registry, self._publisher),
            )

    def _tick(self) -> None:
        self._tick_at = time.monotonic() + TICK_S
        self._ticks += 1
        self._registry.check()
        self._cases.check()
        self._follow_case()
        is_whole_second = self._ticks % TICKS_PER_SECOND == 0
        if is_whole_second:
            self._look_at_folder()
        self._report(always=is_whole_second)

    def _look_at_folder(self) -> None:
        self._free_mb = self._folder.free_mb()
        self._closed = self._cases.closed_health()
        self._unclosed = () if self._intake.is_recording else self._cases.unclosed()

    def _outline_changed(self) -> bool:
        """Return whether the health changed in a way that must be published at once.

        This is cheap.
        """
        active_source = self._intake.sources.active_source
        source_outline = None
        if active_source is not None:
            state = active_source.heartbeat.state if active_source.heartbeat else None
            source_outline = (active_source.id, active_source.started, state)
        outline = (
            source_outline,
            self._case,
            self._case and (self._case.validator.descent, self._recorder.in_trajectory),
            self._cases.status,
            self._cases.case_index.contents.next_target,
            self._registry.of("worker"),
            self._registry.of("detector"),
        )
        changed = outline != self._outline
        self._outline = outline
        return changed

    def _report(self, always: bool = False) -> None:
        """Publish the service's health if it has changed, or in any case if `always`."""
        case = self._case
        sources = self._intake.sources
        source = sources.health()
        nodes = self._registry.health()
        lag_s = 0.0 if case is None else case.lag_s()
        shown = self._cases.health()
        raised = (
            *alarms.of_source(
                source, sources.active_source, self._recorder.in_trajectory, self._intake.busy
            ),
            *alarms.of_nodes(nodes),
            *(() if case is None else alarms.of_analysis(case, lag_s)),
            *alarms.of_disk(case, self._free_mb),
            *(() if case is None else alarms.of_journal(case)),
            *(() if case is None else alarms.of_patient(case, self._cases.status)),
            *(() if case is None else alarms.of_depths(case, source)),
            *(() if case is None else alarms.of_settings(case, *self._given)),
            *alarms.of_refusals(self._refusals),
        )
        self._log_faults(raised)
        next_target = self._cases.case_index.contents.next_target
        of_cases = shown, self._closed, self._unclosed, next_target
        reported = source, nodes, raised, self._refusals.count, of_cases
        if always or reported != self._reported:
            self._reported = reported
            health = Health(
                source=source,
                nodes=nodes,
                lag_s=lag_s,
                disk_free_mb=self._free_mb,
                refused=self._refusals.count,
                alarms=raised,
                case=shown,
                closed=self._closed,
                unclosed=self._unclosed,
                usual_target=self._default_target,
                next_target=next_target,
                usual_shadow=self._usual_shadow,
                uptime=() if case is None else case.fault_log.published(),
            )
            self._publisher.health(health)

    def _log_faults(self, raised: Sequence[Alarm]) -> None:
        """Time the case on show, for as long as it may be that of the patient on the table."""
        case = self._case
        if case is None:
            return
        status = self._cases.status
        may_resume = status == UNCONFIRMED and self._recorder.in_trajectory
        if case.trajectories and not case.closed and (status == PRESENT or may_resume):
            is_recording = self._intake.is_recording
            case.fault_log.note(case.present_period(), raised, is_recording, uptime_s())
        else:
            case.fault_log.pause()
