"""Signal as text: a line for each sample, a column for each channel, perhaps under a header."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stnlive.simulators.readers.problems import refusal
from stnlive.simulators.readers.tabular.table import decode

SURVEY_BYTES = 1 << 16
# A header can hold lone numbers too, so the layout is taken from lines well inside the file.
SURVEY_LINES = 20


@dataclass(frozen=True)
class Layout:
    first_line: int
    delimiter: str | None
    """None for blanks."""
    labels: tuple[str, ...]


def survey(path: Path) -> Layout:
    with path.open("rb") as file:
        lines = decode(file.read(SURVEY_BYTES))[0].rstrip().splitlines()
    typical = (lines[:-1] or lines or [""])[-SURVEY_LINES:]
    delimiter = next((d for d in ";\t" if d in typical[-1]), None)
    # Between blanks, a comma inside a number is a decimal mark.
    if not delimiter and "," in typical[-1]:
        spaced = len(typical[-1].split()) > 1 and all(map(_is_number, typical[-1].split()))
        delimiter = None if spaced and ", " not in typical[-1] else ","
    width = max(len(_cells(line, delimiter)) for line in typical[len(typical) // 2 :])
    for i, line in enumerate(lines):
        cells = _cells(line, delimiter)
        if cells and len(cells) == width and all(_is_number(cell or "nan") for cell in cells):
            header = _cells(lines[i - 1].lstrip("#"), delimiter) if i else []
            return Layout(i, delimiter, tuple(header if len(header) == width else [""] * width))
    raise refusal(path, "has no columns of numbers")


def load(path: Path, layout: Layout, index: int) -> NDArray[np.float64]:
    """A cell that holds no number, a blank line included, is a missing sample."""
    text = decode(path.read_bytes())[0].rstrip()
    if layout.delimiter != ",":
        text = text.replace(",", ".")
    lines = text.splitlines()[layout.first_line :]
    if not any(lines[1::2]):  # CR CR LF line ends
        lines = lines[::2]
    try:
        values = np.loadtxt(lines, delimiter=layout.delimiter, usecols=index, ndmin=1)
        if len(values) == len(lines):
            return values
    except ValueError:
        pass
    return np.array([_value(_cells(line, layout.delimiter), index) for line in lines])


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
