"""`stnlive annotate`: add what the team observed to the present case."""

import argparse
import getpass
import hashlib
import logging
import socket
import sys
import time
from typing import TYPE_CHECKING, Any

from stnlive.cli import service_flags
from stnlive.core.errors import StnliveError
from stnlive.protocol.annotation import CHOICES, KINDS, Annotation
from stnlive.protocol.limits import MAX_TEXT_LENGTH
from stnlive.protocol.link import Link

if TYPE_CHECKING:
    from stnlive.protocol.annotator import Annotator
    from stnlive.protocol.changes import Change, Receipt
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
        "For a lead: the bottom edge of its lowest contact. For a region: its first site",
    )
    parser.add_argument(
        "--region", metavar="NAME", help="the team's name for a region, such as GPi"
    )
    parser.add_argument(
        "--bottom-mm",
        type=service_flags.depth_mm,
        metavar="D",
        help="the first site past a region (default: it ends with its stretch)",
    )
    parser.add_argument(
        "--text",
        metavar="T",
        help=f"up to {MAX_TEXT_LENGTH} characters. It is stored and shown: do not name the patient",
    )
    parser.add_argument(
        "--trajectory", metavar="NAME", help="by name or number (default: the latest)"
    )
    parser.add_argument(
        "--case",
        type=service_flags.case_number,
        metavar="NUMBER",
        help="reopen the case with this number in its journal's name, and write to that one",
    )
    parser.add_argument("--id", help="of the annotation to correct, or with undo to take back")
    for field, choices in CHOICES.items():
        parser.add_argument(f"--{field.replace('_', '-')}", choices=choices)
    for field, meaning in _CURRENTS.items():
        flag = f"--{field.replace('_', '-')}"
        parser.add_argument(flag, type=service_flags.current_ma, metavar="MA", help=meaning)
    parser.add_argument("--lead", dest="lead_model", metavar="MODEL", help="such as medtronic-3389")
    parser.add_argument(
        "--yes", action="store_true", help="save even what looks like a slip, without a query"
    )
    service_flags.add_timeout_argument(parser)
    service_flags.add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Send one change, print its id and wording once it is journaled, and return 0."""
    from stnlive.analysis.wording import printable
    from stnlive.protocol.annotator import Annotator

    link = service_flags.load_settings(args).link
    names = (
        "electrode",
        "depth_mm",
        "text",
        "lead_model",
        "region",
        "bottom_mm",
        *CHOICES,
        *_CURRENTS,
    )
    fields = {name: value for name in names if (value := getattr(args, name)) is not None}
    if args.kind == UNDO and fields:
        raise StnliveError("undo takes back your last change, or the annotation that --id names")
    with Annotator(link, args.timeout) as annotator:
        case_id = None if args.case is None else annotator.reopen(args.case)
        receipt = _save(annotator, _change(args, link, fields, case_id))
    stored = receipt.annotation
    print(printable(f"{stored.id if stored else '-'}  {receipt.text}"))
    if args.kind == "stimulation" and stored and stored.macro_depth_mm is None:
        log.warning("its height is not known until the macro offset is set, on the page under Case")
    return 0


def _change(
    args: argparse.Namespace, link: Link, fields: dict[str, Any], case_id: str | None
) -> "Change":
    from stnlive.protocol.annotator import correction, new_change
    from stnlive.protocol.changes import Annotate, Undo, Withdraw

    correcting = args.id is not None and args.kind != UNDO
    states = _states(link, args.timeout) if correcting or args.trajectory is not None else []
    descent = None if args.trajectory is None else _descent(args.trajectory, states)
    head = {"case_id": case_id, "descent": descent, "writer": _writer(), "ask": not args.yes}
    if args.kind == UNDO and args.id is None:
        return new_change(Undo, **head)
    if args.kind == UNDO:
        return new_change(Withdraw, **head, annotation_id=args.id)
    fields = {"kind": args.kind, **fields}
    if correcting:
        return new_change(Annotate, **head, **correction(_find(args.id, states), fields))
    return new_change(Annotate, **head, annotation=fields)


def _writer() -> str:
    """Return one token for all of this user's commands on this machine. It shows neither name."""
    try:
        user = getpass.getuser()
    except (KeyError, OSError, ImportError):
        user = ""
    names = f"{user}@{socket.gethostname()}".encode(errors="replace")
    return f"terminal-{hashlib.sha256(names).hexdigest()[:8]}"


def _save(annotator: "Annotator", change: "Change") -> "Receipt":
    """Deliver a change, and put any query about it to the user."""
    from stnlive.analysis.wording import printable
    from stnlive.protocol.annotator import NotSavedError, deliver

    while True:
        try:
            return deliver(annotator, change)
        except NotSavedError as error:
            if not error.receipt.queries:
                raise StnliveError(printable(str(error))) from None
            query = printable(str(error.receipt.error))
            if sys.stdin is None or not sys.stdin.isatty():
                raise StnliveError(f"not saved: {query} If it is right, add --yes") from None
            print(f"{query} Save it all the same? [y/N] ", end="", file=sys.stderr, flush=True)
            if sys.stdin.readline().strip().lower() not in ("y", "yes"):
                raise StnliveError("not saved") from None
            change = change.model_copy(update={"confirmed": error.receipt.queries})


def _states(link: Link, timeout_s: float) -> "list[TrajectoryState]":
    from stnlive.protocol.client import Client
    from stnlive.protocol.published import Health, TrajectoryState

    states = []
    deadline = time.monotonic() + timeout_s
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
    found = next((a for a in standing if a.id == annotation_id), None)
    if found is None:
        raise StnliveError(f"the case has no annotation with the id {annotation_id!r}")
    return found
