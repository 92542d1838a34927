"""A forgotten lead or note, or a correction of depths, added to the journal of a closed case.

No service takes part, so the case comes back on no screen, and its findings stay as they were.
"""

import contextlib
import secrets
import time
from collections.abc import Iterator
from pathlib import Path

from stnlive.annotations.edit_checks import NeedsConfirmationError, checked
from stnlive.annotations.history import step_of
from stnlive.core.errors import StnliveError
from stnlive.core.files import try_lock
from stnlive.journal import reader
from stnlive.journal.case_index import CaseIndex
from stnlive.journal.folder import journal_number
from stnlive.protocol.annotation import Annotation
from stnlive.protocol.annotator import NotSavedError
from stnlive.protocol.edits import Annotate, Change, CloseCase, CorrectDepth, Receipt
from stnlive.settings.theatre import Settings
from stnlive.streamer.edit_handler import receipt_of
from stnlive.streamer.live_case import LiveCase
from stnlive.streamer.recovery import recover
from stnlive.streamer.shadow import stamped

LATE_KINDS = ("lead", "note")
_LOOK_S = 0.05


@contextlib.contextmanager
def closed_case(path: Path, timeout_s: float) -> Iterator[LiveCase]:
    """Open a closed case's journal, and keep other writers out meanwhile. Raises `StnliveError`."""
    if path.exists() and not path.is_file():
        raise StnliveError(f"{path}: is not a journal. Name the case's .stnj file")
    _check_closed(path)
    deadline = time.monotonic() + timeout_s
    with reader.opened(path) as lock:
        while not try_lock(lock):
            if time.monotonic() > deadline:
                raise StnliveError(f"{path}: not saved, since another stnlive is writing to it")
            time.sleep(_LOOK_S)
        case = recover(path, engine="").case
        with contextlib.closing(case.journal):
            yield case
    if case.journal.sync_fault:
        raise StnliveError(f"{path}: the entry may not be saved: {case.journal.sync_fault}")


def add(case: LiveCase, settings: Settings, request: Change) -> Receipt:
    """Store an edit as made after closing, and return its receipt. Raises `NotSavedError`."""
    try:
        _check_request(request, case)
        edit = _marked(checked(request, case, case.with_own_target(settings)), request)
        _check_spares_the_record(edit, case)
        if not case.closed:
            # Only the folder's index said so, and the journal may be moved away from that.
            case.commit(CloseCase(request_id=secrets.token_hex(8), case_id=case.id))
        case.commit(stamped(edit, case))
    except StnliveError as error:
        prompts = error.prompts if isinstance(error, NeedsConfirmationError) else ()
        refusal = Receipt(request_id=request.request_id, error=str(error), queries=prompts)
        raise NotSavedError(refusal) from None
    return receipt_of(case, case.history.steps[edit.request_id])


def _check_closed(path: Path) -> None:
    case_id = reader.read_header(path).case_id
    if reader.is_closed(path):
        return
    if all(closed.case_id != case_id for closed in CaseIndex(path.parent).contents.closed):
        number = journal_number(path) or "NUMBER"
        raise StnliveError(
            f"{path}: its case is not closed. Write to it through the service, with --case {number}"
        )


def _check_request(request: Change, case: LiveCase) -> None:
    if not isinstance(request, Annotate | CorrectDepth):
        return
    if isinstance(request, Annotate) and request.annotation.kind not in LATE_KINDS:
        raise StnliveError("a closed case takes a forgotten lead or note, and nothing else")
    names_annotation = isinstance(request, Annotate) and request.base is not None
    if request.descent is None and not names_annotation and len(case.trajectories) > 1:
        # Days later, "the latest" is too easily the wrong side.
        names = ", ".join(f"{t.number} {t.start.trajectory!r}" for t in case.trajectories)
        raise StnliveError(f"say with --trajectory which one it is of: {names}")


def _marked(edit: Change, request: Change) -> Change:
    """Return the edit with its annotation marked, and with a depth only if its writer gave one."""
    if not isinstance(edit, Annotate):
        return edit
    marks: dict[str, object] = {"after_closing": True}
    if isinstance(request, Annotate) and request.annotation.depth_mm is None:
        marks["depth_mm"] = None
    return edit.model_copy(update={"annotation": edit.annotation.model_copy(update=marks)})


def _check_spares_the_record(edit: Change, case: LiveCase) -> None:
    """Refuse an edit that would change, hide or bring back anything from before the closing."""
    if isinstance(edit, CorrectDepth):
        # The journal keeps the recorded depths, and all that was entered moves with the sites.
        return
    trajectory = case.trajectory(edit.descent)
    assert trajectory is not None
    step = step_of(edit, trajectory.annotation_store)
    undone = case.history.steps.get(edit.undoes or "")
    undone_versions = (undone.before, undone.after) if undone else ()
    for version in (step.before, *step.superseded, *step.revealed, *undone_versions):
        is_late = isinstance(version, Annotation) and version.after_closing
        if version is not None and not is_late:
            raise StnliveError(
                "it would change what was entered before the case was closed. Add a note instead"
            )
