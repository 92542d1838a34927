"""The script that lays a trajectory out in time as a Neuro Omega would deliver it, with faults.

The script that `device.c` plays is a header, a frame for each millisecond (the clock, the drive
and the state of the cable), then each electrode's samples, and then each contact's field potential.
It is a scratch file, not a format.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from stnlive.core.errors import StnliveError
from stnlive.protocol.acquisition import StreamName
from stnlive.recordings.trajectory import Stretch, Trajectory, joined_uv, streams_of

MAC = "02:00:00:A1:B2:C3"
TARGET_MM = 25.0
UV_PER_COUNT = 2_500_000 / 65_536 / 20
RINGING = 30_000
"""The size, in counts, of every sample while the drive moves or rings.

It is huge, so that a test notices if such samples get into a site.
"""
ABSENT = -32_768
RING_MS = 300
SWITCH_OFF_MS = 3_000
"""The length in ms of the move that ends the script, after which the device is off."""

LFP_TICKS = 32
LfpStamps = Literal["ticks", "samples", "unrelated", "failing"]
_FLAGS = {"cable": 1, "reboot": 1, "freeze": 2, "stall": 2, "no_drive": 4}
_FRAME = np.dtype(
    [("clock", "u4"), ("started", "u4"), ("stopped", "u4"), ("travel_um", "i4"), ("flags", "i4")]
)


@dataclass(frozen=True)
class Behaviour:
    """The device's behaviour throughout. What the real one does is partly unknown."""

    step_ms: int = 0
    """The device time that passes with each `isConnected` call, in ms.

    With 0 it runs in real time.
    """
    first_tick: int = 1_000_000
    connecting_polls: int = 3
    polls_per_channel: int = 2
    """The number of polls that each channel takes to appear in the list."""
    no_data_code: int = -3
    late_ms: int = 11
    """The delay of the signal in ms, beyond its coming in bursts."""
    stamp_offset_ticks: int = 0
    """The offset between the signal's stamps and the clock, in ticks."""
    move_ms: int = 400
    margin_ms: int = 400
    """The mirrored signal added at both ends of each site, in ms, for the bridge to trim."""
    depth_lag_ms: int = 30
    depth_during_move: bool = True
    jitter_um: int = 0
    """The jitter of the depth reading, in µm from peak to peak."""
    motor_stamps: bool = True
    pads_with_zeros: bool = False
    """Whether lost samples come as zeros, and the stamps do not jump."""
    clock_runs_on: bool = False
    """Whether the clock follows the PC's while nothing arrives.

    The last depth is then given for 1 s.
    """
    search_ms: int = 0
    """The real time for which connecting holds its caller before it fails, in ms."""
    late_start_stamp: bool = False
    """Whether the motor's start is stamped only once the depth has changed."""
    link_down_ms: int = 0
    """The time for which the link still seems up with the cable out, in ms."""
    lfp_stamps: LfpStamps = "ticks"
    """What the LFP channels' stamps count. With `failing`, those channels cannot be read at all."""


VENDOR_LIKE = Behaviour(
    pads_with_zeros=True,
    clock_runs_on=True,
    search_ms=3_000,
    late_start_stamp=True,
    link_down_ms=2_000,
)
"""The behaviour of version 2.0.2 of the vendor's library, going by its code.

That library was not run.
"""


@dataclass(frozen=True)
class Fault:
    """A fault that the fake device shows at one time."""

    kind: Literal["cable", "reboot", "freeze", "no_drive", "lost", "stall"]
    """The kind of fault.

    `freeze` is a link that looks connected and brings nothing new. After a `stall`, which is the
    same, the backlog is delivered. `lost` drops samples.
    """
    site: int
    at_s: float
    """The fault's start, in s from the start of that site's recording."""
    seconds: float
    electrode_id: int | None = None
    """The only electrode whose samples are lost, or None for all."""


def write_script(
    path: Path, trajectory: Trajectory, behaviour: Behaviour, faults: Sequence[Fault]
) -> None:
    """Write the script that plays `trajectory` with these faults."""
    frame_ticks = round(trajectory.rate_hz / 1000)
    ids = [electrode.id for electrode in trajectory.electrodes]
    if frame_ticks * 1000 != trajectory.rate_hz or max(ids) > 5 or not trajectory.sites:
        raise StnliveError(
            f"{trajectory.name}: the fake device needs sites, a rate in whole kHz,"
            " and electrodes numbered 1 to 5"
        )
    # Sites are loaded twice, so that only one is in memory at a time.
    lengths_ms = [
        _counts(site.load(), ids, frame_ticks).shape[1] // frame_ticks for site in trajectory.sites
    ]
    between_ms = behaviour.move_ms + RING_MS + 2 * behaviour.margin_ms
    lead_ms = behaviour.late_ms + RING_MS + behaviour.margin_ms
    starts_ms = [lead_ms + sum(lengths_ms[:i]) + i * between_ms for i in range(len(lengths_ms))]
    moves_ms = [a + n + behaviour.margin_ms for a, n in zip(starts_ms, lengths_ms, strict=True)]
    frames = _frames(trajectory, moves_ms, frame_ticks, behaviour)

    header = _header(trajectory, len(frames), frame_ticks, behaviour)
    shape = len(ids), len(frames) * frame_ticks
    signal = np.memmap(path, np.int16, "w+", len(header) + frames.nbytes, shape)
    signal[:, 0::2], signal[:, 1::2] = RINGING, -RINGING
    margin = behaviour.margin_ms * frame_ticks
    lfp = np.full((2, len(ids), shape[1] // LFP_TICKS), ABSENT, np.int16)
    for index, (site, start_ms) in enumerate(zip(trajectory.sites, starts_ms, strict=True)):
        before = margin if index else start_ms * frame_ticks  # no move leads to the first site
        loaded = site.load()
        _add_field(lfp, loaded, ids, start_ms * frame_ticks, (before, margin), trajectory.rate_hz)
        counts = np.pad(_counts(loaded, ids, frame_ticks), ((0, 0), (before, margin)), "symmetric")
        signal[:, start_ms * frame_ticks - before :][:, : counts.shape[1]] = counts

    for fault in faults:
        first = max(0, starts_ms[fault.site] + round(fault.at_s * 1000))
        last = first + round(fault.seconds * 1000)
        frames["flags"][first:last] |= _FLAGS.get(fault.kind, 0)
        if fault.kind == "reboot":
            frames["clock"][last:] = np.arange(len(frames[last:])) * frame_ticks
        if fault.kind in ("lost", "freeze", "cable"):
            rows = slice(None) if fault.electrode_id is None else ids.index(fault.electrode_id)
            filling = 0 if behaviour.pads_with_zeros else ABSENT
            signal[rows, first * frame_ticks : last * frame_ticks] = filling
            span = slice(first * frame_ticks // LFP_TICKS, last * frame_ticks // LFP_TICKS)
            lfp[:, rows, span] = filling
    signal.flush()
    with path.open("r+b") as file:
        file.write(header + frames.tobytes())
        file.seek(len(header) + frames.nbytes + signal.nbytes)
        file.write(lfp.tobytes())


def _add_field(
    lfp: NDArray[np.int16],
    loaded: Sequence[Stretch],
    ids: list[int],
    start_tick: int,
    margins: tuple[int, int],
    rate_hz: float,
) -> None:
    """Lay a site's field potentials at the device's own rate, with mirrored margins in ticks."""
    before, after = (ticks // LFP_TICKS for ticks in margins)
    for stream in streams_of(loaded):
        for number in {run.electrode_id for run in stream.stretches}:
            given_uv = joined_uv(stream.stretches, number, missing=0.0)
            positions = np.arange(0, len(given_uv), stream.rate_hz * LFP_TICKS / rate_hz)
            counts = np.rint(
                np.interp(positions, np.arange(len(given_uv)), given_uv) / UV_PER_COUNT
            )
            row = lfp[get_args(StreamName).index(stream.name), ids.index(number)]
            room = row[start_tick // LFP_TICKS - before :]
            padded = np.pad(counts, (before, after), "symmetric")[: len(room)]
            room[: len(padded)] = padded.clip(ABSENT + 1, -ABSENT - 1)


def _counts(runs: Sequence[Stretch], ids: list[int], frame_ticks: int) -> NDArray[np.int16]:
    """Return a row for each electrode, in the device's counts, filled up to whole frames."""
    length = max((s.first_sample + len(s.samples) for s in runs), default=1)
    counts = np.full((len(ids), length), ABSENT, np.int16)
    for run in runs:
        scaled = np.rint(run.samples * (run.uv_per_count / UV_PER_COUNT))
        row = counts[ids.index(run.electrode_id), run.first_sample :]
        row[: len(scaled)] = np.clip(scaled, ABSENT + 1, -ABSENT - 1)
    return np.pad(counts, ((0, 0), (0, -length % frame_ticks)), "symmetric")


def _frames(
    trajectory: Trajectory, moves_ms: list[int], frame_ticks: int, behaviour: Behaviour
) -> NDArray[np.void]:
    """Return a frame for each ms, with the clock, the drive's travel and the motor's stamps."""
    frames = np.zeros(moves_ms[-1] + SWITCH_OFF_MS, _FRAME)
    frames["clock"] = (behaviour.first_tick + np.arange(len(frames)) * frame_ticks) % 2**32
    travels_um = [round((TARGET_MM - site.depth_mm) * 1000) for site in trajectory.sites]
    frames["travel_um"] = travels_um[0]
    ends_um = [*travels_um[1:], travels_um[-1] - SWITCH_OFF_MS]
    for index, (start_ms, from_um, to_um) in enumerate(
        zip(moves_ms, travels_um, ends_um, strict=True)
    ):
        move_ms = behaviour.move_ms if index + 1 < len(moves_ms) else SWITCH_OFF_MS
        seen = frames[start_ms + behaviour.depth_lag_ms :]
        if behaviour.depth_during_move:
            ramp = np.rint(np.linspace(from_um, to_um, move_ms))
            seen["travel_um"][:move_ms] = ramp[: len(seen)]
        seen["travel_um"][move_ms:] = to_um
        unseen_ms = 0
        if behaviour.late_start_stamp:
            changed = seen["travel_um"][:move_ms] != from_um
            unseen_ms = int(changed.argmax()) if changed.any() else move_ms
        seen["started"][unseen_ms:] = frames["clock"][start_ms]
        seen["stopped"][move_ms:] = (int(frames["clock"][start_ms]) + move_ms * frame_ticks) % 2**32
    jitter = np.random.default_rng(0).integers(0, behaviour.jitter_um + 1, len(frames), np.int32)
    frames["travel_um"] += jitter - behaviour.jitter_um // 2
    return frames


def _header(trajectory: Trajectory, frames: int, frame_ticks: int, behaviour: Behaviour) -> bytes:
    electrodes = trajectory.electrodes
    unused = 5 - len(electrodes)
    return struct.pack(
        "=14i6i5i" + "32s" * 5,
        *(frames, frame_ticks, behaviour.step_ms, behaviour.connecting_polls),
        *(behaviour.polls_per_channel, behaviour.no_data_code, behaviour.late_ms),
        *(behaviour.motor_stamps, behaviour.stamp_offset_ticks, len(electrodes)),
        *(behaviour.clock_runs_on, behaviour.search_ms, behaviour.link_down_ms),
        get_args(LfpStamps).index(behaviour.lfp_stamps),
        *bytes.fromhex(MAC.replace(":", "")),
        *[e.id for e in electrodes] + [0] * unused,
        *[f" / {e.name}".encode("cp1252", "replace")[:31] for e in electrodes] + [b""] * unused,
    )
