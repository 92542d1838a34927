"""A source for any acquisition system."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Self

from numpy.typing import ArrayLike

from stnlive.api import checks
from stnlive.api.live_checks import LiveCheck, Rows
from stnlive.protocol.acquisition import SiteEnd, TrajectoryEnd, TrajectoryStart
from stnlive.protocol.errors import StnliveError
from stnlive.protocol.link import Link
from stnlive.protocol.source import Source


class Feed:
    """A source that sends one case to the service from a program of your own.

    Once the team has closed that case, its next trajectory begins another.
    Use it from one thread, and call `push` or `idle` at least twice a second.
    """

    def __init__(self, link: Link | None = None, patience_s: float = 30.0) -> None:
        """On leaving its `with` block, it waits up to `patience_s` for all to be stored."""
        self._source = Source(link)
        self._patience_s = patience_s
        self._case_id = secrets.token_hex(8)
        self._start: TrajectoryStart | None = None
        self._check = LiveCheck(0)
        self._next_sample: int | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with self._source as source:
            if failure is None:
                source.report("idle")
            source.store(self._patience_s)
            if failure is None:
                source.check_stored()
            if source.refused and failure is None:
                raise StnliveError(f"the service refused {source.refused} events: see the log")

    @contextmanager
    def trajectory(self, name: str, rate_hz: float, electrodes: Sequence[str]) -> Iterator[None]:
        """One trajectory. An exception inside marks it as interrupted."""
        if self._start is not None:
            raise StnliveError("a trajectory is open already")
        self._source.pump()
        if self._source.is_closed(self._case_id):
            self._case_id = secrets.token_hex(8)
        self._start = checks.trajectory_start(self._case_id, name, rate_hz, electrodes)
        self._check = LiveCheck(self._start.rate_hz)
        self._source.send(self._start)
        interrupted = True
        try:
            yield
            interrupted = False
        finally:
            self._start = None
            self._source.send(TrajectoryEnd(interrupted=interrupted))
            self._source.report("idle")

    @contextmanager
    def site(self, depth_mm: float) -> Iterator[None]:
        """One stop of the drive. An exception inside marks its signal as incomplete."""
        if self._start is None or self._next_sample is not None:
            raise StnliveError("a site needs an open trajectory, and no other open site")
        site = checks.site_start(depth_mm)
        self._check.begin_site(depth_mm := site.depth_mm)
        self._source.send(site)
        self._source.report("recording", depth_mm=depth_mm)
        self._next_sample, signal_lost = 0, True
        try:
            yield
            signal_lost = False
        finally:
            self._send(self._check.interrupt())
            self._next_sample = None
            self._source.send(SiteEnd(signal_lost=signal_lost))
            self._source.report("moving", depth_mm=depth_mm)

    def push(self, samples_uv: ArrayLike, missed_samples: int = 0) -> None:
        """Samples in µV, a row for each electrode. It never waits for the service.

        `missed_samples` were lost just before these. The site is then flagged, and not joined up.
        """
        if self._start is None or self._next_sample is None:
            raise StnliveError("samples need an open site")
        if missed_samples < 0:
            raise StnliveError(f"missed_samples cannot be negative, and is {missed_samples}")
        rows = checks.as_rows(samples_uv, len(self._start.electrodes))
        if missed_samples:
            self._send(self._check.interrupt())
            self._next_sample += missed_samples
        self._send(self._check.take(rows))
        self._source.pump()

    def idle(self) -> None:
        """Keeps the link alive while there is nothing to push. Displays turn stale otherwise."""
        self._source.pump()

    def _send(self, parts: list[Rows]) -> None:
        if self._start is None or self._next_sample is None:
            return
        for rows in parts:
            for chunk in checks.chunks(rows, self._next_sample, self._start.rate_hz):
                self._source.send(chunk)
            self._next_sample += rows.shape[1]
