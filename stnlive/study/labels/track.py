"""A labelled track, and how its signal is found."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.protocol.names import named_side
from stnlive.recordings.errors import refusal, warn, without_controls
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import read_recorded
from stnlive.recordings.trajectory import Trajectory
from stnlive.study.truth import Truth

LABELS = "labels.csv"
BORDERS = tuple(f"{kind}_mm" for kind in BORDER_KINDS)
ROUNDING_MM = 0.05


@dataclass(frozen=True)
class LabelledTrack:
    """A track's name, labels and loader: small enough to send to another process."""

    name: str
    truth: Truth
    load: Callable[[], Trajectory]
    """The function that reads the trajectory, with the electrodes that the labels cover."""
    patient: str
    """A key that one patient's tracks share. It may be a name, so it is never written out."""
    credit: str = ""
    """The source of a published track and its labels."""
    left_out: frozenset[int] = frozenset()
    """The indices of the sites that the team left out."""
    may_be_copy: bool = False
    """Whether it is from a journal or an export, which may repeat another case's signal."""
    by_rater: dict[str, Truth] = field(default_factory=dict)
    """Each rater's own borders, if it was marked in `review`."""
    blind: tuple[bool, ...] = ()
    """Whether each of its labels was made blind. A table of labels does not say."""
    macro_offset_mm: float | None = None


def unreadable(name: str, cause: str) -> LabelledTrack:
    """Return a placeholder for a labelled track that cannot be read.

    Loading it raises the cause.
    """
    unknown = Truth(None, None, None, entry_known=False, dlor_known=False, exit_known=False)
    return LabelledTrack(without_controls(name), unknown, partial(_refuse, cause), name)


def _refuse(cause: str) -> Trajectory:
    raise StnliveError(cause)


def covering(electrode: str, options: ReadOptions) -> ReadOptions:
    """Return the options that read one electrode, or all that are wanted if none is named."""
    return replace(options, electrodes=(electrode,)) if electrode else options


def is_wanted(electrode: str, options: ReadOptions) -> bool:
    """Return whether the user's choice of electrodes includes this one."""
    wanted = [word.casefold() for word in options.electrodes]
    return not wanted or not electrode or electrode.casefold() in wanted


def load_track(path: Path, options: ReadOptions, name: str, truth: Truth) -> Trajectory:
    """Return the trajectory with this name or side, and warn of labels outside its sites."""
    found = [recorded.trajectory for recorded in read_recorded(path, options)]
    matching = [t for t in found if not name or t.name.casefold() == name.casefold()]
    if not matching and name in ("left", "right"):
        sides = [named_side(t.name) for t in found]
        matching = [
            t for t, side in zip(found, sides, strict=True) if side == name or sides == [None]
        ]
    if len(matching) != 1:
        names = ", ".join(trajectory.name for trajectory in found)
        raise refusal(path, f"holds {names}. Name the labelled one in a column trajectory")
    depths_mm = [site.depth_mm for site in matching[0].sites]
    top_mm = max(depths_mm)
    bottom_mm = min(depths_mm)
    for border in BORDERS:
        depth_mm = getattr(truth, border)
        if depth_mm is not None and not bottom_mm - ROUNDING_MM <= depth_mm <= top_mm + ROUNDING_MM:
            warn(
                path,
                f"its {border} of {depth_mm:g} lies outside its sites, {top_mm:g} to "
                f"{bottom_mm:g} mm. A border that was not crossed should be empty in {LABELS}",
            )
    return matching[0]


def load_numbered(path: Path, options: ReadOptions, descent: int, electrode: str) -> Trajectory:
    """Return one electrode of the trajectory with this number in its case."""
    for found in read_recorded(path, options):
        if found.descent == descent and (track := found.track(electrode)).electrodes:
            return track
    raise refusal(path, f"its trajectory number {descent} cannot be read")
