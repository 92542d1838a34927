"""The shared parts of the service's benchmarks: a trajectory, a source, and subscribers."""

import asyncio
import contextlib
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.synchronize import Event as Flag
from pathlib import Path
from unittest import mock

import aiohttp
import numpy as np
import zmq

from benchmarks.data import CHUNK_S, LFP_RATE_HZ, RATE_HZ, recorded, recorded_lfp
from benchmarks.subscriber import STATE, note_states
from stnlive.protocol import codec, sockets
from stnlive.protocol.acquisition import Chunk, Electrode, Event, SiteEnd, SiteStart
from stnlive.protocol.link import Link, Port
from stnlive.protocol.published import SnapshotRequest
from stnlive.protocol.source import Source
from stnlive.recordings.trajectory import Site, SiteSignal, Stream, Stretch, Trajectory, events
from tests.support.service import TIMEOUT_S, Service

SITE_S = (3.5, 4.5)
"""The range of a site's length, in s.

Lengths vary, so that sites end at every phase of the once-a-second readings.
"""


def descent(sites: int = 100, electrodes: int = 5, lfp: bool = True) -> Trajectory:
    """Return a trajectory of excerpts of real recordings: quiet, then active, then quiet."""
    tracks = tuple(Electrode(id=number, name=f"E{number}") for number in range(1, electrodes + 1))
    quiet = recorded("two-electrodes", SITE_S[1]) + recorded("pallidal-track", SITE_S[1])
    active = recorded("near-target", SITE_S[1])
    potentials = {name: recorded_lfp("two-electrodes", name) for name in ("lfp", "macro_lfp")}

    def stream(rng: np.random.Generator, name: str, seconds: float) -> Stream:
        chosen = (
            potentials[name][at] for at in rng.integers(len(potentials[name]), size=electrodes)
        )
        runs = [
            Stretch(electrode.id, whole.samples[: round(seconds * LFP_RATE_HZ)], whole.uv_per_count)
            for electrode, whole in zip(tracks, chosen, strict=True)
        ]
        return Stream(name, LFP_RATE_HZ, runs)

    def load(index: int, depth_mm: float) -> list[Stretch]:
        rng = np.random.default_rng(index)
        length = round(rng.uniform(*SITE_S) * RATE_HZ)
        pool = active if abs(depth_mm) < 2.5 else quiet
        runs = []
        for electrode in tracks:
            whole = pool[rng.integers(len(pool))]
            first = rng.integers(len(whole.samples) - length)
            samples = whole.samples[first : first + length]
            runs.append(Stretch(electrode.id, samples, whole.uv_per_count))
        streams = [stream(rng, name, length / RATE_HZ) for name in potentials if lfp]
        return SiteSignal(runs, streams)

    depths_mm = np.linspace(10, -5, sites).round(3).tolist()
    stops = [Site(depth, partial(load, index, depth)) for index, depth in enumerate(depths_mm)]
    return Trajectory("LT1", RATE_HZ, tracks, stops)


def by_site(trajectory: Trajectory, case_id: str) -> Iterator[list[Event]]:
    """Yield the events of each site.

    The trajectory's start goes with its first site, and its end comes last, alone.
    """
    batch: list[Event] = []
    for event in events(trajectory, case_id, CHUNK_S):
        batch.append(event)
        if isinstance(event, SiteEnd):
            yield batch
            batch = []
    yield batch


def send_fast(source: Source, batch: Sequence[Event]) -> None:
    for event in batch:
        source.pump()
        while source.congested:
            source.pump(0.1)
        source.send(event)


def send_live(source: Source, batch: Sequence[Event]) -> float:
    """Send a site in real time, and return the time at which its last sample was recorded."""
    began_at = due_at = time.monotonic()
    for event in batch:
        if isinstance(event, SiteStart):
            source.report("recording", depth_mm=event.depth_mm)
        elif isinstance(event, Chunk):
            due_at = began_at + (event.first_sample + event.samples.shape[1]) / RATE_HZ
            while (left_s := due_at - time.monotonic()) > 0.001:
                source.pump(left_s - 0.001)
            time.sleep(max(left_s, 0))
        source.send(event)
    return due_at


@contextlib.contextmanager
def service(start: bool = True) -> Iterator[Service]:
    """Run `stnlive serve` with its default settings, but for ports and a temporary data folder."""
    with (
        tempfile.TemporaryDirectory(prefix="stnlive-benchmark-") as folder,
        contextlib.closing(Service(Path(folder))) as running,
    ):
        yield running.start() if start else running


class Subscriber:
    """The typed client in a process of its own, which notes when it has each state decoded."""

    def __init__(self, link: Link, release: Path | None = None) -> None:
        """`release` is a folder with another stnlive, whose client is then used."""
        self._link = link
        self._import_path = [str(release), *sys.path] if release else sys.path
        self._arrivals: dict[tuple[str, int, int], float] = {}

    def __enter__(self) -> "Subscriber":
        self._stack = contextlib.ExitStack()
        # A spawned process takes over its parent's import path.
        with mock.patch.object(sys, "path", self._import_path):
            self._pipe = self._stack.enter_context(_child(note_states, self._link))
        self._pipe.recv()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def arrival(self, source: Source, sites: int, descent: int = 1, kind: str = STATE) -> float:
        """Pump the source until a message with so many sites has come, and return when it came."""
        deadline = time.monotonic() + TIMEOUT_S
        while (kind, descent, sites) not in self._arrivals:
            if time.monotonic() > deadline:
                raise TimeoutError(f"no estimate came for site {sites}")
            source.pump()
            if self._pipe.poll(0.02):
                key, arrived_at = self._pipe.recv()
                self._arrivals.setdefault(key, arrived_at)
        return self._arrivals[kind, descent, sites]


def crowd(running: Service, displays: int) -> contextlib.AbstractContextManager[Connection]:
    """Start so many ZeroMQ subscribers and as many viewers of the page, which read and discard.

    The subscribers ask for their snapshots all at once. The pipe gives the seconds that took.
    """
    return _child(_crowd, running.link, running.url, displays)


def listener(running: Service, electrode: str) -> contextlib.AbstractContextManager[Connection]:
    """Start a viewer who listens to one electrode, and discards what comes."""
    return _child(_listen, running.url, electrode)


def _listen(pipe: Connection, stop: Flag, url: str, electrode: str) -> None:
    async def run() -> None:
        async with (
            aiohttp.ClientSession() as session,
            session.ws_connect(f"{url}listen", params={"electrode": electrode}) as socket,
        ):
            pipe.send(None)
            while not stop.is_set():
                with contextlib.suppress(TimeoutError):
                    await socket.receive(timeout=0.5)

    asyncio.run(run())


@contextlib.contextmanager
def _child(target: object, *arguments: object) -> Iterator[Connection]:
    """Run a child process until the block ends. Its first message says that it is connected."""
    context = multiprocessing.get_context("spawn")
    (ours, theirs), stop = context.Pipe(), context.Event()
    process = context.Process(target=target, args=(theirs, stop, *arguments), daemon=True)
    process.start()
    try:
        if not ours.poll(TIMEOUT_S):
            raise TimeoutError("a subscriber did not connect")
        yield ours
    finally:
        stop.set()
        process.join(5)
        process.kill()


def _crowd(pipe: Connection, stop: Flag, link: Link, url: str, displays: int) -> None:
    async def view(socket: aiohttp.ClientWebSocketResponse) -> None:
        async for _ in socket:
            pass

    async def run(subscribers: list[sockets.Socket], joining_s: float) -> None:
        async with aiohttp.ClientSession(headers={"Origin": url.rstrip("/")}) as session:
            pages = [await session.ws_connect(f"{url}feed") for _ in range(displays)]
            viewing = [asyncio.create_task(view(page)) for page in pages]
            pipe.send(joining_s)
            while not stop.is_set():
                for subscriber in subscribers:
                    list(sockets.waiting(subscriber, 1_000))
                await asyncio.sleep(0.25)
            for task in viewing:
                task.cancel()

    context = zmq.Context()
    subscribers = [
        sockets.connect(context, zmq.SUB, link, Port.PUBLISH, 1_000) for _ in range(displays)
    ]
    for subscriber in subscribers:
        subscriber.subscribe(b"")
    askers = [sockets.connect(context, zmq.DEALER, link, Port.SNAPSHOT, 2) for _ in subscribers]
    began_at = time.monotonic()
    for subscriber, asker in zip(subscribers, askers, strict=True):
        subscriber.poll()
        asker.send_multipart(codec.encode(SnapshotRequest()))
    for asker in askers:
        asker.recv_multipart()
    asyncio.run(run(subscribers, time.monotonic() - began_at))
    context.destroy()
