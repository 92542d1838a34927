"""Decides which case is on show, which may be written to, and when a journal is closed."""

import contextlib
import logging
import math
import time
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.journal import read_header
from stnlive.journal.case_index import ClosedCase
from stnlive.journal.folder import DataFolder, journal_name
from stnlive.protocol.published import PRESENT, REOPENED, UNCONFIRMED, CaseHealth
from stnlive.streamer.live_case import LiveCase
from stnlive.streamer.recovery import RecoveredCase, recover

log = logging.getLogger(__name__)

GRACE_S = 5.0
"""The time that a finished case stays off the screens after a kill, in s.

A new surgery may begin meanwhile.
"""
ABANDONED_S = 6 * 3600.0
"""The absence of its source after which a running service takes a case off the screens, in s."""
FINISH_S = 2.0
"""The longest time that a closed case's journal waits for its last estimates, in s."""
OFFERED_CASES = 5


def uptime_s() -> float:
    """Return the time by a clock that runs on while the computer sleeps, and cannot be set."""
    boot_clock = getattr(time, "CLOCK_BOOTTIME", None)
    return time.monotonic() if boot_clock is None else time.clock_gettime(boot_clock)


class CaseKeeper:
    """The holder of the case that was recorded last, and of an earlier one while it is reopened."""

    def __init__(self, folder: DataFolder, engine: str) -> None:
        self.latest: LiveCase | None = None
        """The case that a source may go on with."""
        self.shown: LiveCase | None = None
        """The case to analyse and show."""
        self.status = PRESENT
        """The shown case's status: whether it is that of the patient on the table."""
        self.resume_from: tuple[str, int] | None = None
        """The id of the journal's last source, and the number of its last stored event."""
        self.case_index = folder.case_index
        self._folder = folder
        self._engine = engine
        self._has_stranger = False
        """Whether a new source has connected, which may be recording another patient."""
        self._closed: CaseHealth | None = None
        self._case_ids: dict[Path, str | None] = {}
        self._released_lost_s = 0.0
        self._show_at = self._release_at = math.inf
        self._used_at = uptime_s()
        path = self._last_journal()
        if path is not None:
            self._go_on_with(path)

    @property
    def returning(self) -> bool:
        """Whether a recovered case is about to be shown again."""
        return self._show_at < math.inf

    @property
    def is_implied(self) -> bool:
        """Whether an edit without a case id can safely go to the case on show."""
        return self.shown is self.latest and not self._has_stranger

    @property
    def lost_s(self) -> float:
        """The seconds of signal that could not be stored since the start, in all cases."""
        return self._released_lost_s + sum(case.journal.lost_s for case in self._held())

    def begin(self, case: LiveCase) -> None:
        """Make a new case the latest, and let go of all others."""
        for old in self._held():
            self._release(old)
        self.latest = case
        self.show_latest()

    def show_latest(self) -> None:
        """Show the latest case as that of the patient on the table."""
        if self.latest is None or self.latest.closed:
            return
        self._show(self.latest, PRESENT)
        self._has_stranger = False
        self.case_index.update(last_case_id=self.latest.id, set_aside=False)

    def note_known_source(self) -> None:
        """Note a sign of life from the latest case's source. An earlier case may stay reopened."""
        if self.shown in (None, self.latest):
            self.show_latest()

    def note_new_source(self) -> None:
        """Note a source that has yet to say which patient it records."""
        self._has_stranger = True
        self._show_at = math.inf
        self.status = UNCONFIRMED
        if self.latest is not None:
            self.case_index.update(last_case_id=self.latest.id, set_aside=True)

    def note_use(self) -> None:
        """Note that the team is still at work on the shown case."""
        self._used_at = uptime_s()

    def reopen(self, number: int | None) -> LiveCase:
        """Show the unclosed case with this number, or the last. Raises `StnliveError`."""
        if number is None:
            number = self._last_number()
        case = next((held for held in self._held() if held.number == number), None)
        case = case or self._recover_earlier(number)
        if case.closed:
            raise _closed_error(number)
        if case is not self.shown:
            for trajectory in case.unfinished:
                trajectory.keep_what_was_shown()
        if case is not self.shown or self.status != PRESENT:
            self._show(case, REOPENED)
            if self.latest is not None:
                self.case_index.update(last_case_id=self.latest.id, set_aside=True)
        return case

    def close(self, case: LiveCase, request_id: str | None = None) -> None:
        """Remember a case as closed. Its journal is let go once it has the last estimates."""
        case.closed = True
        case.journal.let_go()
        self._remember_closed(case, request_id)
        self._release_at = time.monotonic() + FINISH_S
        log.info("the case is closed; its journal is %s", case.journal.path)

    def check_closing(self) -> None:
        """Let go of a closed case that needs no more work, or has waited long enough."""
        for case in self._held():
            is_busy = case is self.shown and bool(case.unfinished or case.revised)
            is_overdue = time.monotonic() >= self._release_at
            if case.closed and (not is_busy or is_overdue):
                self._closed = _health(case, PRESENT)
                self._release(case)

    def check(self) -> None:
        """Show a recovered case that is due, hide an abandoned one, and look after the files."""
        if time.monotonic() >= self._show_at:
            self.show_latest()
        if self.shown is not None and uptime_s() - self._used_at > ABANDONED_S:
            self._hide()
        self.case_index.check()
        for case in self._held():
            if case is not self.shown and case.journal.has_lost_its_name:
                # Nobody is recording this case, so its journal was moved on purpose.
                self._release(case)
            else:
                case.journal.check()

    def stop(self) -> None:
        """Close the journals."""
        for case in self._held():
            case.journal.close()

    def health(self) -> CaseHealth | None:
        """Return the state of the case on show."""
        return None if self.shown is None else _health(self.shown, self.status)

    def closed_health(self) -> CaseHealth | None:
        """Return the case that was closed just now, while its journal is still in the folder."""
        if self._closed and not (self._folder.path / journal_name(self._closed.number)).exists():
            self._closed = None
        return self._closed

    def unclosed(self) -> tuple[int, ...]:
        """Return the numbers of the latest cases that are neither closed nor on show."""
        passed_over = {case.case_id for case in self.case_index.contents.closed}
        if self.shown:
            passed_over.add(self.shown.id)
        numbers = []
        for number, path in self._folder.journals().items():
            case_id = self._case_id(path)
            if case_id is not None and case_id not in passed_over:
                numbers.append(number)
                passed_over.add(case_id)
            if len(numbers) == OFFERED_CASES:
                break
        return tuple(numbers)

    def _held(self) -> list[LiveCase]:
        return [case for case in dict.fromkeys((self.latest, self.shown)) if case is not None]

    def _show(self, case: LiveCase, status: str) -> None:
        if self.shown is not case:
            self._hide()
        self.shown = case
        self.status = status
        self._show_at = math.inf
        self._closed = None
        self.note_use()

    def _hide(self) -> None:
        if self.shown is not None:
            self.shown.fault_log.pause()
        if self.shown is not None and self.shown is not self.latest:
            self._release(self.shown)
        self.shown = None

    def _release(self, case: LiveCase) -> None:
        case.journal.let_go()
        case.fault_log.pause()
        case.journal.close()
        self._released_lost_s += case.journal.lost_s
        if case is self.latest:
            self.latest = None
            self._show_at = math.inf
        if case is self.shown:
            self.shown = None

    def _remember_closed(self, case: LiveCase, request_id: str | None) -> None:
        closed = ClosedCase(
            case_id=case.id,
            source_case_id=case.source_case_id,
            number=case.number,
            request_id=request_id,
            last_seqs=dict(case.last_seqs),
        )
        self.case_index.add_closed(closed)

    def _last_journal(self) -> Path | None:
        """Return the last case's journal, or None if it was moved away.

        An older one is never used.
        """
        known = self.case_index.contents
        for number, path in self._folder.journals().items():
            is_news = number > known.last_number or known.last_case_id is None
            if is_news or self._case_id(path) == known.last_case_id:
                return path
        return None

    def _last_number(self) -> int:
        if self.latest is not None:
            return self.latest.number
        others = ", ".join(map(str, self.unclosed()))
        advice = f"Name an earlier one: {others}" if others else "No other is unclosed"
        raise StnliveError(f"the last case is closed, or its journal has left the folder. {advice}")

    def _go_on_with(self, path: Path) -> None:
        """Recover the last journal at start-up, and show its case if the surgery seems to go on."""
        try:
            recovered = self._recover(path)
        except (StnliveError, OSError) as error:
            log.warning("the last journal is left as it is: %s", error)
            return
        if recovered is None:
            return
        self.latest = recovered.case
        self.resume_from = (recovered.source_id, recovered.seq)
        known = self.case_index.contents
        if known.set_aside and known.last_case_id == self.latest.id:
            return
        if recovered.is_recent and self.latest.unfinished:
            log.info("going on with %s", path)
            self.show_latest()
        elif recovered.is_recent and recovered.was_killed:
            self._show_at = time.monotonic() + GRACE_S

    def _recover_earlier(self, number: int) -> LiveCase:
        """Return an earlier case from its journal.

        Raises `StnliveError` if it cannot be reopened.
        """
        path = self._folder.journals().get(number)
        if path is None:
            raise StnliveError(f"the data folder has no {journal_name(number)}")
        self._case_ids.pop(path, None)
        twin = next((case for case in self._held() if case.id == self._case_id(path)), None)
        if twin:
            raise StnliveError(f"{path.name} is a copy of case {twin.number}. Reopen that one")
        try:
            recovered = self._recover(path)
        except (StnliveError, OSError) as error:
            # The cause names a folder, which must not go on the wire.
            log.warning("%s", error)
            raise StnliveError(f"{path.name} cannot be read: see the service's log") from None
        if recovered is None:
            raise _closed_error(number)
        return recovered.case

    def _recover(self, path: Path) -> RecoveredCase | None:
        """Return a journal's case, or None if it is closed."""
        if any(case.case_id == self._case_id(path) for case in self.case_index.contents.closed):
            return None
        recovered = recover(path, self._engine, self._folder.next_path)
        if not recovered.case.closed:
            return recovered
        self._remember_closed(recovered.case, None)
        self._release(recovered.case)
        return None

    def _case_id(self, path: Path) -> str | None:
        if path not in self._case_ids:
            self._case_ids[path] = None
            with contextlib.suppress(StnliveError):
                self._case_ids[path] = read_header(path).case_id
        return self._case_ids[path]


def _closed_error(number: int) -> StnliveError:
    return StnliveError(
        f"case {number} is closed, and closing is final. To add a forgotten lead or note, "
        f"give `stnlive annotate --journal` the path of {journal_name(number)}"
    )


def _health(case: LiveCase, status: str) -> CaseHealth:
    return CaseHealth(
        case_id=case.id,
        number=case.number,
        standing=status,
        source_kind=case.source_kind,
        purpose=case.purpose,
        study_code=case.facts.study_code,
        shadow=case.facts.shadow,
    )
