"""Parses file names, which are the only reliable source of a recorded file's depth."""

import re
from dataclasses import dataclass
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.recordings.errors import without_controls

_STEM = re.compile(
    r"(?P<mark>i?)(?P<side>[LR])?T(?P<number>\d{1,6})D(?P<depth>[+-]?\d+(?:[.,]\d+)?)"
    r"(?P<moving>[+-]M)?(?:F(?P<part>\d{1,9})(?P<extra>[ _(-].*)?)?",
    re.IGNORECASE | re.ASCII,
)
_START = re.compile(r"(?<![A-Za-z])(?i:i?[LR]?T\d+D)|[LR]T\d+D", re.ASCII)
"""The pattern of the start of the device's name, where other words stand in front of it."""
# The device writes three decimals, so these cannot be what is left when the point is dropped.
_WHOLE_MM = re.compile(r"[+-]?[1-9]?\d")
_WITH_PART = re.compile(r"(.*\.\d{3})(0\d{2,3})")
"""The pattern of a depth's three decimals, followed by the file's number with no `F` between."""
_MOVE = re.compile(r"T\d+D[+-]?[\d.,]+[+-]M(?![A-EG-Z])", re.IGNORECASE | re.ASCII)
_REMEDY = "List the files and their depths in a manifest, which `stnlive manifest` drafts"


class UnclearNameError(StnliveError):
    """A file's name that gives no sure depth. Its text already advises a manifest."""


def _unclear(path: Path, cause: str) -> UnclearNameError:
    return UnclearNameError(without_controls(f"{path}: {cause}. {_REMEDY}"))


@dataclass(frozen=True)
class FileName:
    """What the name of a Neuro Omega file says."""

    trajectory: str
    depth_mm: float
    part: int
    """The file's number among those at one depth."""
    moving: bool
    extra: str
    """Any other part of the name, such as a leading `i`, or the ` (1)` of a copy."""


def is_of_device(path: Path) -> bool:
    """Return whether a file is named as the device names files, even with an unclear depth."""
    return bool(_STEM.fullmatch(path.stem.strip()))


def split_prefix(path: Path) -> tuple[str, Path]:
    """Return what was put in front of the device's name of a file, and the path without it."""
    for start in _START.finditer(path.stem):
        bare = path.with_name(path.name[start.start() :])
        if is_of_device(bare):
            return path.name[: start.start()], bare
    return "", path


def is_of_a_move(path: Path) -> bool:
    """Return whether a file's name, amid any other words, says that the drive was moving."""
    return bool(_MOVE.search(path.stem))


def has_lost_point(path: Path) -> bool:
    """Return whether the depth in a file's name seems to have lost its decimal point."""
    match = _STEM.fullmatch(path.stem.strip())
    depth = match["depth"] if match else ""
    return depth.lstrip("+-").isdigit() and not _WHOLE_MM.fullmatch(depth)


def parse_name(path: Path, points_lost: bool = False) -> FileName:
    """Return what a file's name says. With `points_lost`, D25 is refused: it may be D2.5."""
    match = _STEM.fullmatch(path.stem.strip())
    if not match and (prefix := split_prefix(path)[0]):
        raise _unclear(path, f"has {prefix!r} in front of the name that the device gave it")
    if not match:
        raise _unclear(path, "its name gives no depth, as LT1D2.500F0001 would")
    depth = match["depth"].replace(",", ".")
    part = match["part"]
    with_part = _WITH_PART.fullmatch(depth)
    if with_part and not part:
        depth, part = with_part.groups()
    if "." not in depth and (points_lost or has_lost_point(path)):
        raise _unclear(path, f"the depth {depth} in its name is ambiguous: it has no decimal point")
    if abs(float(depth)) > limits.MAX_DEPTH_MM:
        raise _unclear(path, f"the depth {depth} in its name cannot be in mm")
    return FileName(
        trajectory=f"{(match['side'] or '').upper()}T{int(match['number'])}",
        depth_mm=float(depth) + 0.0,  # -0.000 is plain zero
        part=int(part or 1),
        moving=bool(match["moving"]),
        extra=match["mark"].lower() + (match["extra"] or ""),
    )
