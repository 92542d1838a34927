"""One track of a journal, as a trajectory that can be played."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from stnlive.protocol.acquisition import Chunk, SiteEnd, SiteStart, TrajectoryEnd, TrajectoryStart
from stnlive.protocol.changes import Change
from stnlive.protocol.errors import StnliveError
from stnlive.recordings.journal.reader import read_record
from stnlive.recordings.trajectory import Site, Stretch, Trajectory


def read_track(path: Path, descent: int, electrode: str, without: frozenset[int]) -> Trajectory:
    """Return one electrode of an annotated trajectory, less the sites with these indices."""
    record = read_record(path, hindsight=True)
    start = None
    for item in record:
        if isinstance(item, TrajectoryStart):
            start = item
        elif isinstance(item, Change) and item.descent == descent:
            break
    else:
        start = None
    chosen = tuple(e for e in start.electrodes if e.name == electrode) if start else ()
    if start is None or not chosen:
        raise StnliveError(f"{path}: its trajectory number {descent} cannot be read")
    sites: list[tuple[float, list[Stretch]]] = []
    for item in record:
        if isinstance(item, SiteStart):
            sites.append((item.depth_mm, []))
        elif isinstance(item, Chunk) and chosen[0].id in item.electrodes:
            row = item.electrodes.index(chosen[0].id)
            samples = item.samples[row].copy()
            scale = item.uv_per_count[row]
            sites[-1][1].append(Stretch(chosen[0].id, samples, scale, item.first_sample))
        elif isinstance(item, SiteEnd) and item.signal_lost and (stretches := sites[-1][1]):
            stretches[-1] = replace(stretches[-1], cut_short=True)
        elif isinstance(item, TrajectoryEnd):
            break
    kept = [
        Site(mm, partial(list, s)) for index, (mm, s) in enumerate(sites) if index not in without
    ]
    return Trajectory(
        start.trajectory, start.rate_hz, chosen, kept, unit=start.unit, targets=start.targets
    )
