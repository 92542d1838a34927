"""`stnlive demo`: the service and its display on a synthetic surgery."""

import argparse
import logging
import secrets
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.cli import service_flags
from stnlive.core.errors import StnliveError

if TYPE_CHECKING:
    from stnlive.settings.theatre import Settings

log = logging.getLogger(__name__)

SPEED = 4.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive demo`."""
    service_flags.add_speed_argument(parser, default=SPEED)
    parser.add_argument(
        "--electrodes", type=int, choices=range(1, 6), default=3, help="default: %(default)s"
    )
    parser.add_argument("--seed", type=int, default=0, help="picks the patient (default: 0)")
    service_flags.add_settings_arguments(parser)
    service_flags.add_service_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Serve a synthetic surgery until Ctrl-C, and return the exit status."""
    from stnlive.streamer.supervisor import supervise

    if args.seed < 0:
        raise StnliveError("--seed must not be negative")
    stop = threading.Event()
    # The journal is temporary, so that a synthetic case never lies among real ones.
    with tempfile.TemporaryDirectory(prefix="stnlive-demo-") as folder:
        settings = service_flags.load_settings(args, service={"data_dir": Path(folder)})
        settings = service_flags.with_example_lead(settings)
        surgery = threading.Thread(target=_play_surgery, args=(args, settings, stop.is_set))

        def ready(url: str) -> None:
            log.info("ready; watch a synthetic surgery at %s", url)
            surgery.start()

        log.info("starting; the first start compiles for a while. Research use only")
        try:
            supervise(settings, ready)
        finally:
            stop.set()
            if surgery.is_alive():
                surgery.join()
    return 0


def _play_surgery(
    args: argparse.Namespace, settings: "Settings", stopped: Callable[[], bool]
) -> None:
    """Play the synthetic surgery to the service, as its source and its team."""
    from stnlive.protocol.annotator import Annotator
    from stnlive.protocol.source import Source
    from stnlive.simulators.patient.team import annotated_surgery
    from stnlive.sources.replay import EDIT_TIMEOUT_S, EditRelay, chunk_seconds, play

    link = settings.link
    case_id = secrets.token_hex(8)
    chunk_s = chunk_seconds(args.speed)
    try:
        surgery = annotated_surgery(
            args.seed, args.electrodes, case_id, chunk_s, settings.service.target
        )
        with Source(link, kind="synthetic") as source, Annotator(link, EDIT_TIMEOUT_S) as annotator:
            play(surgery, source, args.speed, stopped, EditRelay(annotator))
    except StnliveError as error:
        log.error("%s", error)
        return
    if not stopped():
        log.info("the surgery is over; the display stays up until Ctrl-C")
