"""The matching of filed plans to a case's trajectories. No plan ever serves two of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.planning.geometry import (
    check_plan,
    check_sides_apart,
    needs_side,
    plan_doubts,
    side_of_plan,
)
from stnlive.planning.plan_files import FiledPlan
from stnlive.protocol.annotation import Setup
from stnlive.protocol.annotation_store import ben_gun_of
from stnlive.protocol.names import is_side_disputed, named_side
from stnlive.protocol.published import TrajectoryState
from stnlive.recordings.errors import refusal, warn
from stnlive.recordings.tables.table import column_name

_FILLERS = ("plan", "line", "markups", "points", "fiducials")
"""The words in the name of a plan that say nothing of its trajectory."""


@dataclass(frozen=True)
class Unplaced:
    """All that a plan is matched and checked against, of one trajectory."""

    descent: int
    name: str
    electrodes: tuple[str, ...]
    setup: Setup

    @classmethod
    def of_state(cls, state: TrajectoryState) -> "Unplaced":
        """Return the trajectory of a state."""
        electrodes = tuple(estimate.electrode for estimate in state.estimates)
        return cls(state.descent, state.trajectory, electrodes, state.setup or Setup())

    @property
    def side(self) -> str | None:
        """The side that the team has set, or else the one in its name."""
        return self.setup.side or named_side(self.name)

    @property
    def numbered_name(self) -> str:
        """A name that no other trajectory of the case has."""
        return f"{self.name} ({self.descent})"


def unique_name(name: str, descent: int, names: Sequence[str]) -> str:
    """Return a trajectory's name, with its number if another of the `names` is the same."""
    return f"{name} ({descent})" if names.count(name) > 1 else name


def planned_setups(
    case: Path, trajectories: Sequence[Unplaced], plans: Sequence[FiledPlan]
) -> dict[int, Setup]:
    """Return the setup of each trajectory that has a plan, filed or journaled, by its number.

    Every track of those can be placed. Raises `StnliveError` with the file and the cause.
    """
    filed = _matched(trajectories, plans)
    setups = {}
    locations = {}
    for trajectory in trajectories:
        own = filed.get(trajectory.descent)
        if own is None and trajectory.setup.plan is None:
            continue
        location = f"{own.location if own else case}: {trajectory.name}"
        try:
            setups[trajectory.descent] = _planned_setup(trajectory, own, location)
        except StnliveError as error:
            raise refusal(location, str(error)) from None
        locations[trajectory.descent] = location
    for one, other in combinations(setups, 2):
        try:
            check_sides_apart(setups[one], setups[other])
        except StnliveError as error:
            raise refusal(locations[other], str(error)) from None
    if not setups:
        raise refusal(case, "has no plan. Give each trajectory's target and entry with --plan FILE")
    for trajectory in trajectories:
        if trajectory.descent not in setups:
            name = _unique_name(trajectory, trajectories)
            warn(case, f"the trajectory {name} has no plan, and so gets no coordinates")
    return setups


def _matched(trajectories: Sequence[Unplaced], plans: Sequence[FiledPlan]) -> dict[int, FiledPlan]:
    """Return the filed plans by the number of the trajectory that each is for."""
    matched: dict[int, FiledPlan] = {}
    unmatched = []
    for filed in plans:
        fitting = _fitting(filed, trajectories)
        if len(fitting) > 1:
            names = " or ".join(repr(_unique_name(own, trajectories)) for own in fitting)
            raise refusal(
                filed.location,
                f"the plan {filed.name!r} could be for {len(fitting)} trajectories, and each "
                f"needs its own. Name it {names}, in its row or in its points' labels",
            )
        if not fitting:
            unmatched.append(filed)
        elif earlier := matched.get(fitting[0].descent):
            cause = f"is a second plan for {fitting[0].name}, after that of {earlier.location}"
            raise refusal(filed.location, cause)
        else:
            matched[fitting[0].descent] = filed
    known = ", ".join(_unique_name(own, trajectories) for own in trajectories)
    for filed in unmatched:
        cause = f"the plan {filed.name!r} is for no trajectory of the case, which has {known}"
        if not matched:
            raise refusal(filed.location, cause)
        warn(filed.location, cause)
    return matched


def _fitting(filed: FiledPlan, trajectories: Sequence[Unplaced]) -> list[Unplaced]:
    """Return the trajectories that a plan may be for."""
    key = _key(filed.name)
    named = [own for own in trajectories if own.name == filed.name]
    named = named or [t for t in trajectories if key in (_key(t.name), _key(t.numbered_name))]
    if named or filed.needs_same_name:
        return named
    return [own for own in trajectories if filed.side is None or own.side in (None, filed.side)]


def _key(name: str) -> str:
    """Return what the spellings of a name share. The file `LT1_plan.fcsv` is that of `lt1`."""
    words = column_name(name.casefold()).split("_")
    return " ".join(word for word in words if word not in _FILLERS) or name


def _unique_name(trajectory: Unplaced, trajectories: Sequence[Unplaced]) -> str:
    return unique_name(trajectory.name, trajectory.descent, [own.name for own in trajectories])


def _planned_setup(trajectory: Unplaced, filed: FiledPlan | None, location: str) -> Setup:
    setup = trajectory.setup
    side = trajectory.side
    if filed is not None:
        if {side, filed.side} == {"left", "right"}:
            raise StnliveError(f"the plan is for the {filed.side} side, but this is the {side}")
        side = side or filed.side
        setup = _with_filed_plan(trajectory, filed, location)
    assert setup.plan is not None
    check_plan(setup.plan, side)
    if is_side_disputed(trajectory.name, setup):
        warn(location, f"its name says {named_side(trajectory.name)}, but the team set {side}")
    for doubt in plan_doubts(setup.plan, side):
        warn(location, doubt)
    setup = setup.model_copy(update={"side": side or side_of_plan(setup.plan)})
    _check_holes(setup, trajectory.electrodes)
    return setup


def _with_filed_plan(trajectory: Unplaced, filed: FiledPlan, location: str) -> Setup:
    setup = trajectory.setup
    if setup.plan not in (None, filed.plan):
        warn(location, "this plan is used, and differs from the one that the team entered")
    named = {_electrode(given, trajectory): hole for given, hole in filed.holes.items()}
    for electrode, hole in named.items():
        if setup.holes.get(electrode, hole) != hole:
            warn(
                location, f"{electrode} is put in the {hole} hole, not the {setup.holes[electrode]}"
            )
    holes = setup.holes | named
    # Whoever lists the holes knows better than the electrodes' names, which imply a Ben-gun.
    known_ben_gun = None if named else setup.ben_gun
    ben_gun = filed.ben_gun or known_ben_gun
    ben_gun = ben_gun or next(filter(None, map(ben_gun_of, holes.values())), None)
    for electrode, hole in holes.items():
        if ben_gun_of(hole) not in (None, ben_gun):
            raise StnliveError(
                f"the Ben-gun is {ben_gun}, which has no {hole} hole for {electrode}. "
                "Correct ben_gun, or list the true holes in a column holes"
            )
    if known_ben_gun not in (None, ben_gun):
        raise StnliveError(f"the plan's Ben-gun is {ben_gun}, but the case's is {known_ben_gun}")
    return setup.model_copy(update={"plan": filed.plan, "holes": holes, "ben_gun": ben_gun})


def _electrode(given: str, trajectory: Unplaced) -> str:
    found = [name for name in trajectory.electrodes if name.casefold() == given.casefold()]
    if len(found) != 1:
        names = ", ".join(map(repr, trajectory.electrodes))
        raise StnliveError(f"{given!r}, under holes, is not one of the electrodes: {names}")
    return found[0]


def _check_holes(setup: Setup, electrodes: Sequence[str]) -> None:
    for electrode in electrodes:
        hole = setup.holes.get(electrode)
        if hole is None:
            raise StnliveError(
                f"the hole of the electrode {electrode!r} is not known. Set it on the page under "
                f"Case, or in a column holes of the plan's table, as in `{electrode}=central`"
            )
        if setup.side is None and needs_side(hole):
            raise StnliveError(
                f"the side is not known, so the {hole} hole cannot be placed. In an image's space "
                "the sign of x does not tell. Add a column side, or label the points `left target` "
                "and `left entry`"
            )
    holes = [setup.holes[electrode] for electrode in electrodes]
    if len(set(holes)) < len(holes):
        raise StnliveError("two electrodes cannot share a hole")
