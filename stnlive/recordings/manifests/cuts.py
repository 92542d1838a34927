"""The cutting of one long recording into sites, by the times in a table."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from stnlive.protocol import limits
from stnlive.recordings.errors import refusal, warn
from stnlive.recordings.formats.columns import SignalColumn
from stnlive.recordings.segments import SampleRun
from stnlive.recordings.tables.table import Row

_SECONDS = {"s": 1.0, "ms": 0.001, "min": 60.0, "samples": None}
COLUMNS = tuple(f"{edge}_{unit}" for edge in ("start", "end", "duration") for unit in _SECONDS)
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)", re.ASCII)
_WHOLE_MINUTES = re.compile(r"(?:\d+ days?, )?\d+:\d\d:00", re.ASCII)


@dataclass(frozen=True)
class Cut:
    """The samples of a file that one row stands for."""

    first: int
    stop: int | None
    whole_minutes: bool = False
    """Whether its start reads `hh:mm:00`, which is what a spreadsheet makes of a typed `mm:ss`."""

    def at(self, ratio: float) -> "Cut":
        """Return the same time in a channel that is sampled `ratio` times as fast."""
        stop = None if self.stop is None else round(ratio * self.stop)
        return replace(self, first=round(ratio * self.first), stop=stop)


def cuts_of(rows: Sequence[Row], rate_hz: float) -> list[Cut]:
    """Return the cuts of the rows that list one signal. With no end, one runs to the next."""
    starts = []
    for row in rows:
        start = _sample(row, "start", rate_hz)
        if start is None:
            again = rows[1] if row is rows[0] else row
            raise again.refusal(
                f"this signal is on line {rows[0].line} already. To cut one recording into sites, "
                "give each its start_s and end_s"
            )
        starts.append(start)
    ordered = sorted(starts)
    cuts = []
    for row, start in zip(rows, starts, strict=True):
        later = bisect_right(ordered, start)
        following = ordered[later] if later < len(ordered) else None
        length = _sample(row, "duration", rate_hz)
        stop = _sample(row, "end", rate_hz)
        if stop is None:
            stop = following if length is None else start + length
        if start < 0 or (stop is not None and stop <= start):
            raise row.refusal("its start must be 0 or more, and before its end")
        overlaps = following is not None and stop is not None and stop > following + 0.01 * rate_hz
        if overlaps or ordered[later - 2 : later] == [start, start]:
            raise row.refusal("its time overlaps that of another row with the same signal")
        cuts.append(Cut(start, stop, bool(_WHOLE_MINUTES.fullmatch(row.text("start_s")))))
    return cuts


def has_times(row: Row) -> bool:
    """Return whether a row says where in its file it starts and ends."""
    given = {column.split("_")[0] for column in COLUMNS if row.text(column)}
    return "start" in given and len(given) > 1


def load_cut(path: Path, column: SignalColumn, cut: Cut) -> list[SampleRun]:
    """Return a part of a column."""
    runs = _whole(column)
    if len(runs) > 1 and runs[0].clock is not None:
        raise refusal(path, "has gaps, so it cannot be cut by times")
    # With no clock, times count the stored samples, and pauses take none.
    length = sum(len(run.samples) for run in runs)
    if cut.first >= length:
        if runs and runs[-1].cut_short:
            raise refusal(path, "is truncated before the start that the table gives")
        cause = "ends before the start that the table gives. Times count from the file's start"
        if cut.whole_minutes:
            cause += ". A spreadsheet takes 1:30 for hours and minutes: type 0:01:30, or seconds"
        raise refusal(path, cause)
    # Rounding in the table may reach a little past the end.
    short = cut.stop is not None and cut.stop - length > 0.01 * (cut.stop - cut.first)
    if short:
        warn(path, "ends before the end that the table gives")
    stop = length if cut.stop is None else cut.stop
    parts = []
    offset = 0
    for run in runs:
        samples = run.samples[max(cut.first - offset, 0) : max(stop - offset, 0)]
        if len(samples):
            parts.append(replace(run, samples=samples, cut_short=False))
        offset += len(run.samples)
    has_lost_end = short or (cut.stop is None and runs[-1].cut_short)
    return [*parts[:-1], replace(parts[-1], cut_short=has_lost_end)]


# Loading it for each site would take time with the square of its length.
@lru_cache(maxsize=2 * limits.MAX_ELECTRODES)
def _whole(column: SignalColumn) -> list[SampleRun]:
    return [run for run in column.load() if run.stream is None]


def _sample(row: Row, edge: str, rate_hz: float) -> int | None:
    for unit, seconds in _SECONDS.items():
        text = row.text(f"{edge}_{unit}")
        if not text:
            continue
        clock = _CLOCK.fullmatch(text)
        if clock:
            hours, minutes, rest = (
                float((part or "0").replace(",", ".")) for part in clock.groups()
            )
            return round((3600 * hours + 60 * minutes + rest) * rate_hz)
        value = row.number(f"{edge}_{unit}", unit, large=unit in ("ms", "samples"))
        if value is not None:
            return round(value if seconds is None else value * seconds * rate_hz)
    return None
