"""The parts that the commands of all live sources share."""

import argparse
import logging
import time
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING

from stnlive.core.errors import StnliveError

if TYPE_CHECKING:
    from stnlive.protocol.link import Link
    from stnlive.settings.live import LiveSettings
    from stnlive.sources.live.device import Device

log = logging.getLogger(__name__)


def add_mode_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `--trajectory`, `--resume` and `--check`."""
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--trajectory", metavar="NAME", help="of the first descent (default: T1)")
    mode.add_argument(
        "--resume", action="store_true", help="go on with the last case: same patient only"
    )
    mode.add_argument(
        "--check", action="store_true", help="show channels, rate, RMS and depth; send nothing"
    )


def run_source(
    args: argparse.Namespace,
    link: "Link",
    settings: "LiveSettings",
    make_device: "Callable[[], Device]",
    program: str,
) -> int:
    """Acquire until the operator leaves, or check the device. Return the exit status."""
    from stnlive.protocol.source import Source
    from stnlive.sources.live import console, loop
    from stnlive.sources.live.state import CaseState, StateFile

    try:
        name = None if args.trajectory is None else console.trajectory_name(args.trajectory)
    except ValueError as error:
        raise StnliveError(f"--trajectory: {error}") from None
    device = make_device()
    state_file = StateFile(settings)
    with state_file.claimed(program), closing(device):
        if args.check:
            return _check(device, settings)
        state = state_file.load() if args.resume else CaseState(next_name=name)
        with Source(link, kind=device.KIND, takes_commands=True) as source:
            log.info("resuming the last case" if args.resume else "starting a new case")
            loop.run(device, source, state, state_file, settings)
    return 0


def _check(device: "Device", settings: "LiveSettings") -> int:
    from stnlive.recordings.errors import without_controls
    from stnlive.sources.live import check, loop

    def wait() -> float:
        time.sleep(loop.POLL_S)
        return time.monotonic()

    log.info("connecting, then listening for %.0f s", check.LISTEN_S)
    result = check.examine(device, check.listen(device, wait), settings)
    print(*map(without_controls, result.lines), "", sep="\n")
    for problem in result.problems:
        print(f"PROBLEM: {problem}")
    if result.problems:
        return 1
    print("No problem found. Now compare the electrodes and the depth with the console.")
    return 0
