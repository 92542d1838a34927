"""The layout of ML-STIM's public data: a matrix with a row for each site, and a table about it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from stnlive.recordings.assembly import assemble
from stnlive.recordings.errors import refusal, without_controls
from stnlive.recordings.formats.npz import Matrix, open_matrix
from stnlive.recordings.manifests import depths
from stnlive.recordings.manifests.grouping import name_key, side_of
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.plausibility import without_padding
from stnlive.recordings.segments import Channel, FileSegment, SampleRun, as_samples, check_rate
from stnlive.recordings.tables.table import Row, find_file, read_table
from stnlive.recordings.trajectory import Trajectory

DATA = "data.npz"
METADATA = "metadata.csv"
RATE_HZ = 24_000.0
_COLUMNS = ("patient", "side", "electrode", "depth", "length", "class")
_TRAJECTORIES = {"left": "LT1", "right": "RT1", None: "T1"}


@dataclass(frozen=True)
class MatrixSite:
    """One site: its row in the matrix, its depth, and its label."""

    row: int
    depth_mm: float
    length: int
    inside: bool | None


@dataclass(frozen=True)
class MatrixTrack:
    """One track of the matrix, which can be loaded by itself."""

    name: str
    patient: str
    trajectory: str
    electrode: str
    sites: tuple[MatrixSite, ...]
    """The track's sites, from top to bottom."""
    matrix: Matrix
    options: ReadOptions

    def load(self) -> Trajectory:
        """Return the track as a trajectory of one electrode."""
        channels = (Channel(1, self.electrode, self.options.rate_hz or RATE_HZ),)
        segments = [
            FileSegment(self.matrix.path, site.depth_mm, channels, partial(self._load_site, site))
            for site in self.sites
        ]
        return assemble(self.matrix.path, {self.trajectory: segments})[0]

    def _load_site(self, site: MatrixSite) -> list[SampleRun]:
        stored = as_samples(self.matrix.row(site.row, site.length))
        samples = without_padding(stored, self.options.rate_hz or RATE_HZ)
        return [
            SampleRun(1, samples, self.options.uv_per_count or 1.0, self.options.band != "spike")
        ]


def has_layout(folder: Path) -> bool:
    """Return whether the folder has the matrix or its table. One is enough to report the other."""
    return any(find_file(folder, name) for name in (DATA, METADATA))


def list_tracks(folder: Path, options: ReadOptions) -> list[MatrixTrack]:
    """Return the tracks of a folder in this layout, without reading their signal."""
    table = find_file(folder, METADATA) or folder / METADATA
    rows = read_table(table, "ML-STIM's metadata", [[column] for column in _COLUMNS])
    matrix = open_matrix(find_file(folder, DATA) or folder / DATA, "data")
    height, width = matrix.header.shape
    if height != len(rows):
        raise refusal(table, f"has {len(rows)} rows, but the matrix in {DATA} has {height}")
    check_rate(folder, options.rate_hz or RATE_HZ)
    unit = options.depth_unit or "um"
    sign = options.depth_sign or "negative-above"
    grouped: dict[tuple[str, ...], tuple[Row, list[MatrixSite]]] = {}
    for index, row in enumerate(rows):
        length = row.required_number("length", large=True)
        if not (0 <= length <= width and length.is_integer()):
            raise row.refusal(f"length is {length:g}, and the rows of {DATA} have {width} samples")
        depth_mm = depths.read_mm(row, "depth", unit, sign)
        site = MatrixSite(index, depth_mm, int(length), _inside(row))
        grouped.setdefault(_track_key(row), (row, []))[1].append(site)
    descents = [[site.depth_mm for site in sites] for _, sites in grouped.values()]
    depths.check_unit(table, [depth for descent in descents for depth in descent], unit)
    # The order of the rows tells nothing: some published tables sort their depths as text.
    depths.doubt_sign(table, descents, sign)
    return [_track(row, sites, matrix, options) for row, sites in grouped.values()]


def _identity(row: Row) -> list[str]:
    """Return the cells that name a row's track.

    Some of these tables tell a patient's operations apart in a column `trial`.
    """
    trial = [row.text("trial")] if row.text("trial") else []
    return [row.required("patient"), *trial, row.required("side"), row.required("electrode")]


def _track_key(row: Row) -> tuple[str, ...]:
    """Return what all rows of one track share, however their cells are spelled."""
    *operation, side, electrode = map(name_key, _identity(row))
    return (*operation, side_of(side) or side, electrode)


def _inside(row: Row) -> bool | None:
    return {"1": True, "0": False}.get(row.text("class").removesuffix(".0").removesuffix(",0"))


def _track(
    row: Row, sites: Sequence[MatrixSite], matrix: Matrix, options: ReadOptions
) -> MatrixTrack:
    return MatrixTrack(
        name=without_controls("/".join(_identity(row))),
        patient=name_key(row.text("patient")),
        trajectory=_TRAJECTORIES[side_of(row.text("side"))],
        electrode=row.text("electrode"),
        sites=tuple(sorted(sites, key=lambda site: -site.depth_mm)),
        matrix=matrix,
        options=options,
    )
