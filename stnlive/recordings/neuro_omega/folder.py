"""The listing of a folder of Neuro Omega files, among conversions, copies and damaged files."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.recordings.descent import descent_numbers, warn_of_faults
from stnlive.recordings.errors import explain_errors, log, refusal, warn, without_controls
from stnlive.recordings.neuro_omega.files import SUFFIXES, open_file
from stnlive.recordings.neuro_omega.names import (
    FileName,
    UnclearNameError,
    has_lost_point,
    parse_name,
)
from stnlive.recordings.neuro_omega.order import ListedFile, recorded_order
from stnlive.recordings.segments import FileSegment


def recordings_in(folder: Path) -> list[Path]:
    """Return a folder's `.mpx` and `.mat` files, without hidden ones such as macOS's `._`."""
    with explain_errors(folder, "a folder"), os.scandir(folder) as entries:
        named = (e for e in entries if e.name.lower().endswith(SUFFIXES))
        found = sorted(e.name for e in named if not e.name.startswith(".") and not e.is_dir())
    return [folder / name for name in found]


def list_trajectories(source: Path, paths: Sequence[Path]) -> dict[str, list[FileSegment]]:
    """Return the file segments of each trajectory among `paths`, in recorded order."""
    by_trajectory: dict[str, list[ListedFile]] = {}
    for entry in _entries(source, paths):
        by_trajectory.setdefault(entry.name.trajectory, []).append(entry)
    ordered = [recorded_order(entries) for entries in by_trajectory.values()]
    ordered.sort(key=lambda entries: (entries[0].span_s[0], entries[0].name.trajectory))
    descents: dict[str, list[FileSegment]] = {}
    for entries in ordered:
        descents |= _descents(source, entries)
    for name, segments in descents.items():
        warn_of_faults(source, name, [segment.depth_mm for segment in segments])
    return descents


def _descents(source: Path, entries: Sequence[ListedFile]) -> dict[str, list[FileSegment]]:
    """Return the files of one trajectory's name, split wherever a new descent begins."""
    first_name = entries[0].name.trajectory
    descents: dict[str, list[FileSegment]] = {}
    numbers = descent_numbers([entry.name.depth_mm for entry in entries])
    for number, entry in zip(numbers, entries, strict=True):
        name = first_name if number == 1 else f"{first_name} pass {number}"
        file = entry.file
        if number > 1 and name not in descents:
            warn(source, f"{first_name} descends again from {file.path.name} on: that is {name}")
        segment = FileSegment(
            file.path,
            entry.name.depth_mm,
            file.channels,
            file.load,
            file.how,
            macro_offset_mm=file.contents.macro_offset_mm,
        )
        descents.setdefault(name, []).append(segment)
    return descents


def _entries(source: Path, paths: Sequence[Path]) -> list[ListedFile]:
    """Return one readable file for each recording.

    Copies, and files of a moving drive, are left out.
    """
    problems: list[StnliveError] = []
    moving: list[Path] = []
    versions: dict[FileName, list[Path]] = {}
    points_lost = any(map(has_lost_point, paths))
    for path in sorted(paths, key=lambda p: SUFFIXES.index(p.suffix.lower())):
        try:
            name = parse_name(path, points_lost)
        except StnliveError as error:
            problems.append(_fault_of(path) or error)
            continue
        (moving if name.moving else versions.setdefault(name, [])).append(path)
    entries: dict[object, ListedFile] = {}
    for name in sorted(versions, key=lambda name: name.extra):
        entry = _best_version(name, versions[name], problems)
        if entry:
            # A copy under a longer name starts at the same time as its original.
            key = (replace(name, extra=""), round(entry.span_s[0], 3))
            kept = entries.get(key)
            if kept is None or (entry.file.contents.whole and not kept.file.contents.whole):
                entries[key] = entry
    if not entries:
        if not problems:
            raise refusal(source, "was saved while the drive moved, so it has no one depth")
        others = ""
        if len(problems) > 1:
            others = f". {len(problems) - 1} other file(s) cannot be read either"
        kind = UnclearNameError if isinstance(problems[0], UnclearNameError) else StnliveError
        raise kind(f"{problems[0]}{others}")
    for problem in problems:
        log.warning("left out %s", problem)
    if moving:
        names = ", ".join(path.name for path in moving)
        log.info(
            "%s", without_controls(f"{source}: left out as saved while the drive moved: {names}")
        )
    return list(entries.values())


def _fault_of(path: Path) -> StnliveError | None:
    """Return why a file cannot be read, or None. That says more than a complaint about its name."""
    try:
        open_file(path)
    except StnliveError as error:
        return error
    return None


def _best_version(
    name: FileName, paths: Sequence[Path], problems: list[StnliveError]
) -> ListedFile | None:
    """Return a recording's best file among its formats: the first intact, or else readable."""
    damaged = []
    best = None
    for path in paths:
        try:
            file = open_file(path)
        except StnliveError as error:
            problems.append(error)
            continue
        if file.contents.whole:
            best = file
            break
        damaged.append(file)
    best = best or (damaged.pop(0) if damaged else None)
    if not best:
        return None
    problems += [
        refusal(f.path, f"is truncated or damaged; {best.path.name} stands in") for f in damaged
    ]
    return ListedFile(name, best)
