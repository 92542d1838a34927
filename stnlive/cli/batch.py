"""The flags and progress bar of the commands that work through many tracks."""

import argparse
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from stnlive.settings.choices import ENGINES

if TYPE_CHECKING:
    from rich.progress import Progress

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


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above zero")
    return int(text)
