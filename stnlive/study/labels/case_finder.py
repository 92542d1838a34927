"""Finds the case that a mark was made on by its signal, whatever its folder is now called."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from stnlive.core.errors import StnliveError
from stnlive.recordings.archive import ArchivedCase
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import is_record
from stnlive.study.labels.mark_table import case_cell, case_key


def has_signal_of(case: ArchivedCase, check: str) -> bool:
    """Return whether a case's files are, at this moment, those that a check was taken from."""
    try:
        return case.check() == check or _matches(check, set(case.checksums()))
    except StnliveError:
        return False


def options_for(case: ArchivedCase, options: ReadOptions) -> ReadOptions:
    """Return the options for one case of a mixed archive. Journals and exports need none."""
    if is_record(case.path):
        return ReadOptions(electrodes=options.electrodes, target=options.target)
    return options


class CaseFinder:
    """An archive's cases with their checks, as they were when it was opened."""

    def __init__(self, cases: Sequence[ArchivedCase]) -> None:
        self.checks = {case: _check_of(case) for case in cases}
        """Each case's check, which is empty if its files cannot be read."""
        self.copies = _copies(self.checks)
        """The cases that only repeat another's files, each with that other."""
        self.cases = [case for case in cases if case not in self.copies]
        self._by_name: dict[str, list[ArchivedCase]] = {}
        self._by_part: dict[str, set[ArchivedCase]] = {}
        """The cases by each checksum that is known of them so far."""
        for case, check in self.checks.items():
            self._by_name.setdefault(case_key(case_cell(case.name)), []).append(case)
            for part in filter(None, check.split("-")):
                self._by_part.setdefault(part, set()).add(case)
        self._unread = set(cases)
        """The cases of which only the files in their check have been read."""
        self._found: dict[tuple[str, str], ArchivedCase | None] = {}

    def find(self, name: str, check: str) -> ArchivedCase | None:
        """Return the one case that a row's cells mean, or None if there is none, or several."""
        if (name, check) not in self._found:
            found = {self.copies.get(case, case) for case in self._candidates(name, check)}
            self._found[name, check] = found.pop() if len(found) == 1 else None
        return self._found[name, check]

    def knows(self, check: str) -> bool:
        """Return whether a check is of a case here, as far as is known with no more reading."""
        return bool(self._with_signal(check))

    def why_not_found(self, name: str, check: str) -> str:
        """Return why `find` gave no case, with the remedy."""
        if self._candidates(name, check):
            return "but several cases fit them. Write the right one's name under `case`"
        if case_key(name) in self._by_name:
            return (
                "but they were made on other recordings of this name. If it is the same case, "
                "empty their cells under `check`"
            )
        return "but no such case, and none with its signal" if check else "but no such case"

    def _candidates(self, name: str, check: str) -> list[ArchivedCase]:
        named = self._by_name.get(case_key(name), [])
        if check:
            if self._with_signal(check).isdisjoint(named):
                self._read_whole(named)
            if not self._with_signal(check):
                self._read_whole(list(self._unread))
            alike = self._with_signal(check)
            named = [case for case in named if case in alike] or list(alike)
        return [case for case in named if case_cell(case.name) == name] or named

    def _with_signal(self, check: str) -> set[ArchivedCase]:
        parts = check.split("-")
        counts = Counter(case for part in parts for case in self._by_part.get(part, ()))
        return {case for case, count in counts.items() if 2 * count > len(parts)}

    def _read_whole(self, cases: Sequence[ArchivedCase]) -> None:
        for case in self._unread.intersection(cases):
            self._unread.remove(case)
            with suppress(StnliveError):
                checksums = set(case.checksums())
                # Another patient's folder may have taken its name meanwhile.
                for part in checksums if _matches(self.checks[case], checksums) else ():
                    self._by_part.setdefault(part, set()).add(case)


def _matches(check: str, checksums: set[str]) -> bool:
    parts = check.split("-")
    return 2 * sum(part in checksums for part in parts) > len(parts)


def _check_of(case: ArchivedCase) -> str:
    try:
        return case.check()
    except StnliveError:
        # Its reading will give the cause.
        return ""


def _copies(checks: dict[ArchivedCase, str]) -> dict[ArchivedCase, ArchivedCase]:
    counts = Counter(checks.values())
    first_with: dict[object, ArchivedCase] = {}
    copies = {}
    for case, check in checks.items():
        if check and counts[check] > 1:
            with suppress(StnliveError):
                original = first_with.setdefault(case.contents(), case)
                if original is not case:
                    copies[case] = original
    return copies
