"""The second reading of a case: its samples go into the NWB files, a chunk at a time."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import h5py
import numpy as np

from stnlive.core.errors import StnliveError
from stnlive.exports import rows
from stnlive.exports.compression import ColumnWriter
from stnlive.exports.deferred_errors import DeferredErrorFile
from stnlive.exports.nwb import write_structure
from stnlive.exports.series import TableRows, create_series
from stnlive.exports.survey import SiteShape, SurveyedTrajectory
from stnlive.protocol.acquisition import (
    Chunk,
    Event,
    SiteStart,
    StreamChunk,
    StreamName,
    TrajectoryStart,
)

METADATA_CACHE_BYTES = 2**18
"""The size of HDF5's metadata cache. It is small, since it takes many times this in memory."""
_CHANGED = "the recording changed while it was exported. Try again"


def write_nwb(
    path: Path, case: Sequence[SurveyedTrajectory], subject: str, events: Iterator[Event]
) -> None:
    """Write these trajectories as one file, taking as many of the events as they need."""
    with DeferredErrorFile(path) as stream:
        with h5py.File(stream, "w") as file:
            _limit_metadata_cache(file)
            write_structure(file, case, subject)
        stream.check()
        with h5py.File(stream, "r+") as file:
            _limit_metadata_cache(file)
            contacts = rows.electrodes(case)
            for trajectory in case:
                table_rows = {
                    (contact["contact"], contact["number"]): row
                    for row, contact in enumerate(contacts)
                    if contact["descent"] == trajectory.state.descent
                }
                _skip_to(TrajectoryStart, events)
                for site in trajectory.sites:
                    _skip_to(SiteStart, events)
                    _write_site(file, site, trajectory.start, table_rows, _chunks(events, stream))
        stream.check()


def _limit_metadata_cache(file: h5py.File) -> None:
    config = file.id.get_mdc_config()
    config.set_initial_size = True
    config.initial_size = config.min_size = config.max_size = METADATA_CACHE_BYTES
    file.id.set_mdc_config(config)


def _skip_to(kind: type[Event], events: Iterator[Event]) -> None:
    if not any(isinstance(event, kind) for event in events):
        raise StnliveError(_CHANGED)


def _chunks(events: Iterator[Event], stream: DeferredErrorFile) -> Iterator[Chunk | StreamChunk]:
    """Yield the chunks of the open site. Raises as soon as a write has failed."""
    while isinstance(event := next(events, None), Chunk | StreamChunk):
        stream.check()
        yield event


def _write_site(
    file: h5py.File,
    site: SiteShape,
    start: TrajectoryStart,
    table_rows: TableRows,
    chunks: Iterator[Chunk | StreamChunk],
) -> None:
    shapes: list[tuple[StreamName | None, SiteShape]] = [(None, site), *site.streams.items()]
    fillers = {
        name: _Filler(create_series(file, shape, start, table_rows, name), shape)
        for name, shape in shapes
        if shape.channels
    }
    for chunk in chunks:
        filler = fillers.get(chunk.stream if isinstance(chunk, StreamChunk) else None)
        if filler is not None:
            filler.write(chunk)
    for filler in fillers.values():
        filler.finish()


class _Filler:
    """The writer of one series' samples, which checks that all that were surveyed have come."""

    def __init__(self, data: h5py.Dataset, site: SiteShape) -> None:
        self._site = site
        self._columns = {n: ColumnWriter(data, at) for at, n in enumerate(sorted(site.channels))}
        self._due = sum(len(span) for channel in site.channels.values() for span in channel.spans)

    def write(self, chunk: Chunk | StreamChunk) -> None:
        site = self._site
        first = chunk.first_sample
        channels = zip(chunk.electrodes, chunk.samples, chunk.uv_per_count, strict=True)
        for number, counts, uv_per_count in channels:
            # A journal that is still being written may have grown since the first reading.
            is_surveyed = number in site.channels and first < site.channels[number].spans[-1].stop
            if is_surveyed and len(counts):
                values = counts * np.float32(uv_per_count) if site.rescaled else counts
                self._columns[number].write(first, values)
                self._due -= len(values)

    def finish(self) -> None:
        if self._due:
            raise StnliveError(_CHANGED)
        for column in self._columns.values():
            column.flush()
