"""`stnlive reopen`: show a finished case again, so that its lead can be entered."""

import argparse

from stnlive.cli import service_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive reopen`."""
    parser.add_argument(
        "number",
        nargs="?",
        type=service_flags.case_number,
        metavar="CASE",
        help="the number in its journal's name, as 3 for case-0003.stnj (default: the last case)",
    )
    service_flags.add_timeout_argument(parser)
    service_flags.add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Have the service show the case, print its trajectories, and return 0."""
    from stnlive.analysis.wording import printable
    from stnlive.protocol.annotator import Annotator, deliver, new_edit
    from stnlive.protocol.edits import ReopenCase

    with Annotator(service_flags.load_settings(args).link, args.timeout) as annotator:
        print(printable(deliver(annotator, new_edit(ReopenCase, number=args.number)).text))
    return 0
