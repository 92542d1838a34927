"""Writes a report's files without ever replacing another's."""

import contextlib
import itertools
import os
import re
import unicodedata
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.core.staging import publish, staged, tidy
from stnlive.displays.report.contents import ReportContents
from stnlive.displays.report.page import report_html
from stnlive.displays.report.tables import annotations_csv, sites_csv

STEM = "stnlive-report"
LONGEST_NAME = 50
_SUFFIXES = (".html", ".csv", "-annotations.csv")


def check_folder(folder: Path) -> None:
    """Refuse an output folder that is a file, before a long analysis is spent on it."""
    if os.path.isfile(folder):  # noqa: PTH113 (Path.is_file raises where this says no)
        raise StnliveError(f"cannot write a report into {folder}: it is a file, not a folder")


def write_report(case: ReportContents, folder: Path, name: str | None = None) -> list[Path]:
    """Write the HTML and CSV files under a name or the first free number. Return their paths."""
    contents = {".html": report_html(case), ".csv": sites_csv(case)}
    if annotations := annotations_csv(case):
        contents["-annotations.csv"] = annotations
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tidy(folder)
        stems = (_stem(name, number) for number in itertools.count(1))
        stem = next(stem for stem in stems if _is_there_or_created(folder, stem, contents))
    except OSError as error:
        raise StnliveError(f"cannot write a report into {folder}: {error.strerror}") from None
    return [folder / f"{stem}{suffix}" for suffix in contents]


def _stem(name: str | None, number: int) -> str:
    """Return a file's stem. A case's name loses what any system or shell would take amiss."""
    if name is None:
        return f"{STEM}-{number}"
    plain = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFC", name))[:LONGEST_NAME]
    return f"{STEM}-{plain}" if number == 1 else f"{STEM}-{plain}-{number}"


def _is_there_or_created(folder: Path, stem: str, contents: dict[str, bytes]) -> bool:
    """Create all the files or none. Return False if the stem is another report's."""
    # All suffixes count, or another case's annotations could pass for this one's.
    paths = {suffix: folder / f"{stem}{suffix}" for suffix in _SUFFIXES}
    if any(map(os.path.lexists, paths.values())):
        return all(_holds(path, contents.get(suffix)) for suffix, path in paths.items())
    with staged(folder, stem) as drafts:
        if drafts is None or any(map(os.path.lexists, paths.values())):
            return False
        moves = {}
        # The page comes last, so that it never stands without its tables.
        for number, suffix in enumerate(reversed(contents)):
            draft = drafts / str(number)
            draft.write_bytes(contents[suffix])
            moves[draft] = paths[suffix]
        publish(drafts, moves)
    return True


def _holds(path: Path, data: bytes | None) -> bool:
    """Return whether a file has just these bytes, or with None whether it is absent."""
    if data is None:
        return not os.path.lexists(path)
    with contextlib.suppress(OSError):
        return path.stat().st_size == len(data) and path.read_bytes() == data
    return False
