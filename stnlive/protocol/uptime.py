"""The time for which a descent was live, and the faults that kept it from being so."""

from collections.abc import Iterable

from stnlive.protocol.base import Model


class Fault(Model):
    """One unbroken spell of trouble."""

    causes: tuple[str, ...]
    """What was wrong, for people to read, in the order that it came."""
    seconds: float
    """Its length, in s."""
    sites: int
    """The number of the trajectory's sites that had begun before it."""
    stale: bool = True
    """Whether it kept the screens from being live."""
    after_descent: bool = False
    """Whether it came after the trajectory's end, and so counts in no share."""


class Uptime(Model):
    """The length of one descent, how much of it was live, and its faults."""

    descent: int
    """The trajectory's number in the case, from 1."""
    seconds: float = 0.0
    """The time from the trajectory's start to its end, in s."""
    live_s: float = 0.0
    """The part of that time in which the service ran and no alarm was stale, in s."""
    faults: tuple[Fault, ...] = ()
    """The faults, oldest first."""


def live_share(uptimes: Iterable[Uptime]) -> float | None:
    """Return the share of some descents' time that was live, or None if they took no time."""
    timed = list(uptimes)
    seconds = sum(uptime.seconds for uptime in timed)
    return sum(uptime.live_s for uptime in timed) / seconds if seconds else None
