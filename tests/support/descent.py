"""A source that descends when told to, and meanwhile keeps recording where it stands."""

import dataclasses
import functools
import queue
import threading
import time

from stnlive.protocol.acquisition import Chunk, SiteEnd, SiteStart, TrajectoryEnd
from stnlive.protocol.source import Source
from stnlive.recordings.trajectory import events
from stnlive.simulators.patient import demo_surgery


def spike_band_only(trajectory):
    """Field potentials move no border, and take as long as all the rest."""

    def without_streams(site):
        return dataclasses.replace(site, load=functools.cache(lambda: list(site.load())))

    return dataclasses.replace(trajectory, sites=list(map(without_streams, trajectory.sites)))


def short_descent():
    """Two electrodes through a clear STN, in few enough samples for a quick test."""
    left, _ = demo_surgery(electrodes=2, rate_hz=12_000, site_s=2.0)
    return dataclasses.replace(left, sites=left.sites[::2])


class Drive:
    def __init__(self, link, trajectories, case_id="case"):
        self.cable_in = True
        """Set it to False, and the source falls silent without taking leave."""
        self._link = link
        self._one_only = False
        self._events = (e for t in trajectories for e in events(t, case_id))
        self._orders = queue.SimpleQueue()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()

    def descend_to(self, depth_mm):
        """On to the next site at or below this depth, which stays open. It does not wait."""
        self._orders.put(depth_mm)

    def finish(self, one_only=False):
        """On to the end of the last trajectory, or only of the present one."""
        self._one_only = one_only
        self._orders.put(float("-inf"))

    def _run(self):
        with Source(self._link, kind="synthetic") as source:
            for event in self._schedule():
                while not self._closing.is_set():
                    if not self.cable_in:
                        self._closing.wait(0.02)
                        continue
                    source.pump(0.02 if event is None or source.congested else 0)
                    if event is None or not source.congested:
                        break
                if self._closing.is_set():
                    return
                if isinstance(event, SiteStart):
                    source.report("recording", depth_mm=event.depth_mm)
                elif isinstance(event, TrajectoryEnd):
                    source.report("idle")
                if event is not None:
                    source.send(event)

    def _schedule(self):
        """Events, and None while there is nothing to send."""
        goal_mm = yield from self._await_order([])
        for event in self._events:
            if isinstance(event, SiteStart):
                depth_mm, chunks = event.depth_mm, []
            elif isinstance(event, Chunk):
                chunks.append(event)
            elif isinstance(event, SiteEnd) and depth_mm <= goal_mm:
                goal_mm = yield from self._await_order(chunks)
            yield event
            if isinstance(event, TrajectoryEnd) and self._one_only:
                self._one_only = False
                goal_mm = yield from self._await_order([])
        while True:
            yield None

    def _await_order(self, chunks):
        """Plays the open site's chunks round and round, in real time, until told to go on."""
        end = chunks[-1].first_sample + chunks[-1].samples.shape[1] if chunks else 0
        due_at, played = time.monotonic(), 0
        while self._orders.empty():
            if not chunks or time.monotonic() < due_at:
                yield None
                continue
            chunk = chunks[played % len(chunks)]
            yield chunk.model_copy(update={"first_sample": end})
            length = chunk.samples.shape[1]
            end, due_at, played = end + length, due_at + length / chunk.rate_hz, played + 1
        return self._orders.get()
