"""The cases of a review. Those that come next are analysed while the rater looks at this one."""

import asyncio
import contextlib
from collections import OrderedDict
from collections.abc import AsyncIterator, Mapping
from functools import partial

from stnlive.analysis.parallel import Helper
from stnlive.core.errors import StnliveError
from stnlive.displays.review.jobs import (
    ListedTrack,
    PreparedTrajectory,
    Reading,
    list_tracks,
    prepare,
)
from stnlive.recordings.archive import ArchivedCase

AHEAD = 3
"""The number of trajectories that are made ready beyond the one on show."""
KEPT = AHEAD + 4
"""The number of trajectories kept in memory. It allows for the previous one and a second tab."""

TrajectoryKey = tuple[int, int]
"""A case's number and a trajectory's index in it, both from 0."""
_AimedKey = tuple[int, int, str | None]


class Library:
    """An archive's cases, by number. Only a few trajectories are in memory at a time."""

    def __init__(self, checks: Mapping[ArchivedCase, str], reading: Reading) -> None:
        self.cases = list(checks)
        self.checks = list(checks.values())
        self.targets: dict[int, str | None] = {}
        """The target that the rater has given each case."""
        self.marked_for: dict[TrajectoryKey, str] = {}
        """The target of each trajectory whose marks were made for another than its usual one."""
        self.listed: dict[int, list[ListedTrack]] = {}
        """The tracks of each case that has been looked into."""
        self.problems: dict[int, StnliveError] = {}
        """The cause for each case that could not be listed."""
        self._reading = reading
        self._prepared: OrderedDict[_AimedKey, asyncio.Task[PreparedTrajectory]] = OrderedDict()
        # Two, so that what the rater asks for never waits behind what is only likely.
        self._for_now = Helper()
        self._for_later = Helper()
        self._looking_ahead: asyncio.Task[None] | None = None

    async def tracks(self, number: int) -> list[ListedTrack]:
        """Return a case's tracks. Raises `StnliveError` if it cannot be read."""
        return await self._list(number, self._for_now)

    async def trajectory(self, key: TrajectoryKey) -> PreparedTrajectory:
        """Return a trajectory, analysed. Raises `StnliveError` if it cannot be read."""
        return await self._prepare(key, self._for_now)

    def list_ahead(self) -> None:
        """List the cases in order, so that the page can find the first track that is left."""
        if self._looking_ahead is None or self._looking_ahead.done():
            self._looking_ahead = asyncio.create_task(self._work_ahead((0, -1), 0))

    def look_ahead(self, key: TrajectoryKey) -> None:
        """Make the trajectories after this one ready, and then list the remaining cases."""
        if self._looking_ahead is not None:
            self._looking_ahead.cancel()
        self._looking_ahead = asyncio.create_task(self._work_ahead(key, AHEAD))

    def close(self) -> None:
        """End all work."""
        for task in (self._looking_ahead, *self._prepared.values()):
            if task is not None:
                task.cancel()
        self._for_now.close()
        self._for_later.close()

    async def _work_ahead(self, key: TrajectoryKey, left: int) -> None:
        async for later in self._after(key):
            if left:
                left -= 1
                # Its failure is told when the rater gets there.
                with contextlib.suppress(StnliveError):
                    await self._prepare(later, self._for_later)

    async def _after(self, key: TrajectoryKey) -> AsyncIterator[TrajectoryKey]:
        """Yield the trajectories after this one.

        Each case is listed on the way, earlier ones last.
        """
        first, _ = key
        for number in (*range(first, len(self.cases)), *range(first)):
            if number not in self.problems:
                with contextlib.suppress(StnliveError):
                    await self._list(number, self._for_later)
            for later in dict.fromkeys(
                (number, t.trajectory_index) for t in self.listed.get(number, ())
            ):
                if later > key:
                    yield later

    async def _list(self, number: int, helper: Helper) -> list[ListedTrack]:
        if number not in self.listed:
            try:
                work = partial(list_tracks, self._reading)
                job = self.cases[number], self.checks[number]
                self.listed[number] = await helper.run(work, job)
            except StnliveError as error:
                self.problems[number] = error
                raise
            self.problems.pop(number, None)
        return self.listed[number]

    async def _prepare(self, key: TrajectoryKey, helper: Helper) -> PreparedTrajectory:
        number, index = key
        target = self.targets.get(number) or self.marked_for.get(key)
        aimed = number, index, target
        task = self._prepared.get(aimed)
        has_failed = task is not None and task.done() and task.exception() is not None
        if task is None or has_failed:
            job = self.cases[number], self.checks[number], index, target
            task = asyncio.create_task(helper.run(partial(prepare, self._reading), job))
            # One that nobody awaits any more may fail unnoticed.
            task.add_done_callback(lambda done: done.cancelled() or done.exception())
            self._prepared[aimed] = task
        self._prepared.move_to_end(aimed)
        while len(self._prepared) > KEPT:
            self._prepared.popitem(last=False)
        return await asyncio.shield(task)
