"""`stnlive review`: mark the borders of past cases on the page."""

import argparse
import logging
from pathlib import Path

from stnlive.cli import service_flags
from stnlive.cli.input_flags import add_input_arguments, read_options
from stnlive.cli.study import add_marks_argument

log = logging.getLogger(__name__)

PORT = 8766
"""The default port. It differs from the live page's, so no theatre display opens a review."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive review`."""
    parser.add_argument(
        "folder", type=Path, metavar="DIR", help="recordings, BIDS data sets, journals or exports"
    )
    parser.add_argument(
        "--blind", action="store_true", help="show the signal alone, with no finding of stnlive's"
    )
    parser.add_argument(
        "--rater", type=_rater, default="", metavar="NAME", help="each rater has their own marks"
    )
    add_marks_argument(parser)
    parser.add_argument(
        "--display-port",
        type=int,
        metavar="PORT",
        help=f"of the page; 0 takes any free port (default: {PORT})",
    )
    service_flags.add_target_argument(parser)
    service_flags.add_settings_file_argument(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Serve the page until a signal stops it, and return the exit status."""
    from stnlive.displays.review import server
    from stnlive.displays.review.opening import open_archive
    from stnlive.recordings.errors import without_controls

    settings = service_flags.load_settings(args)
    if "port" not in settings.display.model_fields_set:
        settings = service_flags.load_settings(args, display={"port": PORT})
    archive = open_archive(args.folder, args.rater, args.blind, args.marks)
    saved_in = f"Marks are saved in {archive.rater.table.path}"
    log.info("%s", without_controls(f"{len(archive.checks)} case(s). {saved_in}"))
    log.info("research use only; not a certified medical device")

    def ready(url: str) -> None:
        log.info("ready; the review is at %s", url)

    server.run(archive, read_options(args), settings, ready)
    return 0


def _rater(text: str) -> str:
    from stnlive.study.labels.mark_files import rater_name

    try:
        return rater_name(text) if text else ""
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
