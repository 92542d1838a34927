"""The team's requests: each is checked, applied once, and journaled before its receipt."""

from stnlive.annotations import wording as words
from stnlive.annotations.annotation_checks import AlreadySoError
from stnlive.annotations.edit_checks import (
    NeedsConfirmationError,
    check_closing,
    checked,
    checked_target,
)
from stnlive.annotations.history import Step
from stnlive.core.errors import NotYetError, StnliveError
from stnlive.protocol import codec, limits
from stnlive.protocol.edits import (
    ALREADY,
    QUERY,
    REQUESTS,
    UNCHOSEN,
    Change,
    CloseCase,
    Receipt,
    ReopenCase,
    ReportFault,
    Reveal,
    SetStudyCode,
    SetTarget,
    SourceRequest,
)
from stnlive.protocol.published import REOPENED, UNCONFIRMED
from stnlive.settings.theatre import Settings
from stnlive.streamer import shadow
from stnlive.streamer.command_relay import CommandRelay
from stnlive.streamer.intake import Intake
from stnlive.streamer.live_case import LiveCase
from stnlive.streamer.rate_limiter import RateLimiter
from stnlive.streamer.recorder import Recorder

READ_ONLY = "this key may only read. To write, it must be among `writers` under [keys]"
STILL_RECORDING = (
    "a trajectory is still being recorded. End it first, with End on the page, "
    "or with `end` in the source's window if it has one"
)


class _UnchosenError(StnliveError):
    """The error for an edit to a case that may not be the one its writer means."""


class EditHandler:
    """The handler that answers each request to edit, close or reopen a case."""

    def __init__(self, recorder: Recorder, intake: Intake, settings: Settings) -> None:
        self._recorder = recorder
        self._cases = recorder.cases
        self._intake = intake
        self._settings = settings
        self._rate = RateLimiter(limits.MAX_EDITS_PER_S)
        self._commands = CommandRelay(recorder, intake)
        self._last_fault_id = ""

    def take(self, frames: codec.Frames, may_write: bool) -> Receipt:
        """Apply an edit if it can be, and return the receipt."""
        request_id = str(codec.peek(frames, "request_id").get("request_id", ""))
        request_id = request_id[: limits.MAX_NAME_LENGTH]
        try:
            if not may_write:
                raise StnliveError(READ_ONLY)
            edit = codec.build(REQUESTS[frames[0]], codec.unpack_request(frames), frames)
            if isinstance(edit, CloseCase):
                return self._close(edit)
            if isinstance(edit, ReopenCase):
                return self._reopen(edit)
            if isinstance(edit, SetTarget):
                return self._set_target(edit)
            if isinstance(edit, SourceRequest):
                return self._commands.take(edit)
            if isinstance(edit, Reveal):
                return self._reveal(edit)
            if isinstance(edit, SetStudyCode):
                return self._set_study_code(edit)
            if isinstance(edit, ReportFault):
                return self._report_fault(edit)
            return self._edit(edit)
        except NeedsConfirmationError as error:
            prompts = error.prompts
            return Receipt(request_id=request_id, error=str(error), code=QUERY, queries=prompts)
        except AlreadySoError as error:
            return Receipt(request_id=request_id, error=str(error), code=ALREADY)
        except (StnliveError, codec.MalformedError) as error:
            retry = isinstance(error, NotYetError)
            code = UNCHOSEN if isinstance(error, _UnchosenError) else None
            return Receipt(request_id=request_id, error=str(error), retry=retry, code=code)

    def _edit(self, edit: Change) -> Receipt:
        for held in (self._cases.shown, self._cases.latest):
            if held is not None and edit.request_id in held.history.steps:
                return receipt_of(held, held.history.steps[edit.request_id])
        case = self._case_to_edit(edit)
        case.commit(shadow.stamped(checked(edit, case, case.with_own_target(self._settings)), case))
        self._cases.note_use()
        return receipt_of(case, case.history.steps[edit.request_id])

    def _reveal(self, request: Reveal) -> Receipt:
        # A retry must not reveal a side that has begun since.
        shown = self._cases.shown
        receipt = shadow.reveal_receipt(shown, request.request_id) if shown else None
        if receipt is None:
            case = self._case_to_edit(request)
            shadow.reveal(case, request)
            receipt = shadow.reveal_receipt(case, request.request_id)
        assert receipt is not None
        return receipt

    def _set_study_code(self, request: SetStudyCode) -> Receipt:
        if request.case_id is None:
            raise StnliveError("to set a study code, give the case's case_id")
        case = self._case_to_edit(request)
        code = (request.study_code or "").strip() or None
        case.set_study_code(code)
        text = f"Case {case.number} has {f'the study code {code}' if code else 'no study code'}"
        return Receipt(request_id=request.request_id, case_id=case.id, text=text)

    def _report_fault(self, request: ReportFault) -> Receipt:
        case = self._shown_case(request)
        if self._cases.status == REOPENED or not case.trajectories:
            raise StnliveError("no case is being recorded")
        if request.request_id != self._last_fault_id:
            self._count()
            case.fault_log.report(case.present_period(), request.cause, request.seconds)
            self._last_fault_id = request.request_id
        return Receipt(request_id=request.request_id, case_id=case.id)

    def _case_to_edit(self, edit: Change) -> LiveCase:
        """Return the case on show, unless it may not be the one that the writer means."""
        case = self._shown_case(edit)
        if self._cases.status == UNCONFIRMED:
            raise _UnchosenError(
                f"a new source has connected, so case {case.number} may be the last patient's. "
                f"To write to it, {_how_to_choose(case)}"
            )
        if edit.case_id is None and not self._cases.is_implied:
            raise _UnchosenError(
                f"case {case.number} is reopened, and may not be the patient on the table. "
                f"To write to it, name it, as with --case {case.number}"
            )
        self._count()
        return case

    def _close(self, edit: CloseCase) -> Receipt:
        closings = self._cases.case_index.contents.closed
        closed = next((c for c in closings if c.request_id == edit.request_id), None)
        if closed is None:
            case = self._shown_case(edit)
            if edit.case_id != case.id:
                raise StnliveError("to close a case, give its case_id")
            self._refuse_while_recording()
            check_closing(edit, case)
            self._count()
            case.commit(CloseCase(request_id=edit.request_id, case_id=case.id))
            self._recorder.close_trajectory(case)
            self._cases.close(case, edit.request_id)
            closed = self._cases.case_index.contents.closed[-1]
        self._cases.check_closing()
        if self._cases.shown is not None and self._cases.shown.closed:
            # The receipt promises that the file can be moved.
            raise NotYetError("the case is closed, but its journal is still being finished")
        text = words.closed_text(closed.number or 0)
        return Receipt(request_id=edit.request_id, case_id=closed.case_id, text=text)

    def _reopen(self, edit: ReopenCase) -> Receipt:
        shown = self._cases.shown
        if shown is None or edit.number not in (None, shown.number):
            self._refuse_while_recording()
        self._count()
        case = self._cases.reopen(edit.number)
        if case is not self._cases.latest:
            self._recorder.close_trajectory(case)
        text = f"Case {case.number} is open: {words.trajectories_text(case.setups())}"
        return Receipt(request_id=edit.request_id, case_id=case.id, text=text)

    def _set_target(self, edit: SetTarget) -> Receipt:
        target = checked_target(edit.target)
        self._count()
        self._cases.case_index.update(next_target=target)
        return Receipt(request_id=edit.request_id, text=words.next_target_text(target))

    def _shown_case(self, edit: Change) -> LiveCase:
        case = self._cases.shown
        latest = self._recorder.case
        if case is None and self._cases.returning:
            raise NotYetError("the service has only just restarted")
        if case is None and latest is not None:
            raise _UnchosenError(
                f"no case is open. To write to the last one, {_how_to_choose(latest)}"
            )
        if case is None or case.closed:
            raise StnliveError("no case is open. One begins with its first trajectory")
        if edit.case_id not in (None, case.id):
            raise StnliveError("it is meant for another case than the present one")
        return case

    def _refuse_while_recording(self) -> None:
        if self._intake.is_recording:
            # Its signal could go into neither patient's journal for sure.
            raise StnliveError(STILL_RECORDING)

    def _count(self) -> None:
        if not self._rate.allow():
            raise NotYetError(f"more than {limits.MAX_EDITS_PER_S} edits in a second")


def _how_to_choose(case: LiveCase) -> str:
    return f"reopen it on the page, or give --case {case.number}"


def receipt_of(case: LiveCase, step: Step) -> Receipt:
    """Return the receipt of an edit that is in the case's journal."""
    trajectory = case.trajectory(step.edit.descent)
    assert trajectory is not None
    annotation_store = trajectory.annotation_store
    annotation = step.annotation
    next_undo = case.history.last_of(step.edit.writer)
    return Receipt(
        request_id=step.edit.request_id,
        annotation=annotation and annotation_store.with_macro_depth(annotation),
        text=words.step_text(step, trajectory.start.trajectory, annotation_store),
        case_id=case.id,
        descent=trajectory.number,
        undo_descent=next_undo.edit.descent if next_undo else None,
    )
