"""A feed for Lead-OR, the 3D Slicer module, over OpenIGTLink. Slicer connects to us."""

import contextlib
import logging
import os
import re
import socket
import time
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
import pyigtl

from stnlive.displays import wording
from stnlive.displays.view import ServiceView
from stnlive.protocol.errors import StnliveError
from stnlive.protocol.estimate import Estimate, SiteEstimate

log = logging.getLogger(__name__)

MAX_STRING_BYTES = 65_535
MAX_PEERS = 8
STALLED_S = 10.0
RESEND_S = 1.0
# Lead-OR divides a feature by its first values, and draws 1 as the thinnest tube, 3 as the widest.
REGION_LEVELS = {"before": 1.0, "dlor": 3.0, "vmnr": 2.0, "after": 1.0, "snr": 1.0}
FEATURES: dict[str, Callable[[SiteEstimate], float | None]] = {
    "NRMS": lambda site: site.nrms,
    "STN": lambda site: REGION_LEVELS.get(site.region or ""),
}


def channel_names(estimates: Sequence[Estimate]) -> list[str]:
    """The electrodes' names, less what would break a bare comma-separated line."""
    names = [re.sub(r"[^\w-]", "_", estimate.electrode, flags=re.ASCII) for estimate in estimates]
    if len(set(names)) < len(names):
        return [f"{name}_{number}" for number, name in enumerate(names, 1)]
    return names


def feature_table(estimates: Sequence[Estimate], feature: str) -> str:
    """A row for each depth, top first. Of several visits, the latest usable one counts."""
    rows: dict[str, list[str]] = {}
    for column, estimate in enumerate(estimates):
        for site in sorted(estimate.sites, key=lambda site: site.index):
            if site.quality != "unusable":
                row = rows.setdefault(f"{site.depth_mm:.3f}", ["nan"] * len(estimates))
                if (value := FEATURES[feature](site)) is not None:
                    row[column] = f"{min(value, 99):.2f}"
    header = ",".join(["RecordingSiteDTT", *channel_names(estimates)])
    lines = [",".join([depth, *rows[depth]]) for depth in sorted(rows, key=float, reverse=True)]
    # Sized for the widest possible row, so that every feature keeps the same depths.
    room = (MAX_STRING_BYTES - len(header)) // (len("\n-100.000") + len(",99.00") * len(estimates))
    if len(lines) > room:
        lines = [lines[round(place)] for place in np.linspace(0, len(lines) - 1, room)]
    return "\n".join([header, *lines])


def messages(view: ServiceView, stale: Sequence[str]) -> dict[str, str | float]:
    """What Lead-OR should hold, by device name. The names come first, as it expects."""
    status = wording.printable(f"STALE: {' '.join(stale)}") if stale else "live"
    content: dict[str, str | float] = {"stnlive:status": status}
    if (state := view.current) is None or stale:
        return content
    content["LeadOR:ChannelsNames"] = ",".join(channel_names(state.estimates))
    if view.position is not None:
        content["LeadOR:DTT"] = view.position.depth_mm
    return content | {f"LeadOR:{name}": feature_table(state.estimates, name) for name in FEATURES}


def _pack(device: str, value: str | float) -> bytes:
    # Time zero: no date of a recording goes on the wire.
    if isinstance(value, str):
        return bytes(pyigtl.StringMessage(value, timestamp=0, device_name=device).pack())
    matrix = np.eye(4)
    matrix[2, 3] = value
    return bytes(pyigtl.TransformMessage(matrix, timestamp=0, device_name=device).pack())


class _Peer:
    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        self.connection = connection
        self._held: dict[str, str | float] = {}
        self._unsent = b""
        self._sent_at = self._whole_at = time.monotonic()

    def offer(self, content: dict[str, str | float]) -> None:
        """Sends what there is room for. Raises `OSError` if the peer has gone or stalled."""
        now = time.monotonic()
        with contextlib.suppress(BlockingIOError):
            if not self.connection.recv(4096):
                raise ConnectionResetError
        if not self._unsent:
            if now - self._whole_at >= RESEND_S:
                # The module may have been opened after Slicer connected.
                self._held, self._whole_at = {}, now
            news = (item for item in content.items() if self._held.get(item[0]) != item[1])
            self._unsent, self._held = b"".join(_pack(*item) for item in news), content
            self._sent_at = now
        with contextlib.suppress(BlockingIOError):
            self._unsent = self._unsent[self.connection.send(self._unsent) :]
        if now - self._sent_at > STALLED_S:
            raise TimeoutError


class LeadOrServer:
    """An OpenIGTLink server that keeps its clients up to date with the service.

    pyigtl's own server cannot be given an address, and never tells a new client from an old.
    """

    def __init__(self, host: str, port: int) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, port), family=family)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error.strerror
            raise StnliveError(f"cannot listen on {host} port {port}: {cause}") from None
        self._listener.setblocking(False)
        self._peers: list[_Peer] = []
        self.port: int = self._listener.getsockname()[1]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for peer in self._peers:
            peer.connection.close()
        self._listener.close()

    def serve(self, view: ServiceView, stale: Sequence[str]) -> None:
        """Takes in new clients and brings all up to date. It never blocks."""
        with contextlib.suppress(BlockingIOError, ConnectionError):
            while len(self._peers) < MAX_PEERS:
                self._peers.append(_Peer(self._listener.accept()[0]))
                log.info("an OpenIGTLink client connected")
        content = messages(view, stale) if self._peers else {}
        for peer in list(self._peers):
            try:
                peer.offer(content)
            except OSError:
                log.info("an OpenIGTLink client left or stopped reading")
                peer.connection.close()
                self._peers.remove(peer)
