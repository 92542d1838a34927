"""`stnlive lsl`: the live source for Lab Streaming Layer."""

import argparse
import logging

from stnlive.cli import live_source, service_flags
from stnlive.cli.background_log import BackgroundHandler
from stnlive.cli.extras import require
from stnlive.settings.lsl import OPENMER_DEPTH, TYPED

_SETTING_FLAGS = (
    *("stream", "electrodes", "uv_per_count", "band"),
    *("depth_stream", "depth_unit", "depth_sign", "target_mm"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive lsl`."""
    service_flags.add_settings_arguments(parser)
    parser.add_argument(
        "--stream",
        metavar="NAME",
        help="the signal's name or source id (default: the only one of 12 kHz or more)",
    )
    parser.add_argument(
        "--electrodes",
        nargs="+",
        metavar="CHANNEL",
        help="those in use, by label or by number from 1 (default: all)",
    )
    parser.add_argument(
        "--uv-per-count",
        type=service_flags.positive_number,
        metavar="UV",
        help="microvolts per streamed unit (default: from the unit that the stream states)",
    )
    parser.add_argument(
        "--band",
        choices=("wide", "spike"),
        help="wide-band signal is filtered, spike-band signal is taken as it is (default: wide)",
    )
    parser.add_argument(
        "--depth-stream",
        metavar="NAME",
        help=f"the depth's name or source id, or `{TYPED}` to type it (default: {OPENMER_DEPTH})",
    )
    parser.add_argument("--depth-unit", choices=("mm", "um"), help="default: the stream's, or mm")
    parser.add_argument(
        "--depth-sign",
        choices=("positive-above", "negative-above"),
        help="needed for any stream but OpenMER's, which is negative above the target",
    )
    parser.add_argument(
        "--target-mm", type=float, metavar="MM", help="the stream's reading at target (default: 0)"
    )
    live_source.add_mode_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Acquire until the operator leaves, or check the streams. Return the exit status."""
    require("pylsl", "lsl")
    from stnlive.sources.lsl import library
    from stnlive.sources.lsl.device import LslDevice

    theatre = service_flags.load_settings(args, lsl={f: getattr(args, f) for f in _SETTING_FLAGS})
    settings = theatre.lsl
    for handler in logging.root.handlers:
        if isinstance(handler, BackgroundHandler):
            handler.take_native_log(library.log_line)
    return live_source.run_source(
        args, theatre.link, settings, lambda: LslDevice(library.load(), settings), "LSL source"
    )
