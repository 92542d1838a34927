"""The sum of a journal's periods: each descent's live time, and its faults."""

import copy

from stnlive.journal.messages import Period
from stnlive.protocol.uptime import Fault, Uptime

JUST_ENDED_S = 10.0
"""The time after a fault's end within which a cause with no length of its own is that fault's."""
MOST_CAUSES = 6


class UptimeTally:
    """A running total. Periods of trouble that follow each other make one fault."""

    def __init__(self) -> None:
        self.uptimes: dict[int, Uptime] = {}
        """The total of each trajectory, by its number."""
        self._last: Period | None = None
        self._live_since_fault_s = 0.0

    def add(self, period: Period) -> None:
        """Count the next period."""
        uptime = self.uptimes.get(period.descent) or Uptime(descent=period.descent)
        counted_s = 0.0 if period.after_descent else period.seconds
        seconds, live_s = uptime.seconds, uptime.live_s
        if period.in_hindsight:
            live_s = max(live_s - counted_s, 0.0)
        else:
            seconds += counted_s
            live_s += 0.0 if period.stale_causes else counted_s

        faults = list(uptime.faults)
        if period.stale_causes:
            _enter(faults, period, stale=True, goes_on=self._goes_on(period, stale=True))
        if period.other_causes:
            _enter(faults, period, stale=False, goes_on=self._goes_on(period, stale=False))
        totals = {"seconds": round(seconds, 3), "live_s": round(live_s, 3), "faults": tuple(faults)}
        self.uptimes[period.descent] = uptime.model_copy(update=totals)
        if not _is_only_a_cause(period):
            self._last = period
            quiet_s = self._live_since_fault_s + period.seconds
            self._live_since_fault_s = 0.0 if period.stale_causes else quiet_s

    def after(self, period: Period) -> "UptimeTally":
        """Return the total as it would be with this period, and leave this one as it is."""
        trial = copy.copy(self)
        trial.uptimes = dict(self.uptimes)
        trial.add(period)
        return trial

    def _goes_on(self, period: Period, stale: bool) -> bool:
        """Return whether a period's trouble is part of the last fault of its kind."""
        last = self._last
        if last is None or (last.descent, last.after_descent) != (
            period.descent,
            period.after_descent,
        ):
            return False
        if _is_only_a_cause(period):
            return self._live_since_fault_s <= JUST_ENDED_S
        return bool(last.stale_causes if stale else last.other_causes)


def _is_only_a_cause(period: Period) -> bool:
    return period.in_hindsight and not period.seconds


def _enter(faults: list[Fault], period: Period, stale: bool, goes_on: bool) -> None:
    causes = period.stale_causes if stale else period.other_causes
    alike = [index for index, fault in enumerate(faults) if fault.stale == stale]
    if goes_on and alike:
        fault = faults[alike[-1]]
        all_causes = tuple(dict.fromkeys((*fault.causes, *causes)))[:MOST_CAUSES]
        grown = {"causes": all_causes, "seconds": round(fault.seconds + period.seconds, 3)}
        faults[alike[-1]] = fault.model_copy(update=grown)
    else:
        faults.append(
            Fault(
                causes=causes,
                seconds=period.seconds,
                sites=period.sites,
                stale=stale,
                after_descent=period.after_descent,
            )
        )
