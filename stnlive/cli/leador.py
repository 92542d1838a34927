"""`stnlive leador`: feed Lead-OR over OpenIGTLink."""

import argparse
import logging

from stnlive.cli.extras import require
from stnlive.cli.service_flags import add_settings_arguments, load_settings
from stnlive.core.errors import StnliveError
from stnlive.displays.updates import TroubleLog, updates
from stnlive.protocol.client import Client
from stnlive.protocol.link import is_loopback

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive leador`."""
    parser.add_argument(
        "--listen-host",
        default="127.0.0.1",
        metavar="HOST",
        help="where Slicer reaches this feed, which has no password (default: %(default)s)",
    )
    parser.add_argument(
        "--listen-port",
        type=int,
        default=18944,
        metavar="PORT",
        help="0 takes any free port (default: %(default)s)",
    )
    add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Serve Lead-OR until interrupted, and return the exit status."""
    require("pyigtl", "leador")
    if not 0 <= args.listen_port <= 65_535:
        raise StnliveError(f"--listen-port must lie between 0 and 65535, not {args.listen_port}")
    if not args.listen_host:
        raise StnliveError("--listen-host is empty")
    from stnlive.displays.leador import LeadOrServer

    link = load_settings(args).link
    trouble_log = TroubleLog(link)
    with (
        Client(link, traces=False, borders=True) as client,
        LeadOrServer(args.listen_host, args.listen_port) as server,
    ):
        if not is_loopback(args.listen_host):
            log.warning("anyone who can reach this port can read the depths and regions")
        log.info("ready for Lead-OR on %s port %d", args.listen_host, server.port)
        for update in updates(client):
            trouble_log.tell(update)
            server.serve(update.view, update.stale)
    return 0
