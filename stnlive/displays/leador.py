"""A feed for Lead-OR, the 3D Slicer module, over OpenIGTLink. Slicer connects to us."""

import contextlib
import logging
import os
import re
import socket
import time
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyigtl

from stnlive.analysis import wording
from stnlive.analysis.wording import tissue
from stnlive.analysis.wording.reversals import doubt_texts
from stnlive.core.arrays import Doubles
from stnlive.core.errors import StnliveError
from stnlive.displays.view import ServiceView
from stnlive.planning.regions import stretch_number
from stnlive.protocol.aims import aim_of
from stnlive.protocol.estimate import Estimate, SiteEstimate, usable_sites
from stnlive.protocol.reversal import Reversal

log = logging.getLogger(__name__)

MAX_STRING_BYTES = 65_535
MAX_PEERS = 8
STALLED_S = 10.0
RESEND_S = 1.0
EMPTY_S = 0.25
"""The time for which empty tables stand, in s. Slicer may skip one that is soon replaced."""
MAX_CHANNELS = 64
"""The most channels whose names are remembered, so that their tubes can be emptied."""
OPENED_LATE = "If Lead-OR was not open yet, open it, then delete the LeadOR: nodes under Data"
# Lead-OR divides a feature by its first values, and draws 1 as the thinnest tube, 3 as the widest.
BASELINE_ROWS = 5
REGION_WIDTHS = {"before": 1.0, "dlor": 3.0, "vmnr": 2.0, "after": 1.0, "snr": 1.0}
FEATURES: dict[str, Callable[[Estimate, SiteEstimate], float | None]] = {
    "NRMS": lambda _, site: site.nrms,
    "STN": lambda _, site: REGION_WIDTHS.get(site.region or ""),
    # Stretches are thin and wide in turn, so that a change shows even if the NRMS stays.
    "Changes": lambda estimate, site: 2 - stretch_number(estimate, site.depth_mm) % 2,
}
STN_DEVICE = "LeadOR:STN"
_DEPTH_COLUMN = "RecordingSiteDTT"


def channel_names(estimates: Sequence[Estimate]) -> list[str]:
    """Return the electrodes' names, less what would break a bare comma-separated line."""
    names = [re.sub(r"[^\w-]", "_", estimate.electrode, flags=re.ASCII) for estimate in estimates]
    if len(set(names)) < len(names):
        return [f"{name}_{number}" for number, name in enumerate(names, 1)]
    return names


def feature_table(estimates: Sequence[Estimate], feature: str) -> str:
    """Return a row for each depth at which some electrode has usable signal, top first.

    Lead-OR draws an empty cell as "outside". So a site with no usable signal gets what the sites
    around it say, and an electrode with none at any site gets no column.
    """
    recorded = {
        name: estimate
        for name, estimate in zip(channel_names(estimates), estimates, strict=True)
        if _usable_sites(estimate)
    }
    header = ",".join([_DEPTH_COLUMN, *recorded])
    recorded_mm = {mm for estimate in recorded.values() for mm in _usable_sites(estimate)}
    depths_mm = np.array(sorted(recorded_mm, reverse=True))
    # Sized for the widest possible row, so that every feature keeps the same depths.
    room = (MAX_STRING_BYTES - len(header)) // (len("\n-100.000") + len(",99.00") * len(recorded))
    if len(depths_mm) > (room := room - BASELINE_ROWS):
        depths_mm = depths_mm[np.linspace(0, len(depths_mm) - 1, room).round().astype(int)]
    columns = [_column(estimate, depths_mm, feature) for estimate in recorded.values()]
    rows = list(zip(depths_mm, *columns, strict=True))
    first_rows = (
        _column(estimate, depths_mm[:BASELINE_ROWS], stepped)
        for estimate in recorded.values()
        for stepped in ("STN", "Changes")
        if not estimate.in_shadow
    )
    if any(np.median(column) > 1 for column in first_rows):
        # An STN or a change among the first rows would become the baseline, and vanish.
        above_mm = depths_mm[0] + np.arange(BASELINE_ROWS, 0, -1) / 1000
        rows[:0] = [(mm, *[1.0] * len(recorded)) for mm in above_mm]
    lines = (",".join([f"{mm:.3f}", *(f"{min(x, 99):.2f}" for x in row)]) for mm, *row in rows)
    return "\n".join([header, *lines])


def _usable_sites(estimate: Estimate) -> dict[float, SiteEstimate]:
    """Return the usable sites by depth. Of several visits, the latest counts."""
    ordered = sorted(usable_sites(estimate), key=lambda site: site.index)
    return {round(site.depth_mm, 3): site for site in ordered}


def _column(estimate: Estimate, depths_mm: Doubles, feature: str) -> Doubles:
    sites = _usable_sites(estimate)
    known_mm = np.array(sorted(sites))
    values = np.array([FEATURES[feature](estimate, sites[mm]) for mm in known_mm], float)
    if feature != "NRMS":
        # As on the page, a region runs from its first site down to the next region's.
        return np.append(values, 1.0)[np.searchsorted(known_mm, depths_mm)]
    # The newest site's borders come before its NRMS.
    is_measured = ~np.isnan(values)
    return np.asarray(np.interp(depths_mm, known_mm[is_measured], values[is_measured]))


def findings_text(estimates: Sequence[Estimate], reversals: Sequence[Reversal] = ()) -> str:
    """Return each track's finding and caveats, a line each. Lead-OR's drawing cannot show doubt."""
    return "\n".join(
        " ".join([f"{name}: {wording.status_text(track)}.", *doubt_texts(track, reversals)])
        for name, track in zip(channel_names(estimates), estimates, strict=True)
    )


def stretches_text(estimates: Sequence[Estimate]) -> str:
    """Return each track's stretches with their NRMS, spike rate and firing, a line each."""
    return "\n".join(
        f"{name}: {tissue.stretches_line(estimate)}"
        for name, estimate in zip(channel_names(estimates), estimates, strict=True)
    )


def _ascii(text: str) -> str:
    """Return the text in ASCII, which is all that pyigtl sends.

    Letters lose their accents, and other signs become `?`.
    """
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(letters).encode("ascii", "replace").decode()


def messages(
    view: ServiceView, stale: Sequence[str], holds_stn: bool = False
) -> dict[str, str | float]:
    """Return what Lead-OR should hold, by device name. It expects the names first.

    Another target gets no table of the STN, unless Lead-OR `holds_stn` from an earlier trajectory:
    a flat one must then replace it.
    """
    status = wording.printable(f"STALE: {' '.join(stale)}") if stale else "live"
    state = view.newest
    if state is not None and state.purpose is not None:
        status += f" ({wording.rehearsal_text(state.purpose)})"
    if state is not None and (notice := wording.outside_notice(state.estimates[0])):
        status += f". {wording.printable(notice)}"
    content: dict[str, str | float] = {"stnlive:status": status}
    if state is None or stale:
        return content
    content["LeadOR:ChannelsNames"] = ",".join(channel_names(state.estimates))
    content["stnlive:findings"] = findings_text(state.estimates, state.reversals)
    content["stnlive:stretches"] = stretches_text(state.estimates)[:MAX_STRING_BYTES]
    if view.position is not None:
        content["LeadOR:DTT"] = view.position.depth_mm
    names = ["NRMS"] if state.estimates[0].in_shadow else _features(state.estimates, holds_stn)
    return content | {f"LeadOR:{name}": feature_table(state.estimates, name) for name in names}


def _features(estimates: Sequence[Estimate], holds_stn: bool) -> list[str]:
    has_stn = holds_stn or any(aim_of(estimate.target).has_borders for estimate in estimates)
    return [name for name in FEATURES if name != "STN" or has_stn]


@dataclass(frozen=True)
class _Tubes:
    """What decides when Lead-OR's tubes must be emptied.

    It redraws only the channels that a table's header names, and keeps the others as they were.
    """

    trajectory: tuple[str, int] | None
    """The case's id and the trajectory's number, if one is on show."""
    undrawn: frozenset[str]
    """The channels that may have a tube, but that the present tables have no column for."""
    empty_tables: dict[str, str]
    """Each table with every such name and every present one, and no row."""


def _pack(device: str, value: str | float) -> bytes:
    # Time zero: no date of a recording goes on the wire.
    if isinstance(value, str):
        return bytes(pyigtl.StringMessage(_ascii(value), timestamp=0, device_name=device).pack())
    matrix = np.eye(4)
    matrix[2, 3] = value
    return bytes(pyigtl.TransformMessage(matrix, timestamp=0, device_name=device).pack())


class _Peer:
    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        self.connection = connection
        self._held: dict[str, str | float] = {}
        self._unsent = b""
        self._sent_at = self._whole_at = self._empty_until = time.monotonic()
        self._tubes = _Tubes(None, frozenset(), {})

    def try_send(self, content: dict[str, str | float], tubes: _Tubes) -> None:
        """Send what there is room for. Raise `OSError` if the peer has gone or stalled."""
        now = time.monotonic()
        with contextlib.suppress(BlockingIOError):
            if not self.connection.recv(4096):
                raise ConnectionResetError
        if not self._unsent and self._would_keep_old(tubes):
            self._unsent = b"".join(_pack(*item) for item in tubes.empty_tables.items())
            self._held, self._tubes = {}, tubes
            self._sent_at, self._empty_until = now, now + EMPTY_S
        elif not self._unsent and now >= self._empty_until:
            self._tubes = tubes
            if now - self._whole_at >= RESEND_S:
                # The module notices only new nodes. This makes them anew once they are deleted.
                self._held, self._whole_at = {}, now
            news = (item for item in content.items() if self._held.get(item[0]) != item[1])
            self._unsent, self._held = b"".join(_pack(*item) for item in news), content
            self._sent_at = now
        with contextlib.suppress(BlockingIOError):
            self._unsent = self._unsent[self.connection.send(self._unsent) :]
        if now - self._sent_at > STALLED_S:
            raise TimeoutError

    def _would_keep_old(self, tubes: _Tubes) -> bool:
        is_another_trajectory = self._tubes.trajectory not in (None, tubes.trajectory)
        return is_another_trajectory or not tubes.undrawn <= self._tubes.undrawn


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
        self._has_sent_stn = False
        self._channels: list[str] = []
        self.port: int = self._listener.getsockname()[1]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for peer in self._peers:
            peer.connection.close()
        self._listener.close()

    def serve(self, view: ServiceView, stale: Sequence[str]) -> None:
        """Take in new clients and bring all up to date. It never blocks."""
        with contextlib.suppress(BlockingIOError, ConnectionError):
            while len(self._peers) < MAX_PEERS:
                self._peers.append(_Peer(self._listener.accept()[0]))
                log.info("an OpenIGTLink client connected. %s", OPENED_LATE)
        if not self._peers:
            return
        content = messages(view, stale, self._has_sent_stn)
        tubes = self._tubes(view)
        self._has_sent_stn |= STN_DEVICE in content
        for peer in list(self._peers):
            try:
                peer.try_send(content, tubes)
            except OSError:
                log.info("an OpenIGTLink client left or stopped reading")
                peer.connection.close()
                self._peers.remove(peer)

    def _tubes(self, view: ServiceView) -> _Tubes:
        state = view.current
        estimates = state.estimates if state else ()
        names = channel_names(estimates)
        earlier = [name for name in self._channels if name not in names]
        self._channels = [*names, *earlier][:MAX_CHANNELS]
        drawn = {name for name, track in zip(names, estimates, strict=True) if _usable_sites(track)}
        header = ",".join([_DEPTH_COLUMN, *self._channels])
        return _Tubes(
            (state.case_id, state.descent) if state else None,
            frozenset(self._channels) - drawn,
            {f"LeadOR:{name}": header for name in _features(estimates, self._has_sent_stn)},
        )
