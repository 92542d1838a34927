"""`stnlive annotate`: add what the team observed to the present case."""

import argparse
import logging
import time
from typing import TYPE_CHECKING

from stnlive.cli import service_flags
from stnlive.protocol.annotation import CHOICES, KINDS, Annotation
from stnlive.protocol.errors import StnliveError
from stnlive.protocol.limits import MAX_TEXT_LENGTH
from stnlive.protocol.link import Link

if TYPE_CHECKING:
    from stnlive.protocol.published import TrajectoryState

log = logging.getLogger(__name__)

UNDO = "undo"
_CURRENTS = {
    "current_ma": "the highest current tried",
    "benefit_ma": "the threshold of the benefit",
    "side_effect_ma": "the threshold of the side effect",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive annotate`."""
    kinds = (*KINDS, UNDO)
    parser.add_argument("kind", choices=kinds, metavar="KIND", help=", ".join(kinds))
    parser.add_argument("--electrode", metavar="NAME", help="by name or number (default: all)")
    parser.add_argument(
        "--depth-mm",
        type=service_flags.depth_mm,
        metavar="D",
        help="of the micro tip (default: the present site). "
        "For a lead: the bottom edge of its lowest contact",
    )
    parser.add_argument(
        "--text",
        metavar="T",
        help=f"up to {MAX_TEXT_LENGTH} characters. It is stored and shown: do not name the patient",
    )
    parser.add_argument(
        "--trajectory", metavar="NAME", help="by name or number (default: the latest)"
    )
    parser.add_argument("--id", help="of the annotation to correct, or with undo to take back")
    for field, choices in CHOICES.items():
        parser.add_argument(f"--{field.replace('_', '-')}", choices=choices)
    for field, meaning in _CURRENTS.items():
        parser.add_argument(f"--{field.replace('_', '-')}", type=float, metavar="MA", help=meaning)
    parser.add_argument("--lead", dest="lead_model", metavar="MODEL", help="such as medtronic-3389")
    parser.add_argument(
        "--timeout",
        type=service_flags.positive_number,
        default=10.0,
        metavar="SECONDS",
        help="how long to try (default: 10)",
    )
    service_flags.add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Send one annotation, print its id and wording once it is journaled, and return 0."""
    from stnlive.displays.wording import printable, team
    from stnlive.protocol.annotator import Annotator

    link = service_flags.load_settings(args).link
    names = ("electrode", "depth_mm", "text", "lead_model", *CHOICES, *_CURRENTS)
    fields = {name: value for name in names if (value := getattr(args, name)) is not None}
    if args.kind == UNDO and fields:
        raise StnliveError("undo takes back the latest annotation, or the one that --id names")
    correcting = args.id is not None and args.kind != UNDO
    states = _states(link, args.timeout) if correcting or args.trajectory is not None else []
    descent = None if args.trajectory is None else _descent(args.trajectory, states)
    with Annotator(link, args.timeout) as annotator:
        if args.kind == UNDO:
            stored = annotator.withdraw(args.id, descent)
        elif correcting:
            stored = annotator.correct(_find(args.id, states), kind=args.kind, **fields)
        else:
            stored = annotator.annotate(args.kind, descent=descent, **fields)
    taken_back = "taken back: " if args.kind == UNDO else ""
    print(printable(f"{stored.id}  {taken_back}{team.annotation_text(stored).line()}"))
    if args.kind == "stimulation" and stored.macro_depth_mm is None:
        log.warning("its height is not known until the macro offset is set, on the page under Case")
    return 0


def _states(link: Link, timeout_s: float) -> "list[TrajectoryState]":
    from stnlive.protocol.client import Client
    from stnlive.protocol.published import Health, TrajectoryState

    states, deadline = [], time.monotonic() + timeout_s
    with Client(link, traces=False) as client:
        while not isinstance(message := client.receive(deadline - time.monotonic()), Health):
            if message is None:
                raise StnliveError(f"not saved: no answer from a service at {link}")
            if isinstance(message, TrajectoryState):
                states.append(message)
    return states


def _descent(given: str, states: "list[TrajectoryState]") -> int:
    found = [s.descent for s in states if s.trajectory.casefold() == given.casefold()]
    found = found or [s.descent for s in states if str(s.descent) == given]
    if len(found) != 1:
        known = ", ".join(f"{s.descent} {s.trajectory!r}" for s in states) or "none"
        raise StnliveError(
            f"{given!r} is not one trajectory of the case. By number, it has: {known}"
        )
    return found[0]


def _find(annotation_id: str, states: "list[TrajectoryState]") -> Annotation:
    standing = (a for state in states for estimate in state.estimates for a in estimate.annotations)
    if (found := next((a for a in standing if a.id == annotation_id), None)) is None:
        raise StnliveError(f"the case has no annotation with the id {annotation_id!r}")
    return found
