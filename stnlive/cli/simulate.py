"""`stnlive simulate`: write labelled synthetic tracks."""

import argparse
from pathlib import Path

from rich.console import Console
from rich.progress import track

from stnlive.core.errors import StnliveError
from stnlive.simulators.patient import CASES, simulate_track
from stnlive.simulators.patient.synthesis import RATE_HZ
from stnlive.simulators.patient.tracks import SITE_S, check_settings
from stnlive.study.labels.track import LABELS
from stnlive.study.synthetic_set import write_set


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive simulate`."""
    parser.add_argument("out", type=Path, metavar="OUT", help="a new or empty folder")
    parser.add_argument(
        "--tracks",
        type=int,
        default=len(CASES),
        metavar="N",
        help="how many, at about 14 MB each (default: %(default)s, one of each case)",
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="S", help="names the set (default: %(default)s)"
    )
    parser.add_argument(
        "--case",
        choices=CASES,
        metavar="NAME",
        help="only this case, and not each in turn: %(choices)s",
    )
    parser.add_argument(
        "--rate-hz",
        type=float,
        default=RATE_HZ,
        metavar="HZ",
        help="sampling rate, 12000 to 100000 (default: %(default)g)",
    )
    parser.add_argument(
        "--site-s",
        type=float,
        default=SITE_S,
        metavar="SECONDS",
        help="recorded at each site (default: %(default)g)",
    )


def run(args: argparse.Namespace) -> int:
    """Write the tracks and their labels, and return the exit status."""
    if args.tracks < 1:
        raise StnliveError(f"--tracks must be at least 1, not {args.tracks}")
    check_settings(args.seed, args.rate_hz, args.site_s)
    console = Console(stderr=True)
    indices = track(
        range(args.tracks),
        "Simulating",
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    write_set(
        args.out,
        (simulate_track(args.seed, i, args.case, args.rate_hz, args.site_s) for i in indices),
    )
    print(f"Synthetic tracks written: {args.tracks}. Their borders: {args.out / LABELS}")
    return 0
