"""The whole service in this process and with no socket: real journals, workers and detector."""

import itertools
import secrets
from collections import deque
from types import SimpleNamespace

from stnlive.detection.node import DetectorHandler
from stnlive.journal.folder import DataFolder
from stnlive.journal.states import STATE
from stnlive.protocol import codec
from stnlive.protocol.annotation import Annotation
from stnlive.protocol.base import Message
from stnlive.protocol.edits import Annotate
from stnlive.protocol.published import TrajectoryState
from stnlive.protocol.work import Reset
from stnlive.settings.theatre import Settings
from stnlive.streamer import alarms
from stnlive.streamer.detector_dispatcher import DetectorDispatcher
from stnlive.streamer.edit_handler import EditHandler
from stnlive.streamer.rate_limiter import RateLimiter
from stnlive.streamer.recorder import Recorder
from stnlive.streamer.worker_dispatcher import WorkerDispatcher
from stnlive.workers.node import WorkerHandler


class _Node:
    lost = False
    session = None

    def __init__(self, handler):
        self.handler = handler


class Room:
    """It stands in for the dispatchers' registry of nodes and for their publisher."""

    def __init__(self, data_dir):
        self.data_dir = data_dir
        self.recorder = None
        self.published = []
        self._seqs = itertools.count(1)

    def start(self, **tables):
        """Starts, or stops and starts again, with these tables of settings."""
        self.stop()
        self.settings = settings = Settings.model_validate(tables)
        self._folder = DataFolder(self.data_dir)
        self.recorder = Recorder(
            self._folder, settings.detector, "numba", settings.setup, settings.service.shadow
        )
        self._edits = EditHandler(self.recorder, SimpleNamespace(is_recording=False), settings)
        self._edits._rate = RateLimiter(10**6)
        reset = Reset(session="-", detector=settings.detector, engine="numba")
        handlers = WorkerHandler(reset), DetectorHandler(reset)
        self._nodes = {handler.ROLE: _Node(handler) for handler in handlers}
        self._answers = deque()
        self._case = None
        self.requests = 0
        """The number of messages that the nodes have had since the start."""
        self.settle()

    def stop(self):
        if self.recorder is not None:
            self.recorder.close(on_purpose=True)
            self._folder.close()
            self.recorder = None

    def record(self, events):
        for event in events:
            numbered = event.model_copy(update={"source_id": "source", "seq": next(self._seqs)})
            self.recorder.record(numbered, codec.encode(numbered))
        self.settle()

    def receipt(self, model, **fields):
        head = {"request_id": secrets.token_hex(8), "writer": "a"}
        frames = codec.encode(model(**head | fields))
        while (receipt := self._edits.take(frames, may_write=True)).retry:
            self.settle()
        self.settle()
        return receipt

    def ask(self, model, **fields):
        receipt = self.receipt(model, **fields)
        assert receipt.error is None, receipt.error
        return receipt

    def annotate(self, kind, descent=None, **fields):
        annotation = Annotation(kind=kind, **fields)
        case_id = self.recorder.cases.shown.id
        return self.ask(Annotate, annotation=annotation, case_id=case_id, descent=descent)

    def shown(self, descent=1):
        """The state that a display which joins now would get."""
        case = self.recorder.cases.shown
        frames = case.journal.read(case.trajectory(descent).state)
        return codec.decode(frames, {STATE: TrajectoryState})

    def alarms(self):
        given = self.settings.detector, self.settings.setup
        return {a.code: a.text for a in alarms.of_settings(self.recorder.cases.shown, *given)}

    def settle(self):
        """Does all the work that there is."""
        case = self.recorder.cases.shown
        if case is None:
            return
        if case is not self._case:
            self._case = case
            self._workers = WorkerDispatcher(case, self, self, "numba")
            self._detector = DetectorDispatcher(case, self, self)
        while any([self._detector.advance({}), self._workers.advance(), self._answers]):
            while self._answers:
                node, answer = self._answers.popleft()
                is_worker = node is self._nodes["worker"]
                (self._workers if is_worker else self._detector).take(node, answer)
        self.recorder.cases.check_closing()

    def of(self, role):
        return [self._nodes[role]]

    def send(self, node, request):
        if not isinstance(request, Message):
            request = codec.decode(request, node.handler.REQUESTS)
        self.requests += 1
        self._answers.extend((node, answer) for answer in node.handler.handle(request))
        return True

    def state(self, packed):
        self.published.append(codec.decode([STATE, packed], {STATE: TrajectoryState}))

    def forward(self, kind, packed):
        if kind == STATE:
            self.state(packed)
