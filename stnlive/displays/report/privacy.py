"""Takes what people typed out of a trajectory's state, for a report without free text."""

import re

from stnlive.annotations.anonymiser import TextRemover
from stnlive.protocol.annotation import Setup
from stnlive.protocol.estimate import Suggestion
from stnlive.protocol.names import is_plain, named_side
from stnlive.protocol.published import TrajectoryState


def without_typed_text(
    state: TrajectoryState, remover: TextRemover
) -> tuple[TrajectoryState, dict[str, str]]:
    """Return the state with no free text or unusual name, and its electrodes' new names."""
    names = _new_names([estimate.electrode for estimate in state.estimates])
    trajectory = state.trajectory
    if not is_plain(trajectory):
        # The side is kept, since it may contradict the setup's.
        trajectory = f"{named_side(trajectory) or ''} T{state.descent}".strip()
    estimates = []
    for estimate in state.estimates:
        annotations = tuple(
            remover.blanked(said).model_copy(update={"electrode": names.get(said.electrode or "")})
            for said in estimate.annotations
        )
        fields = {
            "trajectory": trajectory,
            "electrode": names[estimate.electrode],
            "annotations": annotations,
            "suggestion": estimate.suggestion and _renamed_suggestion(estimate.suggestion, names),
        }
        estimates.append(estimate.model_copy(update=fields))
    setup = state.setup and _renamed_setup(state.setup, names)
    renamed = {"trajectory": trajectory, "estimates": tuple(estimates), "setup": setup}
    return state.model_copy(update=renamed), names


def _new_names(electrodes: list[str]) -> dict[str, str]:
    """Number them all if any is unusual, so that no two get one name."""
    if all(map(is_plain, electrodes)):
        return {name: name for name in electrodes}
    return {name: f"Electrode {number}" for number, name in enumerate(electrodes, 1)}


def _renamed_setup(setup: Setup, names: dict[str, str]) -> Setup:
    holes = {names[name]: hole for name, hole in setup.holes.items() if name in names}
    return setup.model_copy(update={"holes": holes})


def _renamed_suggestion(suggestion: Suggestion, names: dict[str, str]) -> Suggestion:
    longest_first = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    any_name = re.compile(rf"(?<![\w.])(?:{longest_first})(?!\w|\.\d)")
    return Suggestion(
        electrode=names[suggestion.electrode],
        longest_stn=names[suggestion.longest_stn],
        longest_dlor=names.get(suggestion.longest_dlor or ""),
        reason=any_name.sub(lambda found: names[found[0]], suggestion.reason),
    )
