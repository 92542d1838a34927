"""Writes a report's files without ever replacing another's."""

import contextlib
import itertools
import os
import re
import unicodedata
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.displays.report.contents import ReportContents
from stnlive.displays.report.page import report_html
from stnlive.displays.report.tables import annotations_csv, sites_csv

STEM = "stnlive-report"
LONGEST_NAME = 50


def check_folder(folder: Path) -> None:
    """Refuse an output folder that is a file, before a long analysis is spent on it."""
    if os.path.isfile(folder):  # noqa: PTH113 (Path.is_file raises where this says no)
        raise StnliveError(f"cannot write a report into {folder}: it is a file, not a folder")


def write_report(case: ReportContents, folder: Path, name: str | None = None) -> list[Path]:
    """Write the HTML and CSV files under a name or the first free number. Return their paths."""
    contents = {".html": report_html(case), ".csv": sites_csv(case)}
    if annotations := annotations_csv(case):
        contents["-annotations.csv"] = annotations
    for number in itertools.count(1):
        files = {
            folder / f"{_stem(name, number)}{suffix}": data for suffix, data in contents.items()
        }
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if _already_written(files) or _create(files):
                break
        except OSError as error:
            raise StnliveError(f"cannot write a report into {folder}: {error.strerror}") from None
    return list(files)


def _stem(name: str | None, number: int) -> str:
    """Return a file's stem. A case's name loses what any system or shell would take amiss."""
    if name is None:
        return f"{STEM}-{number}"
    plain = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFC", name))[:LONGEST_NAME]
    return f"{STEM}-{plain}" if number == 1 else f"{STEM}-{plain}-{number}"


def _already_written(files: dict[Path, bytes]) -> bool:
    with contextlib.suppress(OSError):
        return all(
            path.stat().st_size == len(data) and path.read_bytes() == data
            for path, data in files.items()
        )
    return False


def _create(files: dict[Path, bytes]) -> bool:
    """Create all the files or none. Return False if a name is taken."""
    with contextlib.ExitStack() as undo:
        for path, data in files.items():
            try:
                file = path.open("xb")
            except FileExistsError:
                return False
            undo.callback(path.unlink)
            with file:
                file.write(data)
        undo.pop_all()
    return True
