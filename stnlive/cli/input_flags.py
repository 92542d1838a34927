"""The flags of every command that reads recordings."""

import argparse
from typing import get_args

from stnlive.cli.service_flags import positive_number
from stnlive.recordings.options import NAMED_COLUMNS, Band, DepthSign, DepthUnit, ReadOptions


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say how to read a recording."""
    group = parser.add_argument_group(
        "input",
        "All but --electrode are for manifests and BIDS data sets, and override their columns.",
    )
    group.add_argument(
        "--electrode",
        action="append",
        default=[],
        dest="input_electrodes",
        metavar="NAME",
        help="read only this electrode, given by name or number; may be repeated",
    )
    group.add_argument(
        "--rate-hz", type=positive_number, metavar="HZ", help="sampling rate of NPY and text files"
    )
    group.add_argument(
        "--uv-per-count", type=positive_number, metavar="UV", help="microvolts per stored unit"
    )
    group.add_argument(
        "--depth-unit", choices=get_args(DepthUnit), help="unit of the depths (default: mm)"
    )
    group.add_argument(
        "--depth-sign",
        choices=get_args(DepthSign),
        help="sign of the depths above the target (default: positive-above)",
    )
    group.add_argument(
        "--band",
        choices=get_args(Band),
        help="wide-band signal is filtered, spike-band signal is taken as it is (default: wide)",
    )
    for name in NAMED_COLUMNS:
        group.add_argument(
            f"--{name}-column", metavar="HEADING", help=f"the column with each row's {name}"
        )


def read_options(args: argparse.Namespace) -> ReadOptions:
    """Return the reader's options from the flags of `add_input_arguments`."""
    headings = {name: getattr(args, f"{name}_column") for name in NAMED_COLUMNS}
    return ReadOptions(
        electrodes=tuple(args.input_electrodes),
        rate_hz=args.rate_hz,
        uv_per_count=args.uv_per_count,
        depth_unit=args.depth_unit,
        depth_sign=args.depth_sign,
        band=args.band,
        columns={name: heading for name, heading in headings.items() if heading},
        target=getattr(args, "target", None),
    )


def add_explain_argument(parser: argparse.ArgumentParser) -> None:
    """Add `--explain`."""
    parser.add_argument(
        "--explain",
        action="store_true",
        help="say how the input is read: tracks, sites, rate, scale, band, sign, assumptions",
    )
