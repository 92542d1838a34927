"""`stnlive coordinates`: put each site, border and contact at its x, y and z."""

import argparse
import logging
import sys
from pathlib import Path

from stnlive.cli import service_flags
from stnlive.cli.input_flags import add_input_arguments
from stnlive.cli.plan import analysed_states
from stnlive.cli.plan_flag import add_plan_argument, filed_plans

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive coordinates`."""
    parser.add_argument("path", type=Path, metavar="PATH", help="a recording or a journal")
    add_plan_argument(parser, "Default: the plans that were entered on the page")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="also write the table and Slicer's markups there"
    )
    service_flags.add_method_argument(parser)
    service_flags.add_target_argument(parser)
    service_flags.add_settings_file_argument(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Print the table of coordinates, write any files, and return 0."""
    from stnlive.exports.coordinates import coordinates_csv, write_coordinates
    from stnlive.exports.positions import warn_of_unplaced
    from stnlive.planning.matching import Unplaced, planned_setups
    from stnlive.recordings.errors import refusal, without_controls
    from stnlive.recordings.layouts import cases_in

    settings = service_flags.load_settings(args)
    path, *others = cases_in(args.path)
    if others:
        raise refusal(args.path, f"holds {1 + len(others)} cases. Name one, such as {path}")
    plans = filed_plans(args, case_count=1)
    states = list(analysed_states(path, args, settings))
    setups = planned_setups(path, [Unplaced.of_state(state) for state in states], plans)
    case = [(state, setups[state.descent]) for state in states if state.descent in setups]
    for state, setup in case:
        warn_of_unplaced(state, setup)
    if args.out is not None:
        for written in write_coordinates(case, args.out):
            log.info("wrote %s", without_controls(str(written)))
    # Standard output ends its lines as the system does, and wants no byte order mark.
    sys.stdout.write(coordinates_csv(case).decode("utf-8-sig").replace("\r\n", "\n"))
    return 0
