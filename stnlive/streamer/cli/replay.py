"""`stnlive replay`: a recording or a journal as a live source."""

import argparse
import logging
from pathlib import Path

from stnlive.protocol.errors import StnliveError
from stnlive.streamer.cli import common
from stnlive.streamer.cli.inputs import add_input_arguments, read_options

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="PATH", help="a recording, or a journal")
    common.add_speed_argument(parser, default=1.0)
    common.add_settings_arguments(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from stnlive.protocol.source import Source
    from stnlive.simulators.replay import chunk_seconds, play
    from stnlive.streamer.inputs import open_events

    settings = common.load_settings(args)
    events = open_events(args.path, read_options(args), chunk_seconds(args.speed))
    with Source(settings.link, kind="replay") as source:
        sites = play(events, source, args.speed)
    if source.refused:
        raise StnliveError(f"{args.path}: the service refused {source.refused} of its messages")
    log.info("all %d sites were acknowledged", sites)
    return 0
