"""The order in which the files of one trajectory were recorded."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path, PureWindowsPath

from stnlive.recordings.errors import warn
from stnlive.recordings.neuro_omega.files import DeviceFile
from stnlive.recordings.neuro_omega.names import FileName

# Files that overlap by more than this were not timed by one run of the clock.
OVERLAP_S = 0.25
# Surgeons draw back this far now and then, but not at every few sites.
RETRACTION_MM = 1.0
# Files of one stop of the drive follow each other sooner than this.
LONGEST_PAUSE_S = 120.0


@dataclass(frozen=True)
class ListedFile:
    """A surveyed file with its parsed name."""

    name: FileName
    file: DeviceFile

    @property
    def span_s(self) -> tuple[float, float]:
        """The file's start and end on the device's clock, or zeros if it has none."""
        return self.file.contents.span_s or (0.0, 0.0)


def recorded_order(entries: Sequence[ListedFile]) -> list[ListedFile]:
    """Return the files sorted by the device's clock, else its `.lsx` list, else by depth."""
    by_depth = sorted(entries, key=lambda e: (-e.name.depth_mm, e.name.part, e.span_s[0]))
    if by_depth[0].name.depth_mm == by_depth[-1].name.depth_mm:
        return by_depth
    by_clock = sorted(by_depth, key=lambda e: e.span_s[0])
    doubt = _doubt(by_clock)
    if not doubt and len(_passes(by_depth, math.inf)) > 1:
        doubt = "files of one depth overlap on the device's clock"
    if not doubt:
        return by_clock
    folder = entries[0].file.path.parent
    trajectory = entries[0].name.trajectory
    for listed in _lists(folder):
        if all(entry.file.path.stem.casefold() in listed for entry in entries):
            return sorted(entries, key=lambda e: listed[e.file.path.stem.casefold()])
    passes = _passes(by_depth, LONGEST_PAUSE_S)
    if len(passes) > 1:
        warn(folder, f"{doubt}, and the depths of {trajectory} were each saved again")
        return [entry for entries_of_pass in passes for entry in entries_of_pass]
    warn(folder, f"{doubt}, so {trajectory} is read from the top down")
    return by_depth


def _passes(by_depth: Sequence[ListedFile], longest_pause_s: float) -> list[list[ListedFile]]:
    """Split the files into several descents if at least half of the depths were visited again.

    Two files at one depth are separate visits if they overlap in time, or lie a long pause apart.
    """
    passes: list[list[ListedFile]] = [[]]
    for _, group in groupby(by_depth, lambda entry: entry.name.depth_mm):
        first, *others = group
        passes[0].append(first)
        number = 0
        for before, entry in zip([first, *others], others, strict=False):
            pause_s = entry.span_s[0] - before.span_s[1]
            overlaps = pause_s < -OVERLAP_S or entry.span_s[0] == before.span_s[0]
            if overlaps or pause_s > longest_pause_s:
                number += 1
            if number == len(passes):
                passes.append([])
            passes[number].append(entry)
    is_repeated = len(passes) > 1 and len(passes[1]) >= max(4, len(passes[0]) / 2)
    has_clock = len({entry.span_s[0] for entry in passes[0]}) > 1
    return passes if is_repeated and has_clock else [list(by_depth)]


def _doubt(by_clock: Sequence[ListedFile]) -> str | None:
    """Return why the order by the device's clock cannot be trusted, or None if it can."""
    for entry in by_clock:
        if entry.file.contents.span_s is None:
            return f"{entry.file.path.name} has no start time"
    for a, b in pairwise(by_clock):
        overlap = a.span_s[0] == b.span_s[0] or a.span_s[1] - b.span_s[0] > OVERLAP_S
        if overlap and a.name.depth_mm != b.name.depth_mm:
            return f"{a.file.path.name} and {b.file.path.name} overlap on the device's clock"
    depths_mm = [depth for depth, _ in groupby(entry.name.depth_mm for entry in by_clock)]
    steps_mm = [b - a for a, b in pairwise(depths_mm)]
    rises = [i + 1 for i, step in enumerate(steps_mm) if step > RETRACTION_MM]
    # After a restart the lower part of the descent sorts before the upper part, or in among it.
    swapped = any(
        min(depths_mm[i:]) >= depths_mm[0] and depths_mm[i] > depths_mm[-1] for i in rises
    )
    shuffled = len(rises) >= max(3, len(steps_mm) / 8) and min(steps_mm) < -RETRACTION_MM
    return "the device's clock seems to have restarted" if swapped or shuffled else None


def _lists(folder: Path) -> list[dict[str, int]]:
    """Return each `.lsx` list's file stems, with their line numbers.

    Its folder names are dropped, since they may identify the patient.
    """
    lists = []
    for path in sorted(folder.glob("*.[lL][sS][xX]")):
        try:
            lines = path.read_text("latin-1").splitlines()
        except OSError:
            continue
        lists.append({PureWindowsPath(s.strip()).stem.casefold(): i for i, s in enumerate(lines)})
    return lists
