"""`stnlive bridge`: the live Neuro Omega source."""

import argparse
from pathlib import Path

from stnlive.cli import live_source, service_flags
from stnlive.core.errors import StnliveError

_SETTING_FLAGS = ("library", "mac", "electrodes", "target_mm")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive bridge`."""
    service_flags.add_settings_arguments(parser)
    parser.add_argument(
        "--library", type=Path, metavar="DLL", help="the vendor's SDK (default: where it installs)"
    )
    parser.add_argument("--mac", help="the device's MAC address, from its label")
    parser.add_argument(
        "--electrodes",
        type=int,
        nargs="+",
        metavar="N",
        help="the console's numbers of those in use (default: all that deliver signal)",
    )
    parser.add_argument(
        "--target-mm", type=float, metavar="MM", help="the drive's reading at target (default: 25)"
    )
    live_source.add_mode_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Acquire until the operator leaves, or check the device. Return the exit status."""
    from stnlive.settings.bridge import VENDOR_LIBRARY
    from stnlive.sources.neuro_omega.connection import DeviceConnection
    from stnlive.sources.neuro_omega.sdk import Sdk

    theatre = service_flags.load_settings(
        args, bridge={f: getattr(args, f) for f in _SETTING_FLAGS}
    )
    settings = theatre.bridge
    if settings.mac is None:
        raise StnliveError(
            "give the device's MAC address with --mac, or as `mac` in the settings' [bridge] table"
        )
    mac = settings.mac
    library = settings.library or VENDOR_LIBRARY

    def connect() -> DeviceConnection:
        return DeviceConnection(Sdk(library), mac, settings)

    return live_source.run_source(args, theatre.link, settings, connect, "bridge")
