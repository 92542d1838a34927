"""`stnlive replay`: a recording or a journal as a live source."""

import argparse
import contextlib
import logging
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.cli import service_flags
from stnlive.cli.batch import each_case
from stnlive.cli.input_flags import add_input_arguments, read_options
from stnlive.core.errors import StnliveError

if TYPE_CHECKING:
    from stnlive.settings.theatre import Settings

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive replay`."""
    parser.add_argument(
        "path", type=Path, metavar="PATH", help="a recording, a journal, or a BIDS data set"
    )
    service_flags.add_speed_argument(parser, default=1.0)
    service_flags.add_cue_argument(parser)
    service_flags.add_settings_arguments(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Play each case to the service, one after another, and return the exit status."""
    from stnlive.recordings.layouts import cases_in

    settings = service_flags.load_settings(args)
    try:
        return each_case(cases_in(args.path), partial(_replay, args, settings))
    except _StoppedError as stopped:
        return 128 + stopped.signal


class _StoppedError(Exception):
    def __init__(self, signal: int) -> None:
        self.signal = signal


def _replay(args: argparse.Namespace, settings: "Settings", case: Path) -> None:
    """Play one case. Each gets a new source, so that the service never merges two cases."""
    from stnlive.protocol.annotator import Annotator
    from stnlive.protocol.client import Client
    from stnlive.protocol.source import Source
    from stnlive.recordings.errors import without_controls
    from stnlive.recordings.paths import open_events
    from stnlive.sources.cue_follower import following_cue
    from stnlive.sources.replay import EDIT_TIMEOUT_S, EditRelay, chunk_seconds, play
    from stnlive.streamer.supervisor import stop_signals

    if case != args.path:
        log.info("playing %s", without_controls(str(case)))
    events = open_events(case, read_options(args), chunk_seconds(args.speed), hindsight=False)
    # Signals are only noted, so that none can land in the middle of a message.
    with (
        Source(settings.link, kind="replay") as source,
        Annotator(settings.link, EDIT_TIMEOUT_S) as annotator,
        stop_signals() as received,
        contextlib.ExitStack() as stack,
    ):
        if args.stop_when_enough:
            client = stack.enter_context(Client(settings.link, traces=False))
            events = following_cue(events, source, client)
        relay = EditRelay(annotator)
        sites = play(events, source, args.speed, lambda: bool(received), relay)
        if received:
            log.info("stopped in site %d", sites)
            raise _StoppedError(received[0])
        source.check_stored()
    if source.refused:
        raise StnliveError(f"{case}: the service refused {source.refused} of its messages")
    if relay.failed:
        raise StnliveError(
            f"{case}: {relay.failed} annotations were not taken, so the borders may differ"
        )
    log.info("all %d sites were acknowledged", sites)
