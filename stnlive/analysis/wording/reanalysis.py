"""The wording of an analysis that the team's edits called for after the descent."""

from stnlive.journal.findings import Cause, causes_of
from stnlive.protocol.published import TrajectoryState

AS_SHOWN = "As shown during the descent"
ANALYSED_AGAIN = "Analysed again after the descent"
_CHANGED: dict[Cause, str] = {
    "sites": "which sites are left out",
    "target": "the target",
    "anaesthesia": "the anaesthesia",
    "depths": "the reading at target",
}


def reanalysis_text(state: TrajectoryState) -> str:
    """Return why and by which release a trajectory was analysed again, or nothing if it was not."""
    if state.as_shown is None:
        return ""
    changed = " and ".join(_CHANGED[cause] for cause in causes_of(state))
    why = f", since the team changed {changed}" if changed else ""
    text = f"{ANALYSED_AGAIN}{why}."
    if state.software != state.as_shown.software:
        text += f" Another release, stnlive {state.software}, did so, which may move a border too."
    return text
