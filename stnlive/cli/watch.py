"""`stnlive watch`: print the service's estimates as they change."""

import argparse
from collections.abc import Iterator

from stnlive.cli.service_flags import add_settings_arguments, load_settings
from stnlive.displays.terminal.json_lines import json_line
from stnlive.displays.updates import TroubleLog, Update, updates
from stnlive.protocol.client import Client


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive watch`."""
    parser.add_argument(
        "--json", action="store_true", help="one estimate a line, for each track after each site"
    )
    parser.add_argument(
        "--until-final",
        action="store_true",
        help="wait for a trajectory, and exit once all its tracks are final",
    )
    add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Print estimates as they come, and return the exit status."""
    link = load_settings(args).link
    with Client(link, traces=False, borders=not args.json) as client:
        stream = updates(client, args.until_final)
        if args.json:
            _print_lines(stream, TroubleLog(link))
        else:
            # Imported late: scripts that read JSON need not wait for rich.
            from stnlive.displays.terminal.live_table import show

            show(stream, TroubleLog(link))
    return 0


def _print_lines(stream: Iterator[Update], trouble_log: TroubleLog) -> None:
    for update in stream:
        trouble_log.tell(update)
        for state in update.states:
            for estimate in state.estimates:
                if estimate.sites or estimate.final:
                    print(json_line(estimate, state.purpose), flush=True)
