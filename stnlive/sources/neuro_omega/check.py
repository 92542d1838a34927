"""`bridge --check`: what the device delivers, to compare with its console before surgery."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from stnlive.protocol.errors import StnliveError
from stnlive.settings.bridge import BridgeSettings
from stnlive.sources.neuro_omega.connection import DeviceConnection, Poll
from stnlive.sources.neuro_omega.segmenter import LATE_S, SampleBlock

LISTEN_S = 3.0
END_TOLERANCE = 0.02
RATE_TOLERANCE = 0.05
"""Wide enough for a poll's delay, and narrow enough to tell 44 from 48 kHz."""


@dataclass
class CheckResult:
    """The lines that `--check` prints, and the problems that it found."""

    lines: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def listen(connection: DeviceConnection, wait: Callable[[], float]) -> list[tuple[float, Poll]]:
    """Polls with their times, over a few seconds. `wait` pauses briefly and gives the time."""
    polls: list[tuple[float, Poll]] = []
    while not polls or polls[-1][0] - polls[0][0] < LISTEN_S:
        now_s = wait()
        if poll := connection.poll(now_s):
            polls.append((now_s, poll))
        elif connection.fault:
            raise StnliveError(connection.fault)
    return polls


def examine(
    connection: DeviceConnection, polls: list[tuple[float, Poll]], settings: BridgeSettings
) -> CheckResult:
    """Return what these polls show of the electrodes, the clock and the drive."""
    result = CheckResult()
    _electrodes(result, connection, polls, settings)
    result.lines.append("")
    _clock(result, polls, settings)
    _drive(result, [poll for _, poll in polls], settings)
    return result


def _electrodes(
    result: CheckResult,
    connection: DeviceConnection,
    polls: list[tuple[float, Poll]],
    settings: BridgeSettings,
) -> None:
    rows = [("No.", "Name", "Channel", "Rate Hz", "RMS uV", "Note")]
    seconds = polls[-1][0] - polls[0][0]
    for electrode in connection.electrodes:
        # The first poll's signal dates from before the timed span.
        blocks = [b for _, poll in polls[1:] for b in poll.blocks if b.electrode_id == electrode.id]
        channel = connection.channel_names.get(electrode.id)
        if blocks:
            counts = np.concatenate([block.samples for block in blocks])
            rms_uv = float(counts.std()) * settings.uv_per_count
            figures = f"{len(counts) / seconds:.0f}", f"{rms_uv:.1f}"
            note = _trouble(blocks, rms_uv, polls[-1][1].newest_tick - polls[0][1].newest_tick)
        else:
            # A flat input is all zeros, which are taken for padding at first.
            silence = "flat" if electrode.id in polls[-1][1].live else "no signal"
            figures, note = ("-", "-"), "not listed" if channel is None else silence
        # With none chosen, an electrode that shows nothing is simply not in use.
        if note and (settings.electrodes is not None or note not in ("no signal", "flat")):
            result.problems.append(f"electrode {electrode.id}: {note}")
        rows.append((str(electrode.id), electrode.name, channel or "-", *figures, note))
    if all(row[-1] for row in rows[1:]):
        result.problems.append("no electrode delivers a sound signal")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    result.lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _trouble(blocks: list[SampleBlock], rms_uv: float, ticks: int) -> str:
    if rms_uv == 0:
        return "flat"
    samples = sum(len(block.samples) for block in blocks)
    surplus = samples - (blocks[-1].end_tick - blocks[0].first_tick)
    if surplus > 0:
        return "more samples than ticks of the clock"
    if surplus < 0:
        return f"{-surplus} samples lost"
    # A loss at either end leaves no hole between blocks. Channels may be a burst or two apart.
    return f"{ticks - samples} samples lost" if samples < (1 - END_TOLERANCE) * ticks else ""


def _clock(result: CheckResult, polls: list[tuple[float, Poll]], settings: BridgeSettings) -> None:
    (first_s, first), (last_s, last) = polls[0], polls[-1]
    rate_hz = (last.tick - first.tick) / (last_s - first_s)
    result.lines.append(f"Clock   {rate_hz:.0f} Hz measured, {settings.rate_hz:.0f} Hz set")
    if abs(rate_hz / settings.rate_hz - 1) > RATE_TOLERANCE:
        result.problems.append("the device's clock does not run at rate_hz")
    ages = [p.tick - p.newest_tick for _, p in polls if p.blocks] or [0]
    delay_ms = 1000 * float(np.median(ages)) / settings.rate_hz
    result.lines.append(f"Delay   {delay_ms:.0f} ms from the clock to the newest sample")
    if abs(delay_ms) > 1000 * LATE_S:
        result.problems.append("the signal is out of step with the clock, so moves may leak in")
    result.lines.append(f"Scale   {settings.uv_per_count:.4f} uV per count")


def _drive(result: CheckResult, polls: list[Poll], settings: BridgeSettings) -> None:
    readings = [poll.drive for poll in polls if poll.drive is not None]
    if len(readings) < len(polls):
        result.lines.append("Depth   none")
        result.problems.append("no drive: the device reports no depth")
        return
    depth_mm = readings[-1].depth_mm
    spread_mm = round(float(np.ptp([reading.depth_mm for reading in readings])), 4)
    stamps = "in use" if readings[-1].motor_stamps else "not in use"
    result.lines += [
        f"Depth   {depth_mm:.3f} mm to target, positive above it"
        f" (drive at {settings.target_mm - depth_mm:.3f}, target at {settings.target_mm:.3f})",
        f"Jitter  {spread_mm:.3f} mm, {settings.jitter_mm:.3f} mm allowed",
        f"Motor   start and stop times {stamps}",
    ]
    if spread_mm > settings.jitter_mm:
        result.problems.append("the drive moved, or its reading wanders by more than jitter_mm")
