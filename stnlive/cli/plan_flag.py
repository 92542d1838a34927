"""The flag `--plan`, which `coordinates`, `export` and `report` share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.core.errors import StnliveError

if TYPE_CHECKING:
    from stnlive.planning.plan_files import FiledPlan


def add_plan_argument(parser: argparse.ArgumentParser, effect: str) -> None:
    """Add `--plan`. `effect` ends its help."""
    parser.add_argument(
        "--plan",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="each trajectory's target and entry, as a table or as Slicer's .mrk.json or .fcsv; "
        f"may be repeated. {effect}",
    )


def filed_plans(args: argparse.Namespace, case_count: int) -> "list[FiledPlan]":
    """Return the plans in the files of `--plan`, which are all of one patient."""
    from stnlive.planning.plan_files import read_plans

    if args.plan and case_count > 1:
        raise StnliveError(
            f"{args.path}: that is {case_count} cases, and a plan is of one patient. Name one case"
        )
    return read_plans(args.plan)
