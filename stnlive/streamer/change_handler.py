"""Takes the team's changes: each is checked, applied once, and journaled before it is confirmed."""

import logging

from stnlive.protocol import codec, limits
from stnlive.protocol.annotation import Setup
from stnlive.protocol.changes import CHANGES, Annotate, Change, CloseCase, Receipt, SetUp, Withdraw
from stnlive.protocol.errors import StnliveError
from stnlive.protocol.logbook import ben_gun_of
from stnlive.settings.leads import LeadSettings
from stnlive.streamer.annotation_checks import completed, electrode_name
from stnlive.streamer.live_case import LiveCase, LiveTrajectory
from stnlive.streamer.rate_limiter import RateLimiter
from stnlive.streamer.recorder import Recorder
from stnlive.streamer.source_registry import SourceRegistry

log = logging.getLogger(__name__)

READ_ONLY = "this key may only read. To write, it must be among `writers` under [keys]"


class _NotYetError(StnliveError):
    """A change that can be taken in a moment."""


class ChangeHandler:
    """Answers each request to change the present case."""

    def __init__(self, recorder: Recorder, sources: SourceRegistry, leads: LeadSettings) -> None:
        self._recorder = recorder
        self._sources = sources
        self._leads = leads
        self._rate = RateLimiter(limits.MAX_CHANGES_PER_S)

    def take(self, frames: codec.Frames, may_write: bool) -> Receipt:
        """Apply a change if it can be, and return the receipt."""
        request_id = str(codec.peek(frames, "request_id").get("request_id", ""))
        request_id = request_id[: limits.MAX_NAME_LENGTH]
        try:
            if not may_write:
                raise StnliveError(READ_ONLY)
            change = codec.build(CHANGES[frames[0]], codec.unpack_request(frames), frames)
            case = self._recorder.case
            if case is None or change.request_id not in case.requests:
                case = self._apply(change)
        except (StnliveError, codec.MalformedError) as error:
            retry = isinstance(error, _NotYetError)
            return Receipt(request_id=request_id, error=str(error), retry=retry)
        return Receipt(request_id=request_id, annotation=case.requests[change.request_id])

    def _apply(self, change: Change) -> LiveCase:
        case = self._recorder.present
        if case is None and self._recorder.returning:
            raise _NotYetError("the service has only just restarted")
        if case is None or case.closed:
            raise StnliveError("no case is open. One begins with its first trajectory")
        if change.case_id not in (None, case.id, case.source_case_id):
            raise StnliveError("it is meant for another case than the present one")
        if not self._rate.allow():
            raise _NotYetError(f"more than {limits.MAX_CHANGES_PER_S} changes in a second")
        if isinstance(change, CloseCase):
            self._check_closing(change, case)
            change = change.model_copy(update={"descent": None})
        else:
            change = self._completed(change, _trajectory(change, case))
        change = change.model_copy(update={"case_id": case.id})
        if fault := case.journal.commit(codec.encode(change)):
            raise StnliveError(f"the journal cannot be written: {fault}")
        case.enter_change(change)
        if isinstance(change, CloseCase):
            self._recorder.close_trajectory()
            log.info("the case is closed; its journal is %s", case.journal.path)
        else:
            self._recorder.activate()
        return case

    def _check_closing(self, change: CloseCase, case: LiveCase) -> None:
        if change.case_id != case.id:
            raise StnliveError("to close a case, give its case_id")
        source = self._sources.active_source
        if self._recorder.in_trajectory and source is not None and not source.silent:
            # Its signal could go into neither patient's journal for sure.
            raise StnliveError(
                "a trajectory is still being recorded. End it at the source first, "
                "as with `end` in the source's window"
            )

    def _completed(self, change: Change, trajectory: LiveTrajectory) -> Change:
        entries = trajectory.logbook.entries
        filled: dict[str, object] = {"descent": trajectory.number}
        match change:
            case Annotate():
                annotation = change.annotation
                if annotation.id not in entries and len(entries) >= limits.MAX_ANNOTATIONS:
                    raise StnliveError(
                        f"a trajectory holds {limits.MAX_ANNOTATIONS} annotations at most"
                    )
                named = annotation.model_copy(update={"id": annotation.id or change.request_id})
                filled["annotation"] = completed(named, trajectory, self._leads)
            case Withdraw():
                filled["annotation_id"] = change.annotation_id or next(reversed(entries), None)
                if filled["annotation_id"] not in entries:
                    raise StnliveError("there is no such annotation to take back")
            case SetUp():
                filled["setup"] = _checked_setup(change.setup, trajectory)
        return change.model_copy(update=filled)


def _trajectory(change: Change, case: LiveCase) -> LiveTrajectory:
    named = change.annotation.id if isinstance(change, Annotate) else None
    named = change.annotation_id if isinstance(change, Withdraw) else named
    home = next((t for t in case.trajectories if named in t.logbook.entries), None)
    if home is not None and change.descent not in (None, home.number):
        raise StnliveError("that annotation is of another trajectory")
    if (trajectory := home or case.trajectory(change.descent)) is None:
        raise StnliveError(f"the case has no trajectory number {change.descent}")
    return trajectory


def _checked_setup(setup: Setup, trajectory: LiveTrajectory) -> Setup:
    holes = {electrode_name(name, trajectory.start): hole for name, hole in setup.holes.items()}
    if len(set(holes.values())) < len(holes):
        raise StnliveError("two electrodes cannot share a hole")
    if len({setup.ben_gun, *map(ben_gun_of, holes.values())} - {None}) > 1:
        raise StnliveError("the holes are not all of that Ben-gun")
    return setup.model_copy(update={"holes": holes})
