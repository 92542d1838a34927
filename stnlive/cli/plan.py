"""`stnlive plan`: lay a lead along each track of a recording."""

import argparse
import dataclasses
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.cli import service_flags
from stnlive.cli.batch import each_case
from stnlive.cli.input_flags import add_input_arguments, read_options
from stnlive.core.errors import StnliveError
from stnlive.settings.choices import REGION_RULES, RULES

if TYPE_CHECKING:
    from stnlive.protocol.published import TrajectoryState
    from stnlive.settings.theatre import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive plan`."""
    parser.add_argument(
        "path", type=Path, metavar="PATH", help="a recording, a journal, or a BIDS data set"
    )
    parser.add_argument(
        "--lead", metavar="MODEL", help="such as medtronic-3389 (default: `model` under [lead])"
    )
    parser.add_argument(
        "--lowest-contact-mm",
        type=service_flags.depth_mm,
        metavar="D",
        help="the bottom edge of the lowest contact (default: the rule chooses)",
    )
    parser.add_argument(
        "--rule",
        choices=(*RULES, *REGION_RULES),
        help=f"default: {RULES[0]}, or {REGION_RULES[0]} for another target",
    )
    parser.add_argument(
        "--region",
        metavar="NAME",
        help="the team's region that the rule goes by (default: the target's own, such as GPi)",
    )
    parser.add_argument(
        "--team-borders", action="store_true", help="use the borders that the team has marked"
    )
    parser.add_argument("--json", action="store_true", help="print an object for each track")
    service_flags.add_method_argument(parser)
    service_flags.add_target_argument(parser)
    service_flags.add_settings_file_argument(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Print the lead along each track, and return the exit status."""
    from rich.console import Console

    from stnlive.analysis import wording
    from stnlive.displays.terminal.plans import plan_table
    from stnlive.displays.terminal.tables import plain
    from stnlive.planning.placement import plan_lead, with_team_borders
    from stnlive.recordings.layouts import cases_in
    from stnlive.settings.leads import find_lead
    from stnlive.settings.targets import lead_rule

    settings = service_flags.load_settings(args)
    chosen = settings.lead
    lead = chosen.default() if args.lead is None else find_lead(args.lead, chosen.catalogue)
    if lead is None:
        names = ", ".join(lead.name for lead in chosen.catalogue)
        raise StnliveError(f"name a lead with --lead: {names}")
    console = Console()
    cases = cases_in(args.path)

    def plan_case(case: Path) -> None:
        named = {} if case == args.path else {"path": str(case)}
        if named and not args.json:
            console.print(plain(str(case), "underline"), soft_wrap=True)
        states = analysed_states(case, args, settings)
        for found, setup in ((own, state.setup) for state in states for own in state.estimates):
            estimate = with_team_borders(found) if args.team_borders else found
            rule = lead_rule(estimate.target, chosen, settings.targets, args.rule, args.region)
            edge_mm = args.lowest_contact_mm
            plan = plan_lead(estimate, lead, rule.name, rule.shift_mm, edge_mm, rule.region)
            if args.json:
                fields = dataclasses.asdict(plan) | named
                print(json.dumps(fields, separators=(",", ":")), flush=True)
            else:
                console.print(plan_table(estimate, lead, plan, setup), "")

    status = each_case(cases, plan_case)
    if not args.json:
        console.print(
            f"Lengths and depths in mm, positive above the target. {wording.NOTICE}", style="dim"
        )
    return status


def analysed_states(
    case: Path, args: argparse.Namespace, settings: "Settings"
) -> "Iterator[TrajectoryState]":
    """Yield the final state of each of a case's trajectories, as it is analysed now."""
    from stnlive.analysis.offline import analyze_events
    from stnlive.cli.shown_borders import warn_if_not_as_shown
    from stnlive.protocol.published import TrajectoryState
    from stnlive.protocol.validator import RefusedError
    from stnlive.recordings.paths import open_events, recorded_target

    events = open_events(case, read_options(args))
    settings = settings.aimed_at(recorded_target(case))
    states = []
    try:
        for message in analyze_events(
            events, settings.detector, settings.service.engine, setup=settings.setup
        ):
            if isinstance(message, TrajectoryState):
                states.append(message)
                yield message
    except RefusedError as error:
        raise StnliveError(f"{case}: {error}") from None
    warn_if_not_as_shown(case, states)
