"""The sending of raw signal to displays that ask: live as it comes, or from the journal."""

import math
import time

import numpy as np
from numpy.typing import NDArray

from stnlive.core.errors import NotYetError, StnliveError
from stnlive.protocol import codec, limits, sockets
from stnlive.protocol.acquisition import Chunk
from stnlive.protocol.signal import LEASE_S, Listen, Signal, SignalRequest
from stnlive.streamer.live_case import LiveSite
from stnlive.streamer.rate_limiter import RateLimiter
from stnlive.streamer.recorder import Recorder
from stnlive.streamer.refusals import RefusalLog
from stnlive.streamer.source_registry import ActiveSource

SIGNAL_REQUESTS: dict[bytes, type[Listen | SignalRequest]] = codec.by_type(Listen, SignalRequest)
LATE_S = 0.15
"""The delay, in s, beyond which a chunk is too old to be played as live signal."""
BACKLOG_S = 0.3
"""After a silence, chunks that arrive within this time, in s, count as a backlog."""
_CHUNK = codec.by_type(Chunk)


class SignalServer:
    """The server of requests for signal.

    A listener that does not read loses signal, and holds up nobody.
    """

    def __init__(self, socket: sockets.Socket, recorder: Recorder, refusals: RefusalLog) -> None:
        self._socket = socket
        self._recorder = recorder
        self._refusals = refusals
        self._leases: dict[bytes, tuple[str, float]] = {}
        """The electrode that each listener asked for and when that expires, by ZeroMQ route."""
        self._fetches = RateLimiter(limits.MAX_SIGNALS_PER_S)
        self._site: LiveSite | None = None
        self._began_at = math.inf
        """The time of the open site's first sample, estimated from the chunk with the least delay.
        """

    def answer(self, route: bytes, frames: codec.Frames) -> None:
        """Take a `Listen`, or answer a `SignalRequest`."""
        try:
            request = codec.build(SIGNAL_REQUESTS[frames[0]], codec.unpack_request(frames), frames)
            if isinstance(request, Listen):
                self._lease(route, request.electrode)
            else:
                self._send(route, self._recorded(request))
        except codec.MalformedError as error:
            self._refusals.add(f"from a display: {error}")
        except StnliveError as error:
            self._send(route, Signal(error=str(error), retry=isinstance(error, NotYetError)))

    def forward(self, chunk: Chunk, source: ActiveSource) -> None:
        """Send a stored chunk to its electrodes' listeners, if it is live."""
        now = time.monotonic()
        case = self._recorder.case
        site = None if case is None else case.open_site
        if site is None:
            return
        began_at = now - chunk.end_sample / chunk.rate_hz
        self._began_at = min(began_at, self._began_at) if site is self._site else began_at
        self._site = site
        was_queued = source.heartbeat is not None and chunk.seq <= source.heartbeat.made_seq
        is_late = began_at > self._began_at + LATE_S
        follows_silence = now < source.resumed_at + BACKLOG_S
        if was_queued or is_late or follows_silence:
            return
        for route, (name, ends_at) in self._leases.items():
            samples_uv = _row_uv(chunk, site, name) if now < ends_at else None
            if samples_uv is not None:
                self._send(route, Signal(rate_hz=chunk.rate_hz, data=samples_uv.tobytes()))

    def _lease(self, route: bytes, electrode: str) -> None:
        now = time.monotonic()
        self._leases = {
            other_route: (name, ends_at)
            for other_route, (name, ends_at) in self._leases.items()
            if ends_at > now and other_route != route
        }
        if len(self._leases) >= limits.MAX_LISTENERS:
            raise StnliveError(f"{limits.MAX_LISTENERS} others are listening")
        self._leases[route] = electrode, now + LEASE_S

    def _recorded(self, request: SignalRequest) -> Signal:
        """Return one electrode's signal at a recorded site, with zeros in its gaps."""
        case = self._recorder.cases.shown
        trajectory = None
        if case is not None and case.id == request.case_id:
            trajectory = case.trajectory(request.descent)
        if case is None or trajectory is None or request.index >= len(trajectory.sites):
            raise StnliveError("the present case has no such site")
        if not self._fetches.allow():
            raise NotYetError(
                f"more than {limits.MAX_SIGNALS_PER_S} sites were fetched in a second"
            )
        site = trajectory.sites[request.index]
        rate_hz = trajectory.start.rate_hz
        samples_uv = np.zeros(round(limits.MAX_FETCHED_S * rate_hz), "<f4")
        end = 0
        for frames in case.journal.site_chunks(site.first_chunk) if site.first_chunk else ():
            chunk = codec.decode(frames, _CHUNK)
            if chunk is None or chunk.first_sample >= len(samples_uv):
                break
            row = _row_uv(chunk, site, request.electrode)
            if row is not None:
                end = min(chunk.end_sample, len(samples_uv))
                samples_uv[chunk.first_sample : end] = row[: end - chunk.first_sample]
        if not end:
            raise StnliveError("the journal has no signal of this site")
        return Signal(rate_hz=rate_hz, data=samples_uv[:end].tobytes())

    def _send(self, route: bytes, signal: Signal) -> None:
        sockets.try_send(self._socket, [route, *codec.encode(signal, clock_s=time.monotonic())])


def _row_uv(chunk: Chunk, site: LiveSite, name: str) -> NDArray[np.float32] | None:
    for electrode in site.trajectory.start.electrodes:
        if electrode.name == name and electrode.id in chunk.electrodes:
            row = chunk.electrodes.index(electrode.id)
            with np.errstate(over="ignore"):
                return np.asarray(chunk.samples[row] * np.float32(chunk.uv_per_count[row]), "<f4")
    return None
