"""The warning that a journal, analysed now, has other borders than the room saw."""

import logging
from collections.abc import Iterable
from pathlib import Path

from stnlive import journal
from stnlive.analysis.borders import BORDERS
from stnlive.journal.findings import following
from stnlive.journal.shifting import at_shift
from stnlive.protocol.annotation import shift_of
from stnlive.protocol.published import TrajectoryState
from stnlive.recordings.errors import without_controls
from stnlive.recordings.paths import journal_at

log = logging.getLogger(__name__)


def warn_if_not_as_shown(case: Path, analysed: Iterable[TrajectoryState]) -> None:
    """Warn if a case is a journal, and these states' borders are not those of its descents."""
    path = journal_at(case)
    if path is None:
        return
    latest: dict[int, TrajectoryState] = {}
    for message in journal.read_shown(path):
        if isinstance(message, TrajectoryState):
            latest[message.descent] = following(latest.get(message.descent), message)
    shown = {descent: state.as_shown or state for descent, state in latest.items()}
    differing = [
        str(state.descent)
        for state in analysed
        if state.descent in shown
        if _borders(state) != _borders(at_shift(shown[state.descent], shift_of(state.setup)))
    ]
    if differing:
        log.warning(
            "%s: analysed now, trajectory %s has other borders than were shown during the descent. "
            "`stnlive report` gives those",
            without_controls(str(case)),
            " and ".join(differing),
        )


def _borders(state: TrajectoryState) -> list[float | None]:
    return [border.depth_mm(estimate) for estimate in state.estimates for border in BORDERS]
