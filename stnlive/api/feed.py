"""A source for any acquisition system."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Self

from numpy.typing import ArrayLike

from stnlive.api import checks
from stnlive.api.live_checks import LiveCheck, Rows
from stnlive.api.live_streams import LiveStreams
from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.protocol.acquisition import SiteEnd, StreamName, TrajectoryEnd, TrajectoryStart
from stnlive.protocol.link import Link
from stnlive.protocol.source import Source

_STREAMS: dict[str, StreamName] = {"micro": "lfp", "macro": "macro_lfp"}


class Feed:
    """A source that sends one case to the service from a program of your own.

    Use it in a `with` block, from one thread, and call `push` or `idle` at least twice a second.
    Leaving the block waits until everything is in the journal. Once the team has closed the case,
    the next trajectory begins another.

    Parameters
    ----------
    link : Link, optional
        The service's address and keys. The default is the service on this machine.
    patience_s : float, default 30.0
        The longest wait for everything to be stored, in s, on leaving the `with` block.

    Raises
    ------
    StnliveError
        If the address is invalid, a key file cannot be read, or another host is named without keys.
        On leaving the `with` block: if not everything was stored within `patience_s`, if signal was
        lost, or if the service refused an event.
    """

    def __init__(self, link: Link | None = None, patience_s: float = 30.0) -> None:
        self._source = Source(link)
        self._patience_s = patience_s
        self._case_id = secrets.token_hex(8)
        self._start: TrajectoryStart | None = None
        self._check = LiveCheck(0)
        self._streams = LiveStreams(0, 0)
        self._pushed = 0
        """The number of samples at the open site so far, those that were missed included."""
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
        """Open a trajectory for the length of a `with` block.

        An exception inside the block marks the trajectory as interrupted.

        Parameters
        ----------
        name : str
            The trajectory's name, such as "LT1", in 1 to 64 characters. Names go into the journal,
            so keep the patient's out of them.
        rate_hz : float
            The sampling rate in Hz, from 12,000 to 100,000.
        electrodes : sequence of str, shape (n_electrodes,)
            The names of one to five electrodes, all different, in the order of `push`'s rows.

        Yields
        ------
        None
            Nothing. The trajectory is open inside the block.

        Raises
        ------
        StnliveError
            If a trajectory is open already, an argument is out of range, or the service has turned
            this source away.
        """
        if self._start is not None:
            raise StnliveError("a trajectory is open already")
        self._source.pump()
        if self._source.is_closed(self._case_id):
            self._case_id = secrets.token_hex(8)
        self._start = checks.trajectory_start(self._case_id, name, rate_hz, electrodes)
        self._check = LiveCheck(self._start.rate_hz)
        self._streams = LiveStreams(self._start.rate_hz, len(self._start.electrodes))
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
        """Open a site, one stop of the drive, for the length of a `with` block.

        An exception inside the block marks the site's signal as incomplete.

        Parameters
        ----------
        depth_mm : float
            The depth in mm, positive above the target, from -100 to 100.

        Yields
        ------
        None
            Nothing. The site is open inside the block.

        Raises
        ------
        StnliveError
            If no trajectory is open, another site is open, the depth is out of range, or the depths
            so far show that their sign is wrong.
        """
        if self._start is None or self._next_sample is not None:
            raise StnliveError("a site needs an open trajectory, and no other open site")
        site = checks.site_start(depth_mm)
        depth_mm = site.depth_mm
        self._check.begin_site(depth_mm)
        self._source.send(site)
        self._source.report("recording", depth_mm=depth_mm)
        self._next_sample = 0
        self._pushed = 0
        signal_lost = True
        try:
            yield
            signal_lost = False
        finally:
            self._send(self._check.interrupt())
            self._send_streams(at_end=True)
            self._next_sample = None
            self._source.send(SiteEnd(signal_lost=signal_lost))
            self._source.report("moving", depth_mm=depth_mm)

    def push(self, samples_uv: ArrayLike, missed_samples: int = 0) -> None:
        """Send the next samples of the open site, without waiting for the service.

        Parameters
        ----------
        samples_uv : array_like, shape (n_electrodes, n_samples)
            The samples in µV, with a row for each electrode. One electrode's may have shape
            (n_samples,). An LFP is filtered out, and kept as a stream of its own.
        missed_samples : int, default 0
            The number of samples of each electrode that were lost just before these. The site is
            then flagged, and its signal is not joined across the gap.

        Raises
        ------
        StnliveError
            If no site is open, the samples have another shape or are not finite real numbers,
            `missed_samples` is negative, the site lasts over an hour, or the service has turned
            this source away.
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
        self._streams.derive(rows, self._pushed + missed_samples)
        self._pushed += missed_samples + rows.shape[1]
        self._send_streams()
        self._source.pump()

    def push_lfp(
        self, samples_uv: ArrayLike, rate_hz: float, contact: str = "micro", missed_samples: int = 0
    ) -> None:
        """Send the next samples of a field potential at the open site. No border depends on them.

        Parameters
        ----------
        samples_uv : array_like, shape (n_electrodes, n_samples)
            The samples in µV, with a row for each electrode, from the site's start on. NaN stands
            for a sample that is missing, and a row of it for an electrode with no such contact.
        rate_hz : float
            Their own sampling rate in Hz, from 200 to 12,000.
        contact : {"micro", "macro"}, default "micro"
            The contact that recorded them: the micro tip, or the macro contact above it.
        missed_samples : int, default 0
            The number of samples of each electrode that were lost just before these.

        Raises
        ------
        StnliveError
            If no site is open, an argument is out of range, the samples have another shape, or the
            rate changes within a site.
        """
        if self._start is None or self._next_sample is None:
            raise StnliveError("samples need an open site")
        if contact not in _STREAMS:
            raise StnliveError(f"contact must be micro or macro, not {contact!r}")
        if missed_samples < 0:
            raise StnliveError(f"missed_samples cannot be negative, and is {missed_samples}")
        if not limits.MIN_STREAM_RATE_HZ <= rate_hz <= limits.MAX_STREAM_RATE_HZ:
            rates = f"{limits.MIN_STREAM_RATE_HZ:g} to {limits.MAX_STREAM_RATE_HZ:g} Hz"
            raise StnliveError(f"a field potential's rate must be from {rates}, not {rate_hz:g}")
        rows = checks.shaped_rows(samples_uv, len(self._start.electrodes))
        self._streams.give(_STREAMS[contact], rows, float(rate_hz), missed_samples)
        self._send_streams()

    def idle(self) -> None:
        """Keep the link alive while there is nothing to push. Displays turn stale otherwise.

        Raises
        ------
        StnliveError
            If the service has turned this source away, or its answer cannot be read.
        """
        self._source.pump()

    def _send(self, parts: list[Rows]) -> None:
        if self._start is None or self._next_sample is None:
            return
        for rows in parts:
            for chunk in checks.chunks(rows, self._next_sample, self._start.rate_hz):
                self._source.send(chunk)
            self._next_sample += rows.shape[1]

    def _send_streams(self, at_end: bool = False) -> None:
        for chunk in self._streams.due(at_end):
            self._source.send(chunk)
