"""`stnlive node`: one part of the service, by itself or under the supervisor."""

import argparse
import logging
import secrets
import signal
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.cli import service_flags
from stnlive.core.errors import StnliveError
from stnlive.protocol import limits

if TYPE_CHECKING:
    from stnlive.settings.theatre import Settings
    from stnlive.streamer.roles import NodeHooks
    from stnlive.theatre.launch import Launch

log = logging.getLogger(__name__)

ROLES = ("streamer", "worker", "detector", "display")
"""The nodes that can run alone. The source is a node only under `stnlive theatre`."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive node`."""
    parser.add_argument(
        "role", choices=(*ROLES, "source"), help="`source` is for `stnlive theatre` alone"
    )
    parser.add_argument("--name", help="a worker's or detector's name in health reports")
    parser.add_argument("--data-dir", type=Path, metavar="DIR", help="the streamer's journals")
    parser.add_argument("--supervised", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--theatre", help=argparse.SUPPRESS)
    service_flags.add_settings_arguments(parser)
    service_flags.add_service_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Run one node until it is stopped, and return the exit status."""
    name = args.name or f"{args.role}-{secrets.token_hex(2)}"
    if len(name) > limits.MAX_NAME_LENGTH or not name.isprintable():
        raise StnliveError(f"--name takes up to {limits.MAX_NAME_LENGTH} printable characters")
    if args.role not in ROLES and not (args.supervised and args.theatre):
        raise StnliveError("a source by itself is `stnlive bridge` or `stnlive lsl`")
    if args.supervised:
        return _run_supervised(args.role, name, args.theatre)
    return _run_alone(args, name)


def _run_alone(args: argparse.Namespace, name: str) -> int:
    from stnlive.streamer.roles import NodeHooks

    settings = service_flags.load_settings(args)
    if args.role == "streamer":
        from stnlive.journal.folder import prove_writable

        prove_writable(settings.data_dir)
    announced = False

    def ready(url: str) -> None:
        nonlocal announced
        if not announced:
            log.info("%s ready at %s", args.role, url or settings.link)
        announced = True

    _run_role(args.role, name, settings, [], NodeHooks(lambda: None, ready, lambda: None))
    return 0


def _run_supervised(role: str, name: str, launch_json: str | None) -> int:
    from stnlive.streamer.supervisor_pipe import SupervisorPipe

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pipe = SupervisorPipe()

    from stnlive.settings.theatre import Settings
    from stnlive.streamer.roles import NodeHooks, analysis_nodes
    from stnlive.theatre.launch import Launch

    given = pipe.read_settings()
    if not given:
        return 1
    settings = Settings.model_validate_json(given)
    hooks = NodeHooks(
        pipe.wait_for_go_ahead, pipe.ready, pipe.alive, pipe.reload, pipe.is_told_to_stop
    )
    launch = Launch.model_validate_json(launch_json) if launch_json else None
    if launch:
        from stnlive.theatre.logs import keep_log

        keep_log(launch, name)
    try:
        _run_role(role, name, settings, list(analysis_nodes(settings)), hooks, launch)
    except StnliveError as error:
        pipe.error(str(error))
        return 1
    return 0


def _run_role(
    role: str,
    name: str,
    settings: "Settings",
    expected: list[str],
    hooks: "NodeHooks",
    launch: "Launch | None" = None,
) -> None:
    from stnlive.streamer import roles

    match role:
        case "streamer":
            roles.run_streamer(settings, expected, hooks)
        case "worker":
            roles.run_worker(settings, name, hooks)
        case "detector":
            roles.run_detector(settings, name, hooks)
        case "display":
            roles.run_display(settings, hooks, launch)
        case "source" if launch:
            roles.run_source(settings, hooks, launch)
