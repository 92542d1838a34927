"""`stnlive replay`: a recording or a journal as a live source."""

import argparse
import logging
from pathlib import Path

from stnlive.cli import service_flags
from stnlive.cli.input_flags import add_input_arguments, read_options
from stnlive.protocol.errors import StnliveError

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive replay`."""
    parser.add_argument("path", type=Path, metavar="PATH", help="a recording, or a journal")
    service_flags.add_speed_argument(parser, default=1.0)
    service_flags.add_settings_arguments(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Play the recording to the service, and return the exit status."""
    from stnlive.protocol.source import Source
    from stnlive.recordings.paths import open_events
    from stnlive.sources.replay import chunk_seconds, play
    from stnlive.streamer.supervisor import stop_signals

    settings = service_flags.load_settings(args)
    events = open_events(args.path, read_options(args), chunk_seconds(args.speed))
    # Signals are only noted, so that none can land in the middle of a message.
    with Source(settings.link, kind="replay") as source, stop_signals() as received:
        sites = play(events, source, args.speed, lambda: bool(received))
        if received:
            log.info("stopped in site %d", sites)
            return 128 + received[0]
        source.check_stored()
    if source.refused:
        raise StnliveError(f"{args.path}: the service refused {source.refused} of its messages")
    log.info("all %d sites were acknowledged", sites)
    return 0
