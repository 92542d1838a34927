"""The comparison of all tracks of one side of the brain, across trajectories."""

from collections.abc import Iterable
from dataclasses import dataclass

from stnlive.detection.suggestion import suggest
from stnlive.planning.regions import lengths_mm, team_regions
from stnlive.protocol.estimate import Estimate, Suggestion
from stnlive.protocol.names import is_side_disputed
from stnlive.protocol.published import TrajectoryState
from stnlive.settings.targets import find_target, shipped_targets, target_title


@dataclass(frozen=True)
class SideTrack:
    """One track among those of its side."""

    name: str
    """The name of the trajectory and the electrode, which is unique on the side."""
    descent: int
    track_index: int
    """The track's index among its trajectory's estimates."""
    hole: str | None


@dataclass(frozen=True)
class Side:
    """The tracks of one side, and which of them looks best."""

    side: str
    tracks: tuple[SideTrack, ...]
    suggestion: Suggestion | None
    """The comparison of the tracks, which calls each by its `name`."""
    disputed: bool
    """Whether the names of its trajectories say the other side."""
    longest: str = ""
    """A sentence on the track with most of another target than the STN, as the team named it."""


def compare_sides(states: Iterable[TrajectoryState]) -> list[Side]:
    """Return each side that has a trajectory. One whose side is not set is in none.

    Trajectories whose names say the other side are kept apart, so that no two sides are pooled.
    """
    by_side: dict[tuple[str, bool], list[TrajectoryState]] = {}
    for state in sorted(states, key=lambda state: state.descent):
        if state.setup and state.setup.side:
            key = state.setup.side, is_side_disputed(state.trajectory, state.setup)
            by_side.setdefault(key, []).append(state)
    return [_side(side, disputed, side_states) for (side, disputed), side_states in by_side.items()]


def _side(side: str, disputed: bool, states: list[TrajectoryState]) -> Side:
    names = [state.trajectory for state in states]
    tracks: list[SideTrack] = []
    renamed: list[Estimate] = []
    for state in states:
        number = f" ({state.descent})" if names.count(state.trajectory) > 1 else ""
        holes = state.setup.holes if state.setup else {}
        for index, estimate in enumerate(state.estimates):
            name = f"{state.trajectory}{number} {estimate.electrode}"
            tracks.append(SideTrack(name, state.descent, index, holes.get(estimate.electrode)))
            renamed.append(estimate.model_copy(update={"electrode": name}))
    return Side(side, tuple(tracks), suggest(renamed), disputed, _longest(renamed))


def _region_sought(target: str) -> str:
    """Return the name of the region that a target means: for the pallidum, the GPi."""
    title = target_title(target)
    shipped = find_target(target, shipped_targets())
    if shipped is None or shipped.spelling_of(title):
        return title
    return shipped.lead_region or title


def _longest(estimates: list[Estimate]) -> str:
    found = [
        (length_mm, estimate.electrode, name)
        for estimate in estimates
        for name, length_mm in lengths_mm(team_regions(estimate)).items()
        if name.casefold() == _region_sought(estimate.target).casefold()
    ]
    if not found:
        return ""
    length_mm, track, name = max(found, key=lambda item: item[0])
    unnamed = len(estimates) - len(found)
    rest = f" It is not named on {unnamed} of the {len(estimates)} tracks." if unnamed else ""
    return f"Longest {name}, as the team named it: {track}, {length_mm:.1f} mm.{rest}"
