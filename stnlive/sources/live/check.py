"""The `--check` mode: what a device delivers, to compare with its console before surgery."""

import math
from collections.abc import Callable

import numpy as np

from stnlive.core.errors import StnliveError
from stnlive.settings.live import LiveSettings
from stnlive.sources.live.device import CheckResult, Device, Poll, SampleBlock

LISTEN_S = 3.0
DEPTH_WAIT_S = 15.0
"""The time that the operator has to move a drive whose depth is sent only on change, in s."""
END_TOLERANCE = 0.02
RATE_TOLERANCE = 0.05
"""The relative error allowed in the clock's rate.

It is wide enough for a poll's delay, and narrow enough to tell 44 from 48 kHz.
"""


def listen(device: Device, wait: Callable[[], float]) -> list[tuple[float, Poll]]:
    """Return the polls of a few seconds, with their times.

    `wait` pauses briefly and gives the time.
    """
    polls: list[tuple[float, Poll]] = []
    ready_s = math.inf
    while not polls or polls[-1][0] - polls[0][0] < LISTEN_S:
        now_s = wait()
        poll = device.poll(now_s)
        if poll is None:
            if device.fault:
                raise StnliveError(device.fault)
        elif now_s >= ready_s:
            polls.append((now_s, poll))
        else:
            awaited = poll.drive is None and device.TAKES_TYPED_DEPTH and device.no_depth
            ready_s = min(ready_s, now_s + (DEPTH_WAIT_S if awaited else device.WARM_UP_S))
    return polls


def examine(device: Device, polls: list[tuple[float, Poll]], settings: LiveSettings) -> CheckResult:
    """Return what these polls show of the electrodes, the clock and the drive."""
    result = CheckResult()
    _electrodes(result, device, polls)
    result.lines.append("")
    _clock(result, polls, device.format.rate_hz)
    _drive(result, device, [poll for _, poll in polls], settings)
    of_device = device.examine([poll for _, poll in polls])
    notes = [polls[-1][1].note] if polls[-1][1].note else []
    return CheckResult(result.lines + of_device.lines, result.problems + notes + of_device.problems)


def _electrodes(result: CheckResult, device: Device, polls: list[tuple[float, Poll]]) -> None:
    """Add a table of each electrode's rate and RMS to the result, and any problems."""
    rows = [("No.", "Name", "Channel", "Rate Hz", "RMS uV", "Note")]
    seconds = polls[-1][0] - polls[0][0]
    for electrode in device.electrodes:
        # The first poll's signal dates from before the timed span.
        blocks = [b for _, poll in polls[1:] for b in poll.blocks if b.electrode_id == electrode.id]
        channel = device.channel_names.get(electrode.id)
        if blocks:
            counts = np.concatenate([block.samples for block in blocks])
            rms_uv = float(counts.std()) * device.format.uv_per_count
            figures = f"{len(counts) / seconds:.0f}", f"{rms_uv:.1f}"
            note = _trouble(blocks, rms_uv, polls[-1][1].newest_tick - polls[0][1].newest_tick)
        else:
            # A flat input is all zeros, which are taken for padding at first.
            silence = "flat" if electrode.id in polls[-1][1].live else "no signal"
            figures = ("-", "-")
            note = "not listed" if channel is None else silence
        # With none chosen, an electrode that shows nothing is simply not in use.
        if note and (device.chosen or note not in ("no signal", "flat")):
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
    # A loss at either end leaves no gap between blocks. Channels may be a burst or two apart.
    return f"{ticks - samples} samples lost" if samples < (1 - END_TOLERANCE) * ticks else ""


def _clock(result: CheckResult, polls: list[tuple[float, Poll]], set_hz: float) -> None:
    (first_s, first), (last_s, last) = polls[0], polls[-1]
    rate_hz = (last.tick - first.tick) / (last_s - first_s)
    result.lines.append(f"Clock   {rate_hz:.0f} Hz measured, {set_hz:.0f} Hz set")
    if abs(rate_hz / set_hz - 1) > RATE_TOLERANCE:
        result.problems.append("the device's clock does not run at rate_hz")


def _drive(result: CheckResult, device: Device, polls: list[Poll], settings: LiveSettings) -> None:
    readings = [poll.drive for poll in polls if poll.drive is not None]
    if len(readings) < len(polls):
        result.lines.append("Depth   none" if device.no_depth else "Depth   to be typed")
        result.problems += filter(None, [device.no_depth])
        return
    spread_mm = round(float(np.ptp([reading.depth_mm for reading in readings])), 4)
    result.lines += [
        f"Depth   {readings[-1].depth_mm:.3f} mm to target, positive above it",
        f"Jitter  {spread_mm:.3f} mm, {settings.jitter_mm:.3f} mm allowed",
    ]
    if spread_mm > settings.jitter_mm:
        result.problems.append("the drive moved, or its reading wanders by more than jitter_mm")
