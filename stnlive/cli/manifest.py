"""`stnlive manifest`: draft a manifest from a folder of signal files."""

import argparse
import csv
import io
import logging
import sys
from pathlib import Path

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive manifest`."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="one surgery's signal files")


def run(args: argparse.Namespace) -> int:
    """Print the draft, and return 0."""
    from stnlive.recordings.manifests.draft import COLUMNS, draft_rows

    rows = draft_rows(args.folder)
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        # In any other encoding, some files' names could not be written.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    elif sys.stdout.isatty():
        from stnlive.analysis.wording import printable

        rows = [[printable(cell) for cell in row] for row in rows]
    csv.writer(sys.stdout, lineterminator="\n").writerows([COLUMNS, *rows])
    blank = sum(not row[1] for row in rows)
    if blank:
        log.warning("%d of %d rows have no depth in their name: fill it in", blank, len(rows))
    log.info(
        "save this as manifest.csv in that folder, and check each guess. "
        "Give rate_hz and uv_per_count where the files do not state them"
    )
    return 0
