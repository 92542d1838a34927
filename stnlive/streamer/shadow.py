"""The rules of a case in shadow: what a reveal covers, and which marks came before it."""

import secrets

from stnlive.analysis.wording.sides import side_and_name_text
from stnlive.annotations import wording as words
from stnlive.annotations.annotation_checks import AlreadySoError
from stnlive.annotations.edit_checks import NeedsConfirmationError
from stnlive.annotations.likely_errors import undecided_side
from stnlive.core.errors import StnliveError
from stnlive.protocol import codec
from stnlive.protocol.annotation import Annotation
from stnlive.protocol.edits import Annotate, Change, Receipt, Reveal, Withdraw
from stnlive.protocol.names import is_side_disputed, named_side
from stnlive.streamer.live_case import LiveCase, LiveTrajectory


def begin_late(case: LiveCase) -> None:
    """Put a case in shadow that began before the service was set to it."""
    if not (case.facts.shadow or case.facts.declines_shadow):
        late = {"shadow": True, "seen_descents": len(case.trajectories)}
        case.facts = case.facts.model_copy(update=late)
        case.journal.append(codec.encode(case.facts))


def reveal(case: LiveCase, request: Reveal) -> None:
    """Journal the end of a side's shadow. Raises `StnliveError`."""
    named = case.trajectory(request.descent)
    if not case.facts.shadow:
        raise StnliveError(f"case {case.number} is not in shadow")
    if named is None:
        raise StnliveError(f"the case has no trajectory number {request.descent}")
    heading = side_and_name_text(named.start.trajectory, named.annotation_store.setup)
    if named.revealed_by is not None:
        raise AlreadySoError(f"the {heading} is revealed already")
    side = _side_of(named)
    of_side = [t for t in case.trajectories if t is named or (side and _side_of(t) == side)]
    prompts = undecided_side(of_side) if request.ask else []
    if not set(prompts) <= set(request.confirmed):
        raise NeedsConfirmationError(prompts, f"revealing the {heading} is final")
    for trajectory in of_side:
        if trajectory.revealed_by is None:
            case.commit(
                Reveal(request_id=request.request_id, case_id=case.id, descent=trajectory.number)
            )
            case.just_revealed.append(trajectory)


def reveal_receipt(case: LiveCase, request_id: str) -> Receipt | None:
    """Return the receipt of a reveal, if the case's journal has it."""
    revealed = [t for t in case.trajectories if t.revealed_by == request_id]
    if not revealed:
        return None
    names = words.trajectories_text(
        (t.start.trajectory, t.annotation_store.setup) for t in revealed
    )
    return Receipt(
        request_id=request_id,
        case_id=case.id,
        descent=revealed[-1].number,
        text=f"Revealed: {names}",
    )


def reveal_further_pass(case: LiveCase) -> None:
    """Reveal a new trajectory whose own name puts it on a side that the team has seen.

    A side that only the settings give may be wrong, and a repeated name the next patient's.
    """
    *earlier, latest = case.trajectories
    name = latest.start.trajectory
    seen_sides = {_side_of(t) for t in earlier if t.revealed_by is not None} - {None}
    if named_side(name) in seen_sides and all(t.start.trajectory != name for t in earlier):
        edit = Reveal(request_id=secrets.token_hex(8), case_id=case.id, descent=latest.number)
        case.journal.append(codec.encode(edit))
        case.enter_edit(edit)


def stamped(edit: Change, case: LiveCase) -> Change:
    """Return a checked edit whose annotations say whether they come before the reveal."""
    if not isinstance(edit, Annotate | Withdraw):
        return edit
    # A closed case's report shows everything.
    was_seen = case.closed or (edit.descent or 0) <= case.facts.seen_descents
    is_blind = case.is_in_shadow(edit.descent) and not was_seen

    def stamp(annotation: Annotation) -> Annotation:
        before_reveal = None
        if is_blind:
            before_reveal = annotation.before_reveal is not False
        elif case.facts.shadow:
            before_reveal = edit.undoes is not None and bool(annotation.before_reveal)
        return annotation.model_copy(update={"before_reveal": before_reveal})

    fields: dict[str, object] = {"neighbours": tuple(map(stamp, edit.neighbours))}
    if isinstance(edit, Annotate):
        fields["annotation"] = stamp(edit.annotation)
    return edit.model_copy(update=fields)


def _side_of(trajectory: LiveTrajectory) -> str | None:
    setup = trajectory.annotation_store.setup
    return None if is_side_disputed(trajectory.start.trajectory, setup) else setup.side
