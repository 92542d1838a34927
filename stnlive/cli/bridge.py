"""`stnlive bridge`: the live Neuro Omega source."""

import argparse
import logging
import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.cli import service_flags
from stnlive.protocol.errors import StnliveError

if TYPE_CHECKING:
    from stnlive.settings.bridge import BridgeSettings
    from stnlive.sources.neuro_omega.connection import DeviceConnection
    from stnlive.sources.neuro_omega.sdk import Sdk

log = logging.getLogger(__name__)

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
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--trajectory", metavar="NAME", help="of the first descent (default: T1)")
    mode.add_argument(
        "--resume", action="store_true", help="go on with the last case: same patient only"
    )
    mode.add_argument(
        "--check", action="store_true", help="show channels, rate, RMS and depth; send nothing"
    )


def run(args: argparse.Namespace) -> int:
    """Acquire until the operator leaves, or check the device. Return the exit status."""
    from stnlive.protocol.source import Source
    from stnlive.settings.bridge import VENDOR_LIBRARY
    from stnlive.sources.neuro_omega import console, loop
    from stnlive.sources.neuro_omega.connection import DeviceConnection
    from stnlive.sources.neuro_omega.sdk import Sdk
    from stnlive.sources.neuro_omega.state import CaseState, StateFile

    theatre = service_flags.load_settings(
        args, bridge={f: getattr(args, f) for f in _SETTING_FLAGS}
    )
    settings = theatre.bridge
    if settings.mac is None:
        raise StnliveError(
            "give the device's MAC address with --mac, or as `mac` in the settings' [bridge] table"
        )
    try:
        name = None if args.trajectory is None else console.trajectory_name(args.trajectory)
    except ValueError as error:
        raise StnliveError(f"--trajectory: {error}") from None

    sdk, state_file = Sdk(settings.library or VENDOR_LIBRARY), StateFile(settings)
    with state_file.claimed(), closing(DeviceConnection(sdk, settings.mac, settings)) as connection:
        if args.check:
            return _check(sdk, connection, settings)
        state = state_file.load() if args.resume else CaseState(next_name=name)
        with Source(theatre.link, kind="neuro-omega") as source:
            log.info("resuming the last case" if args.resume else "starting a new case")
            loop.run(connection, source, state, state_file, settings)
    return 0


def _check(sdk: "Sdk", connection: "DeviceConnection", settings: "BridgeSettings") -> int:
    from stnlive.sources.neuro_omega import check, loop

    def wait() -> float:
        time.sleep(loop.POLL_S)
        return time.monotonic()

    log.info("connecting to %s, then listening for %.0f s", settings.mac, check.LISTEN_S)
    result = check.examine(connection, check.listen(connection, wait), settings)
    print(*result.lines, f"Link    {sdk.link_quality() or 'unknown'} quality", "", sep="\n")
    for problem in result.problems:
        print(f"PROBLEM: {problem}")
    if result.problems:
        return 1
    print("No problem found. Now compare the electrodes and the depth with the console.")
    return 0
