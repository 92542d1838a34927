"""A site's `ElectricalSeries`, written with h5py.

pynwb takes ten times as long for each, and holds them all in memory. The tests validate the result.
"""

import math
import uuid

import h5py
import numpy as np

from stnlive.exports.survey import SiteShape
from stnlive.protocol.acquisition import StreamName, TrajectoryStart
from stnlive.recordings.formats.nwb import ELECTRODES
from stnlive.recordings.nwb import layout

TableRows = dict[tuple[str, int], int]
"""A trajectory's rows in the file's table of electrodes, by contact and electrode id."""

CHUNK_SAMPLES = 65_536
_BANDS = {
    None: "The spike band, as stnlive analysed it: from about 300 Hz.",
    "lfp": "The field potential at the micro tip: as recorded, or the means of a wide band.",
    "macro_lfp": "The field potential at the macro contact, macro_offset_mm above the micro tip.",
}


def create_series(
    file: h5py.File,
    site: SiteShape,
    start: TrajectoryStart,
    table_rows: TableRows,
    stream: StreamName | None = None,
) -> h5py.Dataset:
    """Add a site's series, and return the empty data set for its samples."""
    has_scale = start.unit == "µV"
    no_scale = "" if has_scale else " The values are counts with no known scale, and not volts."
    holder = file["acquisition"] if stream is None else _container(file, stream)
    series = holder.create_group(site.series)
    series.attrs.update(
        _typed("ElectricalSeries", "core"),
        description=f"The tip is at {site.depth_mm:+g} mm. NaN is a missing sample.{no_scale}",
        comments="no comments",
        filtering=_BANDS[stream],
    )
    starting_time = series.create_dataset("starting_time", data=float(site.start_s))
    starting_time.attrs.update(rate=float(site.rate_hz), unit="seconds")

    contact = "macro" if stream == "macro_lfp" else "micro"
    rows = [table_rows[contact, number] for number in sorted(site.channels)]
    series.create_dataset("electrodes", data=rows).attrs.update(
        _typed("DynamicTableRegion", "hdmf-common"),
        description="Those with signal at this site.",
        table=file[ELECTRODES].ref,
    )

    channels = [site.channels[number] for number in sorted(site.channels)]
    scales = [1.0 if site.rescaled else min(channel.uv_per_count) for channel in channels]
    are_alike = len(set(scales)) == 1
    if not are_alike:
        series.create_dataset("channel_conversion", data=scales).attrs["axis"] = np.int32(1)
    # NWB has no other unit than volts, and takes a conversion of 1 where none is known.
    volts = layout.VOLTS_PER_UV if has_scale else 1.0
    conversion = volts * (scales[0] if are_alike else 1.0)
    data = _create_data(series, site)
    data.attrs.update(conversion=conversion, offset=0.0, resolution=-1.0, unit="volts")
    return data


def _container(file: h5py.File, stream: StreamName) -> h5py.Group:
    if layout.ECEPHYS not in file:
        module = file.create_group(layout.ECEPHYS)
        module.attrs.update(_typed("ProcessingModule", "core"), description="Field potentials.")
    if layout.STREAMS[stream] not in file:
        file.create_group(layout.STREAMS[stream]).attrs.update(_typed("LFP", "core"))
    return file[layout.STREAMS[stream]]


def _create_data(series: h5py.Group, site: SiteShape) -> h5py.Dataset:
    # Chunks of this size leave next to none of the last one empty.
    chunk_rows = math.ceil(site.length / math.ceil(site.length / CHUNK_SAMPLES))
    return series.create_dataset(
        "data",
        shape=(site.length, len(site.channels)),
        dtype=site.dtype,
        chunks=(chunk_rows, 1),
        fillvalue=0 if site.dtype == "int16" else np.nan,
        # `compression.py` applies these two. gzip has a checksum of its own.
        compression="gzip",
        shuffle=True,
    )


def _typed(kind: str, namespace: str) -> dict[str, str]:
    return {"neurodata_type": kind, "namespace": namespace, "object_id": str(uuid.uuid4())}
