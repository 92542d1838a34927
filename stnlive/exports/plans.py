"""The plans of an export. They are a patient's anatomy, and so go in only when asked for."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from stnlive.annotations.anonymiser import renamed_setup, without_plan
from stnlive.exports.positions import warn_of_unplaced
from stnlive.exports.survey import SurveyedTrajectory
from stnlive.planning.matching import Unplaced, planned_setups
from stnlive.planning.plan_files import FiledPlan
from stnlive.protocol.acquisition import TrajectoryStart

log = logging.getLogger(__name__)


def without_plans(case: Sequence[SurveyedTrajectory]) -> list[SurveyedTrajectory]:
    """Return a case with no coordinates."""
    if any(trajectory.setup.plan for trajectory in case):
        log.info("the case has a plan, which is left out. For positions, add --coordinates")
    return [replace(trajectory, setup=without_plan(trajectory.setup)) for trajectory in case]


def with_plans(
    path: Path,
    case: Sequence[SurveyedTrajectory],
    recorded_starts: Sequence[TrajectoryStart],
    plans: Sequence[FiledPlan],
) -> list[SurveyedTrajectory]:
    """Return a case with its plans, which go by the recorded names although those are replaced."""
    unplaced = []
    new_names = []
    for trajectory, recorded in zip(case, recorded_starts, strict=True):
        pairs = zip(recorded.electrodes, trajectory.start.electrodes, strict=True)
        names = {old.name: new.name for old, new in pairs}
        setup = renamed_setup(trajectory.setup, {new: old for old, new in names.items()})
        unplaced.append(Unplaced(trajectory.state.descent, recorded.trajectory, (*names,), setup))
        new_names.append(names)
    setups = planned_setups(path, unplaced, plans)
    planned = []
    for trajectory, names in zip(case, new_names, strict=True):
        if planned_setup := setups.get(trajectory.state.descent):
            trajectory = replace(trajectory, setup=renamed_setup(planned_setup, names))
            warn_of_unplaced(trajectory.state, trajectory.setup)
        planned.append(trajectory)
    return planned
