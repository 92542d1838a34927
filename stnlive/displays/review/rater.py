"""One rater's marks, as the page reads and edits them."""

import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import filelock

from stnlive.core.errors import StnliveError
from stnlive.displays.review.jobs import ListedTrack
from stnlive.recordings.archive import ArchivedCase
from stnlive.recordings.errors import explain_errors
from stnlive.study.labels.mark_files import table_begun_meanwhile
from stnlive.study.labels.mark_table import TrackKey
from stnlive.study.labels.marks import Marks, check_marks, in_order
from stnlive.study.labels.rater_marks import RaterMarks

LOCK_WAIT_S = 5.0


class MarkedCase(NamedTuple):
    """A case's marks by track, and the target that the rater has given it."""

    marks: dict[TrackKey, Marks]
    target: str | None


class Rater:
    """Reads and writes one rater's marks. Its calls block on the disk, and are thread-safe."""

    def __init__(self, name: str, marks: RaterMarks, blind: bool) -> None:
        self.name = name
        self.blind = blind
        self.table = marks.tables[0]
        """The table that takes the next mark."""
        self._marks = marks
        self._lock = threading.RLock()
        self._seen: set[tuple[ArchivedCase, TrackKey]] = set()
        """The tracks that this rater has marked with our findings on show."""

    def overview(self, cases: Iterable[ArchivedCase]) -> list[MarkedCase]:
        """Return what the rater has said of each case, after a single look at the disk."""
        with self._lock:
            self._refresh()
            return [MarkedCase(self._by_track(case), self._marks.target(case)) for case in cases]

    def marks_of(self, case: ArchivedCase, track: ListedTrack) -> Marks:
        """Return one track's marks."""
        with self._lock:
            self._refresh()
            return self._by_track(case, track.shift_mm).get(track.key, ())

    def _by_track(self, case: ArchivedCase, shift_mm: float = 0.0) -> dict[TrackKey, Marks]:
        return {key: found.marks(shift_mm) for key, found in self._marks.tracks(case).items()}

    def target(self, case: ArchivedCase) -> str | None:
        """Return the target that the rater has given a case, if any."""
        with self._lock:
            self._refresh()
            return self._marks.target(case)

    def set_target(self, case: ArchivedCase, target: str) -> None:
        """Give a case its own target. Its marks for another target stay in the table."""
        with self._editing():
            self._marks.store_target(case, target)

    def edit(self, case: ArchivedCase, track: ListedTrack, before: Marks, after: Marks) -> Marks:
        """Store a track's marks in place of those that the page showed, and return them.

        New marks note if they are blind.
        """
        check_marks(after)
        with self._editing():
            stored = self.marks_of(case, track)
            unchanged = {replace(mark, blind=False): mark for mark in stored}
            if set(unchanged) == set(after):
                return stored
            if set(unchanged) != set(before):
                raise StnliveError(
                    "its marks were changed elsewhere meanwhile, and are now on show"
                )
            # Once a rater has seen our borders on a track, no later mark on it is blind.
            if not all(mark.blind for mark in stored):
                self._seen.add((case, track.key))
            is_blind = self.blind and (case, track.key) not in self._seen
            marks = in_order(unchanged.get(mark, replace(mark, blind=is_blind)) for mark in after)
            self._marks.store(case, (track.trajectory, track.electrode), marks, track.shift_mm)
            return marks

    @contextmanager
    def _editing(self) -> Iterator[None]:
        """Keep a second review from the table meanwhile, however it spells the rater's name."""
        real_path = Path(os.path.realpath(self.table.path))
        lock_path = real_path.with_name(f".{real_path.name.casefold()}.lock")
        try:
            with (
                self._lock,
                explain_errors(self.table.path, "a table"),
                filelock.FileLock(lock_path, LOCK_WAIT_S),
            ):
                self._refresh(trusts_stamps=False)
                yield
        except StnliveError as error:
            if isinstance(error.__cause__, filelock.Timeout):
                raise StnliveError("another review keeps the table locked") from None
            raise

    def _refresh(self, trusts_stamps: bool = True) -> None:
        self.table.path = table_begun_meanwhile(self.table.path)
        self._marks.refresh(trusts_stamps)
