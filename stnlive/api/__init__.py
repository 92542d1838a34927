"""The names that programs may rely on. docs/api.md shows how to use them."""

from stnlive.api.arrays import analyze
from stnlive.api.embedding import diffusion_map, mahalanobis_distances
from stnlive.api.feed import Feed
from stnlive.api.files import analyze_path, read
from stnlive.api.scoring import evaluate
from stnlive.core.errors import StnliveError
from stnlive.detection.method import Borders, Track
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.annotator import Annotator
from stnlive.protocol.client import Client
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.link import Link
from stnlive.protocol.published import (
    Health,
    Position,
    Reading,
    SiteTrace,
    Snapshot,
    TrajectoryBorders,
    TrajectoryState,
)

__all__ = [
    "Annotation",
    "Annotator",
    "Borders",
    "Client",
    "Estimate",
    "Feed",
    "Health",
    "Link",
    "Position",
    "Reading",
    "Setup",
    "SiteTrace",
    "Snapshot",
    "StnliveError",
    "Track",
    "TrajectoryBorders",
    "TrajectoryState",
    "analyze",
    "analyze_path",
    "diffusion_map",
    "evaluate",
    "mahalanobis_distances",
    "read",
]
