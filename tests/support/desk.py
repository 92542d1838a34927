"""The streamer's record-keeping in this process: real journals and sources, but no analysis."""

import contextlib
import itertools
import secrets

import zmq

from stnlive.journal.folder import DataFolder
from stnlive.journal.messages import Progress
from stnlive.protocol import codec
from stnlive.protocol.acquisition import SiteEnd, SiteStart, TrajectoryEnd
from stnlive.protocol.annotation import Annotation
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.edits import Annotate
from stnlive.protocol.link import Link
from stnlive.protocol.source import Source
from stnlive.settings.theatre import Settings
from stnlive.streamer.edit_handler import EditHandler
from stnlive.streamer.intake import Intake
from stnlive.streamer.rate_limiter import RateLimiter
from stnlive.streamer.recorder import Recorder
from stnlive.streamer.refusals import RefusalLog
from tests.support import surgery
from tests.support.service import wait_until


class ReleasedSource(Source):
    """As that of 0.2.0, which never learns that a case is closed."""

    def _acknowledge(self, ack):
        super()._acknowledge(ack.model_copy(update={"closed_seq": 0, "closed_case_id": None}))


def trajectory(case_id="case", name="LT1", depths_mm=(5, 2, -3), scale=0.5):
    """`scale` marks the signal as one patient's."""
    chunk = surgery.chunk(uv_per_count=(scale, scale))
    sites = ([SiteStart(depth_mm=mm), chunk, SiteEnd()] for mm in depths_mm)
    return [surgery.start(case_id, name), *itertools.chain(*sites), TrajectoryEnd()]


class Desk:
    def __init__(self, data_dir):
        self.data_dir = data_dir
        self.source = None
        self._beats = itertools.count()
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.ROUTER)
        self._link = Link(port=self._socket.bind_to_random_port("tcp://127.0.0.1"))
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.source:
            self.source.close()
        self.stop()
        self._context.destroy(0)

    @property
    def cases(self):
        return self.recorder.cases

    def start(self):
        self._folder = DataFolder(self.data_dir)
        self.refusals = RefusalLog()
        self.recorder = Recorder(self._folder, DetectorConfig(), "numba")
        self.intake = Intake(self._socket, self.recorder, self.refusals, lambda *_: None)
        self._handler = EditHandler(self.recorder, self.intake, Settings())
        self._handler._rate = RateLimiter(10**6)

    def stop(self, on_purpose=False):
        self.recorder.close(on_purpose)
        self._folder.close()

    @contextlib.contextmanager
    def stopped(self, on_purpose=False):
        self.stop(on_purpose)
        yield
        self.start()
        self.settle()

    def restart(self, on_purpose=False):
        with self.stopped(on_purpose):
            pass

    def connect(self, kind=Source):
        self.leave()
        self.source = kind(self._link, "synthetic")
        self.settle()

    def leave(self):
        if self.source is not None:
            self.source.close()
            self.source = None
            wait_until(lambda: self.intake.read() or self.intake.sources.active_source is None)

    def send(self, events):
        if self.source is None:
            self.connect()
        for event in events:
            self.source.send(event)
        self.settle()

    def settle(self):
        """Until the source and the streamer agree, and all that has ended is final."""
        if self.source is not None:
            # The second heartbeat carries whatever the source learned from the first.
            for _ in range(2):
                self._exchange_heartbeat()
        case = self.cases.shown
        for ended in [t for t in case.unfinished if t.end] if case else ():
            final = Progress(descent=ended.number, sites=len(ended.sites), final=True, revision=1)
            case.store_state(ended, final, b"\x80", None)
        for revised in list(case.revised) if case else ():
            revised.shown_revision = revised.annotation_store.revision
            case.revised.remove(revised)
        self.cases.check_closing()
        self.cases.check()

    def _exchange_heartbeat(self):
        self.source.report("idle", detail := f"beat {next(self._beats)}")
        for _ in range(10_000):
            self.source.pump()
            self._socket.poll(1)
            self.intake.read()
            self.intake.acknowledge()
            active = self.intake.sources.active_source
            heard = active and active.heartbeat and active.heartbeat.detail == detail
            if heard and active.seq == self.source._outbox.last_seq:
                self.source.pump(0.05)
                return
        raise AssertionError("the source and the streamer never agreed")

    def ask(self, model, **fields):
        """The receipt of a change."""
        frames = codec.encode(model(**{"request_id": secrets.token_hex(8), **fields}))
        while (receipt := self._handler.take(frames, may_write=True)).retry:
            if self.cases.returning:
                break
            self.settle()
        self.intake.acknowledge()
        return receipt

    def annotate(self, kind, writer=None, **fields):
        head = {name: fields.pop(name) for name in Annotate.model_fields if name in fields}
        return self.ask(Annotate, writer=writer, annotation=Annotation(kind=kind, **fields), **head)

    def in_force(self, descent=1):
        return self.cases.shown.trajectory(descent).annotation_store.annotations()

    def journals(self):
        return sorted(self.data_dir.glob("*.stnj"))
