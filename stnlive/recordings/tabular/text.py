"""Signal as text: a line for each sample, a column for each channel, perhaps under a header."""

import contextlib
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stnlive.recordings.errors import refusal
from stnlive.recordings.tabular.table import decode

SURVEY_BYTES = 1 << 16
# A header can hold lone numbers too, so the layout is taken from lines well inside the file.
SURVEY_LINES = 20


@dataclass(frozen=True)
class TextLayout:
    """Where the numbers of a text file begin, and how its columns are split and named."""

    first_line: int
    delimiter: str | None
    """None for blanks."""
    labels: tuple[str, ...]


def survey(path: Path) -> TextLayout:
    """Return the layout of a text file, from its first lines."""
    with path.open("rb") as file:
        lines = _text(file.read(SURVEY_BYTES)).splitlines()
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
    """Commas between blanks, or one column such as `-12,5`: a second would change sign too."""
    words = lines[-1].split()
    if len(words) > 1:
        return ", " not in lines[-1] and all(map(_is_number, words))
    body = [line.strip() for line in lines[len(lines) // 2 :] if line.strip()]
    return all(map(_is_number, body)) and any(line.startswith("-") for line in body)


def load(path: Path, layout: TextLayout, index: int) -> NDArray[np.float32]:
    """Return one column's samples. A cell or line with no number is a missing sample."""
    status = path.stat()
    return _parse(path, layout, (status.st_mtime_ns, status.st_size))[:, index].copy()


# Parsing is slow, and the channels of one file are asked for one after another.
@lru_cache(maxsize=1)
def _parse(path: Path, layout: TextLayout, _version: tuple[int, int]) -> NDArray[np.float32]:
    text = _text(path.read_bytes())
    if layout.delimiter != ",":
        text = text.replace(",", ".")
    lines = text.splitlines()[layout.first_line :]
    if not any(lines[1::2]):  # CR CR LF line ends
        lines = lines[::2]
    columns = range(len(layout.labels))
    with contextlib.suppress(ValueError):
        values = np.loadtxt(lines, np.float32, delimiter=layout.delimiter, usecols=columns, ndmin=2)
        if len(values) == len(lines):
            return values
    rows = (_cells(line, layout.delimiter) for line in lines)
    with np.errstate(over="ignore"):
        return np.array([[_value(cells, i) for i in columns] for cells in rows], np.float32)


def _text(data: bytes) -> str:
    return decode(data)[0].rstrip().replace("\u2212", "-")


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
