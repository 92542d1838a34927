"""A labelled track, and how its signal is found."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.core.errors import StnliveError
from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.protocol.names import named_side
from stnlive.recordings.errors import refusal, warn, without_controls
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import read_recorded
from stnlive.recordings.trajectory import Trajectory
from stnlive.study.labels.marks import disputed_kinds, joint_truth
from stnlive.study.omissions import Omission
from stnlive.study.surgeries import Surgery
from stnlive.study.truth import UNLABELLED, Truth, is_in_order, truth_of_borders

if TYPE_CHECKING:
    from stnlive.study.evaluation.playback import Playback

LABELS = "labels.csv"
BORDERS = tuple(f"{kind}_mm" for kind in BORDER_KINDS)
ROUNDING_MM = 0.05
TEAM = "the team"
"""The name of the theatre's marks, among the raters' names."""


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
    title: str = ""
    """What a report may call it. Its name may be the patient's."""
    case: str = ""
    """The name of the folder or file that holds its signal, if the patient's key is not that."""
    team: Truth | None = None
    """The borders that the team marked in theatre."""
    team_blind: tuple[bool, ...] = ()
    """Whether each of the team's labels was made before the reveal."""
    given: "dict[str, Playback]" = field(default_factory=dict)
    """The results that come with it and need no analysis, by their method's name."""
    reason_if_unread: str = "cannot be read"

    @property
    def sources(self) -> dict[str, Truth]:
        """The team's borders and each rater's, by name."""
        return ({TEAM: self.team} if self.team else {}) | self.by_rater

    @property
    def disputed(self) -> list[str]:
        """The borders that are not scored, since the raters differ on whether they are there."""
        kinds = disputed_kinds(list(self.by_rater.values()))
        return [kind for kind in kinds if not self.truth.is_known(kind)]


class Labels(list[LabelledTrack]):
    """A folder's labelled tracks, which carry along what else a study of them must tell."""

    def __init__(self, tracks: Iterable[LabelledTrack] = ()) -> None:
        super().__init__(tracks)
        self.omissions: list[Omission] = []
        self.surgeries: list[Surgery] = []

    def take(self, other: "Labels") -> None:
        """Add all that another has."""
        self.extend(other)
        self.omissions += other.omissions
        self.surgeries += other.surgeries


def team_leads(tracks: Sequence[LabelledTrack]) -> bool:
    """Return whether the team's marks come before the raters' on a track that has both.

    They do if any was made in shadow, or if the team has marked more tracks.
    """
    by_team = sum(track.team is not None for track in tracks)
    by_raters = sum(bool(track.by_rater) for track in tracks)
    return by_team > by_raters or any(any(track.team_blind) for track in tracks)


def label_of(team: Truth | None, by_rater: Mapping[str, Truth], team_first: bool = True) -> Truth:
    """Return the borders that a track is scored by: the team's, or the raters' mean.

    The two are never averaged. The second fills in a border that the first left open, if it fits.
    """
    raters = joint_truth(list(by_rater.values()))
    if team is None:
        return raters
    first, second = (team, raters) if team_first else (raters, team)
    filled_mm = second.known_mm | first.known_mm
    if second.has_no_dlor and not first.dlor_known:
        filled_mm["dlor_exit"] = filled_mm["stn_entry"]
    fits = is_in_order(filled_mm) and not (second.has_no_stn and first.known_mm)
    return truth_of_borders(filled_mm) if fits else first


def unreadable(
    name: str, cause: str, title: str = "", reason: str = "cannot be read"
) -> LabelledTrack:
    """Return a placeholder for a labelled track that cannot be read.

    Loading it raises the cause. The `reason` says as much with no name in it.
    """
    load = partial(_refuse, cause)
    return LabelledTrack(
        without_controls(name), UNLABELLED, load, name, title=title, reason_if_unread=reason
    )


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
