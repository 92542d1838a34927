"""One rater's marks on the cases of an archive, from all of their tables."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.recordings.archive import ArchivedCase
from stnlive.recordings.errors import refusal, warn
from stnlive.study.labels.case_finder import CaseFinder
from stnlive.study.labels.mark_table import (
    NOT_MARKED,
    TARGET,
    MarkRow,
    MarkTable,
    TrackKey,
    case_cell,
    case_key,
    track_key,
)
from stnlive.study.labels.marks import REGION, Mark, Marks, check_marks, in_order

_WHOLE_CASE = ("", "")


@dataclass(frozen=True)
class Version:
    """A track's rows in one table, under one name of its case."""

    table: MarkTable
    rows: list[MarkRow]

    def marks(self, shift_mm: float = 0.0) -> Marks:
        """Return its marks, at the depths that the case now has."""
        return in_order(row.mark_at(shift_mm) for row in self.rows if not row.is_cleared)


@dataclass(frozen=True)
class Stray:
    """Rows whose case is not found."""

    name: str
    message: str
    rows: list[MarkRow]


class RaterMarks:
    """A rater's marks by case. Where a track is marked twice, the first table's version holds."""

    def __init__(
        self, tables: Sequence[MarkTable], finder: CaseFinder, elsewhere: Collection[Path] = ()
    ) -> None:
        """Begin with tables that have been read. Those `elsewhere` may be of other archives too."""
        self.tables = list(tables)
        self._finder = finder
        self._elsewhere = elsewhere
        self._by_case: dict[ArchivedCase, list[Version]] = {}
        self._sort_out()

    def refresh(self, trusts_stamps: bool = True) -> None:
        """Take in what a spreadsheet or another review has saved."""
        try:
            changes = [table.refresh(trusts_stamps) for table in self.tables]
        except StnliveError:
            self._sort_out()
            raise
        if any(changes):
            self._sort_out()

    def versions(self, case: ArchivedCase) -> dict[TrackKey, list[Version]]:
        """Return the versions of each marked track of a case. The first is in force."""
        name = case_key(case_cell(case.name))
        grouped: dict[tuple[TrackKey, int, str], Version] = {}
        for part in self._by_case.get(case, ()):
            for row in part.rows:
                key = row.track, self.tables.index(part.table), case_key(row.case)
                grouped.setdefault(key, Version(part.table, [])).rows.append(row)
        by_track: dict[TrackKey, list[Version]] = {}
        # Of two earlier names, the later rows are the later marks.
        latest_first = list(grouped)[::-1]
        for key in sorted(latest_first, key=lambda key: (key[1], key[2] != name)):
            by_track.setdefault(key[0], []).append(grouped[key])
        return by_track

    def tracks(self, case: ArchivedCase) -> dict[TrackKey, Version]:
        """Return the version in force of each marked track of a case."""
        found = {key: first for key, (first, *_) in self.versions(case).items()}
        found.pop(_WHOLE_CASE, None)
        for version in found.values():
            # Rows with a check and rows without one meet only here.
            try:
                check_marks(version.marks())
            except StnliveError as error:
                raise refusal(version.table.path, f"on {version.rows[0].case}, {error}") from None
        return found

    def target(self, case: ArchivedCase) -> str | None:
        """Return the target that the rater has given a case, if any."""
        rows = (row for version in self.versions(case).get(_WHOLE_CASE, ()) for row in version.rows)
        answers = (row.mark.answer for row in rows if row.mark.kind == TARGET)
        return next(answers, "").casefold() or None

    def patient(self, case: ArchivedCase) -> str:
        """Return what any row of a case has under `patient`."""
        rows = (row for part in self._by_case.get(case, ()) for row in part.rows)
        return next(filter(None, (row.patient for row in rows)), "")

    def conflicts(self) -> Iterator[tuple[ArchivedCase, Version, Version]]:
        """Yield each version in force with another of its track that has other marks."""
        for case in self._by_case:
            for key, (first, *others) in self.versions(case).items():
                differing = (o for o in others if key != _WHOLE_CASE and o.marks() != first.marks())
                yield from ((case, first, other) for other in differing)

    def warn_of_doubles(self) -> None:
        """Warn if the rater has several tables, or has marked a case under two names."""
        for table in self.tables[1:]:
            holding = self.tables[0].path
            warn(table.path, f"is read beside {holding}, which holds where both have a track")
        for case, first, other in self.conflicts():
            held, hidden = (f"{v.rows[0].case} in {v.table.path.name}" for v in (first, other))
            warn(
                case.path, f"has two sets of marks. Those of {held} hold, and not those of {hidden}"
            )

    def strays(self) -> list[Stray]:
        """Return the rows that belong to no case of the archive, by their case's name."""
        strays = []
        for table in self.tables:
            for (name, check), rows in table.by_case.items() if self._is_own(table) else ():
                if any(not row.is_cleared for row in rows) and not self._finder.find(name, check):
                    cause = f"has marks of {name}, {self._finder.why_not_found(name, check)}"
                    strays.append(Stray(name, str(refusal(table.path, cause)), rows))
        return strays

    def store(
        self, case: ArchivedCase, names: tuple[str, str], marks: Marks, shift_mm: float = 0.0
    ) -> None:
        """Store a track's marks in the first table. Only the rows that differ are changed.

        `names` are the trajectory's and the electrode's.
        """
        table = self.tables[0]
        check = self._finder.checks[case]
        if not check:
            raise refusal(case.path, "has no file of signal that can be read, so it takes no mark")
        versions = self.versions(case).get(track_key(*names), [])
        rows = versions[0].rows if versions and versions[0].table is table else []
        # An empty version must stay, or else the next would come into force.
        hides_another = len(versions) > bool(rows)
        if hides_another and not rows and not marks:
            marks = (Mark("stn_entry", answer=NOT_MARKED),)
        with table.changing():
            # A row in use comes before a cleared one of the same border.
            by_place = {_place(r.mark_at(shift_mm)): r for r in sorted(rows, key=_is_in_use)}
            for row in rows:
                table.rename(row, case.name)
            for mark in marks:
                old = by_place.pop(_place(mark), None)
                if old is None:
                    table.add(case.name, check, names, mark, shift_mm)
                elif old.is_code or old.mark_at(shift_mm) != mark:
                    table.put(old, check, mark, shift_mm)
            for row in filter(_is_in_use, by_place.values()):
                table.clear(row, check, must_stay=hides_another and not marks)
        self._sort_out()

    def store_target(self, case: ArchivedCase, target: str) -> None:
        """Give a case its own target."""
        self.store(case, _WHOLE_CASE, (Mark(TARGET, answer=target),))

    def _is_own(self, table: MarkTable) -> bool:
        return table.path not in self._elsewhere

    def _sort_out(self) -> None:
        self._by_case = {}
        for table in self.tables:
            is_own = self._is_own(table)
            for (name, check), rows in table.by_case.items():
                # In another archive's table, a name means nothing.
                case = (
                    self._finder.find(name, check) if is_own or self._finder.knows(check) else None
                )
                if case is not None:
                    self._by_case.setdefault(case, []).append(Version(table, rows))


def _is_in_use(row: MarkRow) -> bool:
    return not row.is_cleared


def _place(mark: Mark) -> tuple[str, float | None]:
    """Return what a mark shares with the one whose row it takes."""
    return mark.kind, mark.depth_mm if mark.kind == REGION else None
