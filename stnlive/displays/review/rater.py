"""One rater's marks, as the page reads and edits them."""

import threading
from dataclasses import replace

import filelock

from stnlive.core.errors import StnliveError
from stnlive.recordings.archive import ArchivedCase
from stnlive.recordings.errors import explain_errors, warn
from stnlive.study.labels.mark_table import MarkedTrack, MarkTable, TrackName
from stnlive.study.labels.marks import Marks, check_marks
from stnlive.study.labels.reviewed import OTHER_SIGNAL, matching_checksums


class Rater:
    """Reads and writes one rater's table. Its calls block on the disk, and are thread-safe."""

    def __init__(self, name: str, table: MarkTable, blind: bool) -> None:
        self.name = name
        self.table = table
        self.blind = blind
        self._lock = threading.RLock()
        self._read_at: tuple[int, ...] | None = None
        self._by_case: dict[str, list[MarkedTrack]] = {}
        self._matches: dict[tuple[str, str], bool] = {}
        """Whether a table's checksum matches the case's files, by case name and checksum."""
        self._seen: set[TrackName] = set()
        """The tracks that this rater has marked with our findings on show."""

    def marks(self, case: ArchivedCase) -> dict[TrackName, Marks]:
        """Return the marks of a case's tracks, by the tracks' keys."""
        with self._lock:
            return {track.key: track.marks for track in self._marked(case)}

    def edit(self, case: ArchivedCase, name: TrackName, before: Marks, after: Marks) -> Marks:
        """Store a track's marks in place of those that the page showed, and return them."""
        check_marks(after)
        try:
            with self._lock, explain_errors(self.table.path, "a table"), self.table.lock():
                return self._edit(case, name, before, after)
        except StnliveError as error:
            if isinstance(error.__cause__, filelock.Timeout):
                raise StnliveError("another review keeps the table locked") from None
            raise

    def _edit(self, case: ArchivedCase, name: TrackName, before: Marks, after: Marks) -> Marks:
        """Replace `before` with `after`, unless the table has changed.

        New marks note if they are blind.
        """
        self._read_at = None
        marked = [track for track in self._marked(case) if track.key == name.key()]
        stored = marked[-1].marks if marked else ()
        unchanged = {replace(mark, blind=False): mark for mark in stored}
        if set(unchanged) == set(after):
            return stored
        if set(unchanged) != set(before):
            raise StnliveError("its marks were changed elsewhere meanwhile, and are now on show")
        # Once a rater has seen our borders on a track, no later mark on it is blind.
        if not all(mark.blind for mark in stored):
            self._seen.add(name)
        is_blind = self.blind and name not in self._seen
        marks = tuple(unchanged.get(mark, replace(mark, blind=is_blind)) for mark in after)
        self.table.replace(
            name, [track.checksum for track in marked], next(case.checksums(), ""), marks
        )
        self._read_at = None
        return marks

    def _marked(self, case: ArchivedCase) -> list[MarkedTrack]:
        self._refresh()
        named = self._by_case.get(TrackName(case.name, "", "").key().case, [])
        unknown = {
            track.checksum for track in named if (case.name, track.checksum) not in self._matches
        }
        accepted = matching_checksums(case, unknown)
        self._matches |= {(case.name, checksum): checksum in accepted for checksum in unknown}
        if unknown - accepted:
            warn(case.path, OTHER_SIGNAL)
        return [track for track in named if self._matches[case.name, track.checksum]]

    def _refresh(self) -> None:
        try:
            facts = self.table.path.stat()
            stamp: tuple[int, ...] = facts.st_mtime_ns, facts.st_size
        except OSError:
            stamp = ()
        if stamp != self._read_at:
            tracks = self.table.tracks()
            self._by_case = {}
            for marked in tracks:
                self._by_case.setdefault(marked.key.case, []).append(marked)
            self._read_at = stamp
