"""Signal as text: a line for each sample or for each channel, in one headed block or several."""

import contextlib
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stnlive.recordings.errors import explain_errors, refusal
from stnlive.recordings.formats.columns import MOST_CHANNELS, SignalColumn, one_run, rate_of_clock
from stnlive.recordings.plausibility import is_clock
from stnlive.recordings.segments import SampleRun, check_size
from stnlive.recordings.tables.table import decode

LARGEST_BYTES = 200_000_000
SURVEY_CHARACTERS = 1 << 16
# A header can hold lone numbers too, so the layout is taken from lines well inside the file.
SURVEY_LINES = 20
SHORTEST_BLOCK = 200
"""The fewest samples in a block. Fewer between two lines of words are part of a header."""
_WORDS = re.compile(
    r"""\n(?=[^\d\n+.-])(?!\W*(?:nan|na|n/a|null|none|inf|value|div|num|ref)\b)[^\w\n]*[^\W\d].*""",
    re.IGNORECASE,
)
"""The pattern of a line that begins with a word, other than one for a missing number."""
_NAME = re.compile(
    r"^\W*(?:channel|electrode|label|name)\w*\W+(.+?)\W*$", re.IGNORECASE | re.MULTILINE
)


@dataclass(frozen=True)
class TextLayout:
    """The line at which a block's numbers begin, and the delimiter and names of its columns."""

    first_line: int
    delimiter: str | None
    """The delimiter between columns, or None for blanks."""
    labels: tuple[str, ...]


def open_text(path: Path) -> list[SignalColumn]:
    """Return a text file's columns.

    Each block adds further columns, and blocks are never joined.
    """
    check_size(path, LARGEST_BYTES)
    columns: list[SignalColumn] = []
    for number, block in enumerate(_blocks(path, _version(path))):
        layout = _survey(path, block)
        head = _numbers(block[:SURVEY_CHARACTERS].splitlines()[:-1], layout)
        clock = next((i for i, values in enumerate(head.T) if is_clock(values)), None)
        clock_hz = None if clock is None else rate_of_clock(head[:, clock])
        named = _NAME.search("\n".join(block[:SURVEY_CHARACTERS].split("\n")[: layout.first_line]))
        signal_count = len(layout.labels) if clock is None else len(layout.labels) - 1
        for index, label in enumerate(layout.labels):
            name = named[1] if named and signal_count == 1 else label
            load = partial(_load, path, number, layout, index, clock)
            timed = is_clock(head[:, index])
            columns.append(
                SignalColumn(len(columns) + 1, name, load, is_clock=timed, clock_hz=clock_hz)
            )
        if len(columns) > MOST_CHANNELS:
            raise refusal(path, f"has more than {MOST_CHANNELS} channels")
    return columns


def _version(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


@lru_cache(maxsize=1)
def _blocks(path: Path, _version: tuple[int, int]) -> list[str]:
    """Return the text, cut before each header that follows numbers.

    A long line becomes a block itself.
    """
    text = decode(path.read_bytes())[0].rstrip().replace("\u2212", "-")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") < SHORTEST_BLOCK and (
        rows := [r for r in text.split("\n") if len(r) > 10 * SHORTEST_BLOCK]
    ):
        return [_upright(row) for row in rows]
    starts = [0]
    last = 0
    for found in _WORDS.finditer(text):
        if text.count("\n", last, found.start()) >= SHORTEST_BLOCK:
            starts.append(found.start() + 1)
        last = found.end()
    if len(starts) > 1 and text.count("\n", last) < SHORTEST_BLOCK:
        text = text[: starts.pop() - 1]  # a footer
    return [
        text[start:stop].rstrip() for start, stop in zip(starts, [*starts[1:], None], strict=True)
    ]


def _upright(row: str) -> str:
    """Return a channel that is written on one line, rewritten with one value on each line."""
    row = row.strip().strip("[]")
    delimiter = next(
        (d for d in (";", "\t", ", ") if d in row), None if row.count(" ") > 9 else ","
    )
    return "\n".join(_cells(row, delimiter)).replace(",", ".")


def _survey(path: Path, block: str) -> TextLayout:
    """Return the layout of a block, from its first lines."""
    lines = block[:SURVEY_CHARACTERS].splitlines()
    typical = (lines[:-1] or lines or [""])[-SURVEY_LINES:]
    delimiter = next((d for d in ";\t" if d in typical[-1]), None)
    if not delimiter and any("," in line for line in typical[len(typical) // 2 :]):
        delimiter = None if _has_decimal_commas(lines[:-1] or lines) else ","
    # Columns of other things, such as the time of day, may stand beside the numbers.
    patterns = Counter(filter(any, (_pattern(line, delimiter) for line in typical)))
    if patterns.total() < len(typical) / 4:
        raise refusal(path, "has no columns of numbers")
    pattern, _ = patterns.most_common(1)[0]
    first = next(i for i, line in enumerate(lines) if _pattern(line, delimiter) == pattern)
    # A row of units may stand between the names and the numbers.
    above = (_cells(line.lstrip("#"), delimiter) for line in lines[max(0, first - 2) : first])
    names = (c for c in above if len(c) == len(pattern) and not any(map(_is_number, c)))
    return TextLayout(first, delimiter, tuple(next(names, [""] * len(pattern))))


def _pattern(line: str, delimiter: str | None) -> tuple[bool, ...]:
    return tuple(map(_is_number, _cells(line, delimiter)))


def _has_decimal_commas(lines: Sequence[str]) -> bool:
    """Return whether the commas are decimal marks.

    They are if blanks separate the numbers. They are also if each line is one number, such as
    `-12,5`, and some are negative: a second column would have minus signs too.
    """
    words = lines[-1].split()
    if len(words) > 1:
        return ", " not in lines[-1] and all(map(_is_number, words))
    body = [line.strip() for line in lines[len(lines) // 2 :] if line.strip()]
    return all(map(_is_number, body)) and any(line.startswith("-") for line in body)


def _load(
    path: Path, block: int, layout: TextLayout, index: int, clock: int | None
) -> list[SampleRun]:
    """Return a column's samples.

    A cell or line with no number is a missing sample, and so is a leap in the times.
    """
    with explain_errors(path, "columns of numbers"):
        table = _parse(path, _version(path), block, layout)
        values = table[:, index]
        if clock is not None:
            with np.errstate(invalid="ignore"):
                steps = np.diff(table[:, clock])
            if (steps < 0).any():
                raise refusal(path, "its times start again, so it holds several blocks. Split it")
            leaps = np.flatnonzero(steps > 2.5 * np.median(steps[steps > 0]))
            values = np.insert(values, leaps + 1, np.nan)
        return one_run(path, values)


# Parsing is slow, and the channels of one file are asked for one after another.
@lru_cache(maxsize=1)
def _parse(
    path: Path, version: tuple[int, int], block: int, layout: TextLayout
) -> NDArray[np.float64]:
    return _numbers(_blocks(path, version)[block].splitlines(), layout)


def _numbers(lines: list[str], layout: TextLayout) -> NDArray[np.float64]:
    """Return a block's values as a matrix. NumPy parses it, or else it is read cell by cell."""
    lines = lines[layout.first_line :]
    columns = range(len(layout.labels))
    if layout.delimiter != ",":
        lines = "\n".join(lines).replace(",", ".").splitlines()
    if not any(lines[1::2]):  # a blank line after each
        lines = lines[::2]
    with contextlib.suppress(ValueError):
        if any(lines):
            values = np.loadtxt(lines, delimiter=layout.delimiter, usecols=columns, ndmin=2)
            if len(values) == len(lines):
                return values
    rows = (_cells(line, layout.delimiter) for line in lines)
    return np.array([[_value(cells, i) for i in columns] for cells in rows]).reshape(
        -1, len(columns)
    )


def _cells(line: str, delimiter: str | None) -> list[str]:
    cells = [cell.strip().strip('"') for cell in line.split(delimiter)]
    return cells[:-1] if cells and not cells[-1] else cells


def _is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", "."))
    except ValueError:
        return False
    return True


def _value(cells: Sequence[str], index: int) -> float:
    try:
        return float(cells[index])
    except (IndexError, ValueError):
        return math.nan
