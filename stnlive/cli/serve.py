"""`stnlive serve`: the whole service, supervised."""

import argparse
import logging
from pathlib import Path

from stnlive.cli import service_flags

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive serve`."""
    parser.add_argument(
        "--data-dir",
        type=Path,
        metavar="DIR",
        help="for journals (default: the user's data folder)",
    )
    parser.add_argument("--workers", type=int, metavar="N", help="worker processes (default: 1)")
    service_flags.add_settings_arguments(parser)
    service_flags.add_service_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Run the service until a signal stops it, and return the exit status."""
    from stnlive.journal.folder import prove_writable
    from stnlive.streamer.supervisor import supervise

    settings = service_flags.load_settings(args)
    prove_writable(settings.data_dir)
    log.info("starting on %s, with journals in %s", settings.link, settings.data_dir)
    log.info("research use only; not a certified medical device")
    supervise(settings, lambda url: log.info("ready; the display is at %s", url))
    return 0
