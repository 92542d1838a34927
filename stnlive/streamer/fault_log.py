"""Journals how long each descent was live, and the cause and length of each fault."""

import re
import time
from collections.abc import Sequence

from stnlive.journal.messages import Period
from stnlive.journal.uptime import UptimeTally
from stnlive.journal.writer import JournalWriter
from stnlive.protocol import codec
from stnlive.protocol.delivery import SILENCE_S
from stnlive.protocol.published import Alarm
from stnlive.protocol.uptime import Uptime

PERIOD_S = 1.0
"""The interval at which a descent's time is journaled, and so the most that a kill loses."""
PUBLISHED_FAULTS = 100
KILLED = "the service was restarted after a crash, a kill or a closed window"
STOPPED = "the service was stopped, and started again"
STOOD_STILL = "the service stood still, as when the computer sleeps"
_AFTER_SILENCE = ("source_lost", "source_stalled")
"""The alarms that are raised only once their fault has lasted for `SILENCE_S`."""
_OF_STARTING = ("node_down", "lag", "source_absent", "source_connecting", "case_unconfirmed")
"""The alarms that every restart raises on its way back to live, and that are no further cause."""
_REWORDED = {"case_unconfirmed": "a source was started anew"}


class FaultLog:
    """The timekeeper of one case. A period ends when the alarms change, and is then journaled."""

    def __init__(self, journal: JournalWriter) -> None:
        self.tally = UptimeTally()
        self._journal = journal
        self._open: Period | None = None
        self._began_at = self._noted_at = 0.0
        self._downtime: tuple[float, str] | None = None
        """The time of day at which the last service ended, and how, until that is journaled."""
        self._wording = _REWORDED
        """The cause to give in place of an alarm's own text, by its code."""

    def note_downtime(self, last_written_at: float, was_killed: bool) -> None:
        """Note a restart. It is journaled only if the case goes on."""
        self._downtime = last_written_at, KILLED if was_killed else STOPPED

    def note(
        self, where: Period, alarms: Sequence[Alarm], is_recording: bool, now_s: float
    ) -> None:
        """Note the present alarms. `where` is an empty period of the latest trajectory."""
        if self._downtime is not None:
            ended_at, cause = self._downtime
            self._downtime = None
            self._write(where, max(time.time() - ended_at, 0.0), stale_causes=(cause,))
            self._wording = dict.fromkeys(_OF_STARTING, cause)
        if not any(alarm.stale for alarm in alarms):
            self._wording = _REWORDED
        if self._open is not None and now_s - self._noted_at > SILENCE_S:
            self._flush()
            self._write(self._open, now_s - self._noted_at, stale_causes=(STOOD_STILL,))
            self._began_at = now_s
        self._noted_at = now_s

        present = _with_causes(where, alarms, self._wording)
        before = self._open
        if before is not None and _is_same_trouble(before, present):
            # With no source nothing is written, so that the journal's age tells of its signal.
            if is_recording and now_s - self._began_at >= PERIOD_S:
                self._flush()
                self._open = before.model_copy(update={"sites": where.sites})
            return
        self._flush()
        self._open = present
        was_live = before is None or not before.stale_causes
        if was_live and any(alarm.code in _AFTER_SILENCE for alarm in alarms):
            self._write(present, SILENCE_S, in_hindsight=True)

    def report(self, where: Period, cause: str, seconds: float) -> None:
        """Journal a fault that has just ended, and that no alarm could name."""
        self._flush()
        self._write(where, seconds, stale_causes=(cause,), in_hindsight=True)

    def pause(self) -> None:
        """Journal the open period, and count no time until the next `note`."""
        self._flush()
        self._open = None

    def published(self) -> tuple[Uptime, ...]:
        """Return each trajectory's total so far, with its latest faults."""
        unwritten = self._unwritten()
        tally = self.tally if unwritten is None else self.tally.after(unwritten)
        return tuple(
            uptime.model_copy(update={"faults": uptime.faults[-PUBLISHED_FAULTS:]})
            for uptime in tally.uptimes.values()
        )

    def _unwritten(self) -> Period | None:
        """Return the open period so far. A quiet time after a descent is not worth a record."""
        period = self._open
        seconds = round(self._noted_at - self._began_at, 3)
        if period is None or not seconds:
            return None
        is_quiet = period.after_descent and not (period.stale_causes or period.other_causes)
        return None if is_quiet else period.model_copy(update={"seconds": seconds})

    def _flush(self) -> None:
        period = self._unwritten()
        self._began_at = self._noted_at
        if period is not None:
            self._write(period, period.seconds)

    def _write(self, template: Period, seconds: float, **fields: object) -> None:
        period = template.model_copy(update={"seconds": round(seconds, 3), **fields})
        self._journal.append(codec.encode(period))
        self.tally.add(period)


def _with_causes(where: Period, alarms: Sequence[Alarm], wording: dict[str, str]) -> Period:
    stale = tuple(dict.fromkeys(wording.get(a.code, a.text) for a in alarms if a.stale))
    other = tuple(alarm.text for alarm in alarms if alarm.code == "disk_failed")
    return where.model_copy(update={"stale_causes": stale, "other_causes": other})


def _is_same_trouble(one: Period, other: Period) -> bool:
    """Return whether two periods are alike. A figure that ticks makes no new cause."""

    def outline(period: Period) -> tuple[object, ...]:
        causes = (*period.stale_causes, *period.other_causes)
        return period.descent, period.after_descent, re.sub(r"[\d.]+", "", " ".join(causes))

    return outline(one) == outline(other)
