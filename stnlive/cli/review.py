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
    from stnlive.displays.review.rater import Rater
    from stnlive.recordings.archive import list_cases
    from stnlive.recordings.errors import refusal, without_controls
    from stnlive.study.labels.mark_table import table_to_write

    settings = service_flags.load_settings(args)
    if "port" not in settings.display.model_fields_set:
        settings = service_flags.load_settings(args, display={"port": PORT})
    cases = list_cases(args.folder)
    if not cases:
        kinds = "no Neuro Omega folder, manifest, BIDS subject, journal or export"
        raise refusal(args.folder, f"holds no case: {kinds}. `stnlive manifest` lists other files")
    table = table_to_write(args.folder, args.rater, args.marks)
    # A table that cannot be read is refused now, and not at the first mark.
    table.tracks()
    log.info("%s", without_controls(f"{len(cases)} case(s). Marks are saved in {table.path}"))
    log.info("research use only; not a certified medical device")
    rater = Rater(args.rater, table, args.blind)

    def ready(url: str) -> None:
        log.info("ready; the review is at %s", url)

    server.run(cases, rater, read_options(args), settings, ready)
    return 0


def _rater(text: str) -> str:
    from stnlive.study.labels.mark_table import rater_name

    try:
        return rater_name(text) if text else ""
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
