"""A journal's trajectories, with each site's signal read on demand."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from stnlive.journal import reader, records, repair
from stnlive.protocol.acquisition import (
    Chunk,
    SiteEnd,
    SiteStart,
    StreamChunk,
    StreamName,
    TrajectoryEnd,
    TrajectoryStart,
)
from stnlive.protocol.annotation import Setup
from stnlive.protocol.annotation_store import AnnotationStore, annotation_stores
from stnlive.protocol.base import shifted_mm
from stnlive.protocol.validator import EventValidator
from stnlive.recordings.recorded import RecordedTrajectory
from stnlive.recordings.trajectory import Site, SiteSignal, Stream, Stretch, stored_trajectory


@dataclass
class _ListedSite:
    depth_mm: float
    chunks: list[records.Record] = field(default_factory=list)
    signal_lost: bool = False


@dataclass
class _ListedTrajectory:
    start: TrajectoryStart
    descent: int
    sites: list[_ListedSite] = field(default_factory=list)
    interrupted: bool = True


def read_trajectories(path: Path) -> list[RecordedTrajectory]:
    """Return a journal's trajectories, in recorded order. No signal is read yet."""
    header = reader.read_header(path)
    said = annotation_stores(reader.read_edits(path))
    found = []
    for listed in _list(path, header.case_id):
        start = listed.start
        annotation_store = said.get(listed.descent, AnnotationStore(Setup()))
        sites = [
            Site(
                shifted_mm(site.depth_mm, annotation_store.shift_mm),
                partial(_load, path, start, site),
            )
            for site in listed.sites
        ]
        how = ("a journal, read as it was recorded",)
        trajectory = stored_trajectory(start, sites, how)
        found.append(
            RecordedTrajectory(
                trajectory,
                listed.descent,
                annotation_store.setup,
                annotation_store.annotations(),
                listed.interrupted,
                header.target,
            )
        )
    return found


def _list(path: Path, case_id: str) -> list[_ListedTrajectory]:
    """Return the journal's trajectories, with the records of each site's chunks."""
    validator = EventValidator(case_id)
    listed: list[_ListedTrajectory] = []
    site = None
    with reader.opened(path) as file:
        for record in repair.repaired(file, list(records.scan(file))):
            if record.type in (reader.CHUNK, reader.STREAM_CHUNK):
                if site is not None:
                    site.chunks.append(record)
                continue
            if record.type not in reader.RECORDED and record.type != records.DAMAGED:
                continue
            message = reader.load(file, record)
            if message is None:
                reader.warn_of_damage(path, record)
            for event in reader.enter(validator, message):
                if isinstance(event, TrajectoryStart):
                    listed.append(_ListedTrajectory(event, validator.descent))
                elif isinstance(event, SiteStart):
                    # It counts as cut short until its end says otherwise.
                    site = _ListedSite(event.depth_mm, signal_lost=True)
                    listed[-1].sites.append(site)
                elif isinstance(event, SiteEnd) and site is not None:
                    site.signal_lost = event.signal_lost
                    site = None
                elif isinstance(event, TrajectoryEnd):
                    listed[-1].interrupted = event.interrupted
    return listed


def _load(path: Path, start: TrajectoryStart, site: _ListedSite) -> list[Stretch]:
    """Read one site's signal from its chunks. A damaged chunk marks the site as cut short."""
    validator = EventValidator()
    validator.accept(start)
    validator.accept(SiteStart(depth_mm=site.depth_mm))
    runs = []
    streams: dict[StreamName, Stream] = {}
    signal_lost = site.signal_lost
    with reader.opened(path) as file:
        for record in site.chunks:
            chunk = reader.load(file, record)
            if not isinstance(chunk, Chunk | StreamChunk):
                reader.warn_of_damage(path, record)
                signal_lost |= record.type == reader.CHUNK
            elif reader.enter(validator, chunk):
                rows = zip(chunk.electrodes, chunk.samples, chunk.uv_per_count, strict=True)
                chunk_runs = [Stretch(*row, chunk.first_sample) for row in rows]
                if isinstance(chunk, Chunk):
                    runs += chunk_runs
                else:
                    stream = Stream(chunk.stream, chunk.rate_hz, [])
                    streams.setdefault(chunk.stream, stream).stretches.extend(chunk_runs)
    if signal_lost:
        runs.append(Stretch(0, np.empty(0, np.int16), cut_short=True))
    return SiteSignal(runs, streams.values())
