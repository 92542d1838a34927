"""The flags, progress bar and failures of the commands that work through many tracks."""

import argparse
import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.core.errors import StnliveError
from stnlive.settings.choices import ENGINES

if TYPE_CHECKING:
    from rich.progress import Progress

log = logging.getLogger(__name__)

PROGRESS_S = 30.0
"""The time between lines of progress, in s, where there is no terminal for a bar."""


def add_batch_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `--engine` and `--jobs`."""
    parser.add_argument("--engine", choices=ENGINES, help=f"of scattering (default: {ENGINES[0]})")
    parser.add_argument(
        "--jobs", type=_count, metavar="N", help="processes to use (default: one for each core)"
    )


@contextmanager
def progress_bar() -> "Iterator[Progress]":
    """Show a progress bar on standard error, if that is a terminal. Output scrolls above it."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    console = Console(stderr=True, soft_wrap=True)
    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    if not console.is_terminal:
        yield Progress(console=console, disable=True)
        return
    original = sys.stderr
    handlers = [h for h in logging.root.handlers if isinstance(h, logging.StreamHandler)]
    streams = [handler for handler in handlers if handler.stream is original]
    with Progress(
        *columns,
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as progress:
        # The bar has replaced `sys.stderr`, and the handlers still hold the old one.
        for handler in streams:
            handler.setStream(sys.stderr)
        try:
            yield progress
        finally:
            for handler in streams:
                handler.setStream(original)


def each_case(cases: Sequence[Path], work: Callable[[Path], object]) -> int:
    """Do the work for each case, and return the exit status. A bad case does not stop the rest."""
    if len(cases) == 1:
        work(cases[0])
        return 0
    failed = []
    for case in cases:
        try:
            work(case)
        except StnliveError as error:
            log.error("%s", error)
            failed.append(str(case))
    return name_failures(failed, len(cases), "case")


def name_failures(failed: Sequence[str], total: int, kind: str) -> int:
    """Name what failed once more, since its error has scrolled away, and return the exit status."""
    from stnlive.recordings.errors import without_controls

    if failed and total > 1:
        names = without_controls(", ".join(failed))
        log.error("%d of %d %ss failed: %s", len(failed), total, kind, names)
    return 1 if failed else 0


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above zero")
    return int(text)
