"""The opening of an archive for a review: its cases, the rater's marks, and what is left out."""

from dataclasses import dataclass
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.displays.review.rater import Rater
from stnlive.recordings.archive import ArchivedCase, list_cases
from stnlive.recordings.errors import collected_warnings, log, refusal, warn
from stnlive.study.labels.case_finder import CaseFinder
from stnlive.study.labels.mark_files import find_tables, table_to_write
from stnlive.study.labels.rater_marks import RaterMarks

MOST_NOTICES = 50
_KINDS = "no Neuro Omega folder, manifest, BIDS subject, journal or export"


@dataclass(frozen=True)
class OpenArchive:
    """An archive as it was when its review began."""

    checks: dict[ArchivedCase, str]
    """The cases in order, each with the token of its signal."""
    rater: Rater
    notices: list[str]
    """The warnings about the archive and its marks, for the page."""


def open_archive(top: Path, rater: str, blind: bool, folder: Path | None = None) -> OpenArchive:
    """Return an archive with a rater's marks. A table that cannot be read is refused now.

    `folder` holds the tables, if they lie elsewhere.
    """
    with collected_warnings() as notices:
        finder = CaseFinder(list_cases(top))
        for copy, original in finder.copies.items():
            warn(copy.path, f"is a copy of {original.name}, which is listed for both")
        cases = [case for case in finder.cases if _lies_within(case, top)]
        if not cases:
            raise refusal(top, f"holds no case: {_KINDS}. `stnlive manifest` lists other files")
        marks = _marks_of(top, finder, rater, folder)
    if len(notices) > MOST_NOTICES:
        notices[MOST_NOTICES:] = [f"The terminal has {len(notices) - MOST_NOTICES} more"]
    checks = {case: finder.checks[case] for case in cases}
    return OpenArchive(checks, Rater(rater, marks, blind), notices)


def _lies_within(case: ArchivedCase, top: Path) -> bool:
    try:
        outside = case.file_outside(top)
    except StnliveError as error:
        warn(case.path, f"is left out: {error}")
        return False
    if outside:
        warn(case.path, f"its file {outside.name} leads out of the folder, so the case is left out")
    return outside is None


def _marks_of(top: Path, finder: CaseFinder, rater: str, folder: Path | None) -> RaterMarks:
    files = find_tables(top, finder, folder, (rater,))
    newest_first = files.of(rater)
    written = table_to_write(top, rater, files, folder)
    written.refresh()
    marks = RaterMarks(
        [written, *(t for t in newest_first if t is not written)], finder, files.elsewhere
    )
    newer = newest_first[: newest_first.index(written)] if written in newest_first else []
    for case, _, other in marks.conflicts():
        if other.table in newer:
            cause = f"has newer marks of {case.name} than {written.path}, and cannot be written"
            raise refusal(other.table.path, f"{cause}. Keep one of the two, as a CSV file")
    marks.warn_of_doubles()
    for stray in marks.strays():
        log.warning("%s", stray.message)
    return marks
