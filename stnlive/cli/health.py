"""`stnlive health`: one look at the service, for people and for container health checks."""

import argparse
import time

from stnlive.cli import service_flags
from stnlive.core.errors import StnliveError

FAILING = (
    *("node_down", "lag", "analysis_failed", "disk_failed"),
    *("journal_moved", "journal_deleted", "journal_damaged", "signal_lost"),
)
"""The alarms that are the service's fault.

A missing source is not among them: restarting would not bring it back.
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive health`."""
    parser.add_argument("--json", action="store_true", help="print the health message as JSON")
    parser.add_argument(
        "--timeout",
        type=service_flags.positive_number,
        default=3.0,
        metavar="SECONDS",
        help="how long to wait for an answer (default: 3)",
    )
    service_flags.add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Print the service's health. Return 1 if the service itself is failing."""
    from stnlive.analysis.wording import printable
    from stnlive.protocol.client import Client
    from stnlive.protocol.published import Health

    link = service_flags.load_settings(args).link
    with Client(link, traces=False) as client:
        deadline = time.monotonic() + args.timeout
        while not isinstance(health := client.receive(deadline - time.monotonic()), Health):
            if health is None:
                raise StnliveError(f"no answer from a service at {link} in {args.timeout:g} s")
    if args.json:
        print(health.model_dump_json())
    else:
        free = "unknown" if health.disk_free_mb is None else f"{health.disk_free_mb:.0f} MB"
        lines = [
            f"source: {health.source.state} {health.source.kind}".rstrip(),
            *(
                f"{n.name}: {'up' if n.alive else 'DOWN'}, {n.restarts} restarts"
                for n in health.nodes
            ),
            f"lag: {health.lag_s:.2f} s; disk free: {free}; refused: {health.refused}",
            *(f"alarm {alarm.code}: {alarm.text}" for alarm in health.alarms),
        ]
        print("\n".join(map(printable, lines)))
    is_failing = any(alarm.code in FAILING for alarm in health.alarms)
    return 1 if is_failing else 0
