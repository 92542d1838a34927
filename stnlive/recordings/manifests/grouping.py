"""The sorting of a manifest's rows into trajectories and electrodes, with no two tracks merged."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

from stnlive.protocol import limits
from stnlive.recordings.descent import descent_numbers
from stnlive.recordings.errors import refusal, warn, without_controls
from stnlive.recordings.tables.table import Row, column_name
from stnlive.recordings.targets import AIMED_AT

SPLITTERS = ("trajectory", "side", "track", "pass", "session", "patient", "sheet", "acq")
_NUMBERED = {"session": "session", "patient": "case", "sheet": "sheet"}
"""The columns that may hold a patient's name or a date. Their values are replaced by numbers."""
_DATE = re.compile(r"\d{6}")
_OF_ONE_SITE = ("part", "segment", "take", "repeat", "repetition", "guessed")
_SIDES = {
    **dict.fromkeys(("l", "lt", "lh", "left", "links", "gauche", "sx", "sin"), "left"),
    **dict.fromkeys(("r", "rt", "rh", "right", "rechts", "droit", "droite", "dx"), "right"),
}


def side_of(text: str) -> str | None:
    """Return `left` or `right`, if a text such as `L` or `Right STN` names one of them."""
    sides = {_SIDES[word] for word in column_name(text).split("_") if word in _SIDES}
    return sides.pop() if len(sides) == 1 else None


def name_key(text: str) -> str:
    """Return what all spellings of a name share, whatever their case, width or closing stop."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def names(rows: Sequence[Row], column: str) -> list[str]:
    """Return each row's value in a column of names. Every row must have one, or none may."""
    if not any(row.text(column) for row in rows):
        return [""] * len(rows)
    for row in rows:
        if len(row.required(column)) > limits.MAX_NAME_LENGTH:
            raise row.refusal(f"{column} is longer than {limits.MAX_NAME_LENGTH} characters")
    given = [" ".join(without_controls(row.text(column)).split()) for row in rows]
    commonest = {name_key(name): name for name, _ in Counter(given).most_common()[::-1]}
    return [commonest[name_key(name)] for name in given]


def trajectory_names(rows: Sequence[Row], depths_mm: Sequence[float]) -> list[str]:
    """Return each row's trajectory. Every column that tells recordings apart adds to the name."""
    found = names(rows, "trajectory")
    named = any(found)
    for column in SPLITTERS[1:]:
        keys = [side_of(text) or name_key(text) for text in (row.text(column) for row in rows)]
        before = [name.casefold() for name in found]
        splits = len(set(zip(before, keys, strict=True))) > len(set(before))
        if splits and column != "patient" and not set(keys) & {"left", "right"}:
            splits = _overlap(list(zip(before, keys, strict=True)), depths_mm)
        by_electrode = {
            (name_key(row.text("electrode")), key) for row, key in zip(rows, keys, strict=True)
        }
        if column in ("track", "acq") and len(by_electrode) == len(dict(by_electrode)) > 1:
            continue  # It only repeats the electrode.
        is_side = column in ("side", "sheet") and set(keys) <= {"left", "right"}
        if splits or (is_side and not named):
            numbers = {key: number for number, key in enumerate(dict.fromkeys(keys), 1)}
            if column == "acq":
                # BIDS lets a run have no such label, and puts no limit on what it says.
                parts = [f"acq {numbers[key]}" if _DATE.search(key) else key for key in keys]
            else:
                parts = keys if is_side else names(rows, column)
            if column in _NUMBERED and not is_side:
                parts = [f"{_NUMBERED[column]} {numbers[key]}" for key in keys]
            found = [
                _with(name, "side" if is_side else column, part, named)
                for name, part in zip(found, parts, strict=True)
            ]
    long = next((name for name in found if len(name) > limits.MAX_NAME_LENGTH), None)
    if long:
        raise refusal(rows[0].path, f"the trajectory's name {long!r} is too long")
    return [name or "T1" for name in found]


def _overlap(groups: Sequence[tuple[str, str]], depths_mm: Sequence[float]) -> bool:
    """Return whether two parts of a trajectory overlap in depth, and so are separate descents.

    `groups` has each row's trajectory and part.
    """
    spans: dict[tuple[str, str], list[float]] = {}
    for group, depth_mm in zip(groups, depths_mm, strict=True):
        spans.setdefault(group, []).append(depth_mm)
    ordered = sorted(
        (name, min(span), max(span)) for (name, _), span in spans.items() if min(span) < max(span)
    )
    return any(a[0] == b[0] and b[1] < a[2] for a, b in pairwise(ordered))


def _with(name: str, column: str, part: str, named: bool) -> str:
    if column == "side" and part in ("left", "right"):
        return (
            f"{part[0].upper()}{name or 'T1'}"
            if re.fullmatch(r"(T\d+)?", name)
            else f"{part} {name}"
        )
    if column == "pass" and part.isdecimal():
        return (
            f"{name[:-2]}T{part}"
            if name in ("", "LT1", "RT1") and not named
            else f"{name} pass {part}"
        )
    return f"{name} {part}".strip()


def check_one_track(
    name: str, rows: Sequence[Row], depths_mm: Sequence[float], known: Collection[str]
) -> None:
    """Refuse or doubt rows of one track whose depths look like those of two."""
    path = rows[0].path
    visits = Counter(depths_mm)
    repeated = len(depths_mm) - len(visits)
    repeats = len(visits) > 1 and repeated >= max(3, len(visits) / 3)
    numbers = descent_numbers(depths_mm)
    restart = numbers.index(2) if 2 in numbers else None
    if not repeats and restart is None:
        return
    for column in rows[0].cells:
        values = [row.cells.get(column, "").casefold() for row in rows]
        groups = Counter(values)
        pairs = set(zip(values, depths_mm, strict=True))
        if (
            column in (*known, *_OF_ONE_SITE, AIMED_AT)
            or len(groups) < 2
            or min(groups.values()) < 3
        ):
            continue
        parted = restart is not None and not set(values[:restart]) & set(values[restart:])
        if parted or (repeats and len(rows) - len(pairs) <= repeated / 4):
            raise refusal(
                path,
                f"the depths of {name} repeat, and the column {column} would explain it. "
                "If it tells recordings apart, rename it trajectory, or electrode, or name it "
                "with --trajectory-column or --electrode-column. "
                "If they are one track, rename it part",
            )
    if restart is not None and not any(row.text("trajectory") for row in rows):
        raise rows[restart].refusal(
            f"a second descent begins, at {depths_mm[restart]:g} mm. Name each row's descent in a "
            "column trajectory, with one name for both if they are one track"
        )
    if not any(column in rows[0].cells for column in _OF_ONE_SITE[:-1]):
        warn(
            path, f"{name} comes to {repeated} depths again, and is read as one track all the same"
        )
