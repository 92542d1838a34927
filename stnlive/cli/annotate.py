"""`stnlive annotate`: add what the team observed to the present case, or to a closed one."""

import argparse
import getpass
import hashlib
import logging
import socket
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stnlive.cli import service_flags
from stnlive.core.errors import StnliveError
from stnlive.protocol.annotation import Annotation
from stnlive.protocol.kinds import FIELDS, KINDS, KindField, kind_of
from stnlive.protocol.limits import MAX_TEXT_LENGTH
from stnlive.protocol.link import Link

if TYPE_CHECKING:
    from stnlive.protocol.edits import Change, Receipt
    from stnlive.protocol.published import TrajectoryState
    from stnlive.settings.theatre import Settings

log = logging.getLogger(__name__)

UNDO, CORRECT_DEPTH = "undo", "correct_depth"
_TYPED_FIELDS = [field for field in FIELDS.values() if not field.is_filled_in]


@dataclass(frozen=True)
class _Trajectory:
    """What a command must know of a trajectory to name it, or to correct one of its annotations."""

    number: int
    name: str
    annotations: tuple[Annotation, ...]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive annotate`."""
    kinds = (*KINDS, CORRECT_DEPTH, UNDO)
    parser.add_argument("kind", choices=kinds, metavar="KIND", help=", ".join(kinds))
    parser.add_argument("--electrode", metavar="NAME", help="by name or number (default: all)")
    parser.add_argument(
        "--depth-mm",
        type=service_flags.depth_mm,
        metavar="D",
        help="of the micro tip (default: the present site). "
        "For a lead: the bottom edge of its lowest contact. For a region: its first site",
    )
    region_fields = [field for field in _TYPED_FIELDS if field in KINDS["region"].fields]
    for field in region_fields:
        _add_field_argument(parser, field)
    parser.add_argument(
        "--text",
        metavar="T",
        help=f"up to {MAX_TEXT_LENGTH} characters. It is stored and shown: do not name the patient",
    )
    parser.add_argument(
        "--trajectory", metavar="NAME", help="by name or number (default: the latest)"
    )
    which_case = parser.add_mutually_exclusive_group()
    which_case.add_argument(
        "--case",
        type=service_flags.case_number,
        metavar="NUMBER",
        help="reopen the case with this number in its journal's name, and write to that one",
    )
    which_case.add_argument(
        "--journal",
        type=Path,
        metavar="FILE",
        help="add a forgotten lead or note, or correct the depths, in this journal of a closed "
        "case. It needs no service",
    )
    parser.add_argument("--id", help="of the annotation to correct, or with undo to take back")
    other_fields = (field for field in _TYPED_FIELDS if field not in region_fields)
    # The help lists the choices, then the numbers, then the free texts.
    for field in sorted(other_fields, key=lambda field: (not field.choices, field.is_free_text)):
        _add_field_argument(parser, field)
    correction = parser.add_mutually_exclusive_group()
    correction.add_argument(
        "--reading-at-target-mm",
        type=service_flags.depth_mm,
        metavar="D",
        help=f"for {CORRECT_DEPTH}: the drive's right reading at the target",
    )
    correction.add_argument(
        "--shift-mm",
        type=service_flags.depth_mm,
        metavar="D",
        help="or else what to add to all of the trajectory's depths, as they were recorded",
    )
    parser.add_argument(
        "--yes", action="store_true", help="save even what looks like a mistake, without a prompt"
    )
    service_flags.add_timeout_argument(parser)
    service_flags.add_settings_arguments(parser)


def _add_field_argument(parser: argparse.ArgumentParser, field: KindField) -> None:
    flag = field.flag or f"--{field.name.replace('_', '-')}"
    if field.choices:
        parser.add_argument(flag, dest=field.name, choices=field.choices)
        return
    meaning = field.help or field.meaning[:1].lower() + field.meaning[1:].removesuffix(".")
    last_word = field.name.rpartition("_")[2]
    parser.add_argument(
        flag,
        dest=field.name,
        type=service_flags.parser_of(field.quantity) if field.quantity else str,
        metavar=field.metavar or last_word.upper(),
        help=meaning.replace("%", "%%"),
    )


def run(args: argparse.Namespace) -> int:
    """Send one edit, print its id and wording once it is journaled, and return 0."""
    from stnlive.analysis.wording import printable

    settings = service_flags.load_settings(args)
    names = ("electrode", "depth_mm", "text", *(field.name for field in _TYPED_FIELDS))
    fields = {name: value for name in names if (value := getattr(args, name)) is not None}
    if args.kind == UNDO and fields:
        raise StnliveError("undo takes back your last edit, or the annotation that --id names")
    has_correction = (args.reading_at_target_mm, args.shift_mm) != (None, None)
    is_correction = args.kind == CORRECT_DEPTH
    if has_correction != is_correction or (is_correction and (fields or args.id)):
        raise StnliveError(
            f"{CORRECT_DEPTH} takes --reading-at-target-mm or --shift-mm, which nothing else does. "
            "It moves all tracks of a trajectory"
        )
    if args.journal is None:
        receipt = _send_to_service(args, settings.link, fields)
    else:
        receipt = _add_to_journal(args, settings, fields)
    stored = receipt.annotation
    print(printable(f"{stored.id if stored else '-'}  {receipt.text}"))
    if kind_of(args.kind).acts_at_macro and stored and stored.macro_depth_mm is None:
        log.warning("its height is not known until the macro offset is set, on the page under Case")
    return 0


def _send_to_service(args: argparse.Namespace, link: Link, fields: dict[str, Any]) -> "Receipt":
    from stnlive.protocol.annotator import Annotator, deliver

    with Annotator(link, args.timeout) as annotator:
        case_id = None if args.case is None else annotator.reopen(args.case)
        edit = _edit(args, partial(_shown_trajectories, link, args.timeout), fields, case_id)
        return _save(partial(deliver, annotator), edit)


def _add_to_journal(
    args: argparse.Namespace, settings: "Settings", fields: dict[str, Any]
) -> "Receipt":
    from stnlive.streamer import late_entries

    with late_entries.closed_case(args.journal, args.timeout) as case:
        trajectories = [
            _Trajectory(t.number, t.start.trajectory, t.annotation_store.annotations())
            for t in case.trajectories
        ]
        edit = _edit(args, lambda: trajectories, fields, case.id)
        return _save(partial(late_entries.add, case, settings), edit)


def _edit(
    args: argparse.Namespace,
    list_trajectories: Callable[[], list[_Trajectory]],
    fields: dict[str, Any],
    case_id: str | None,
) -> "Change":
    """Return the edit that the arguments ask for: such as an addition or an undo."""
    from stnlive.protocol.annotator import correction, new_edit
    from stnlive.protocol.edits import Annotate, CorrectDepth, Undo, Withdraw

    correcting = args.id is not None and args.kind != UNDO
    trajectories = list_trajectories() if correcting or args.trajectory is not None else []
    descent = None if args.trajectory is None else _descent(args.trajectory, trajectories)
    head = {"case_id": case_id, "descent": descent, "writer": _writer(), "ask": not args.yes}
    if args.kind == CORRECT_DEPTH:
        right_mm = args.reading_at_target_mm
        return new_edit(CorrectDepth, **head, shift_mm=args.shift_mm, reading_at_target_mm=right_mm)
    if args.kind == UNDO and args.id is None:
        return new_edit(Undo, **head)
    if args.kind == UNDO:
        return new_edit(Withdraw, **head, annotation_id=args.id)
    fields = {"kind": args.kind, **fields}
    if correcting:
        return new_edit(Annotate, **head, **correction(_find(args.id, trajectories), fields))
    return new_edit(Annotate, **head, annotation=fields)


def _writer() -> str:
    """Return one token for all of this user's commands on this machine. It shows neither name."""
    try:
        user = getpass.getuser()
    except (KeyError, OSError, ImportError):
        user = ""
    names = f"{user}@{socket.gethostname()}".encode(errors="replace")
    return f"terminal-{hashlib.sha256(names).hexdigest()[:8]}"


def _save(deliver: "Callable[[Change], Receipt]", edit: "Change") -> "Receipt":
    """Deliver an edit, and prompt the user if it looks like a mistake."""
    from stnlive.analysis.wording import printable
    from stnlive.protocol.annotator import NotSavedError

    while True:
        try:
            return deliver(edit)
        except NotSavedError as error:
            if not error.receipt.queries:
                raise StnliveError(printable(str(error))) from None
            prompt = printable(str(error.receipt.error))
            if sys.stdin is None or not sys.stdin.isatty():
                raise StnliveError(f"not saved: {prompt} If it is right, add --yes") from None
            print(f"{prompt} Save it all the same? [y/N] ", end="", file=sys.stderr, flush=True)
            if sys.stdin.readline().strip().lower() not in ("y", "yes"):
                raise StnliveError("not saved") from None
            edit = edit.model_copy(update={"confirmed": error.receipt.queries})


def _shown_trajectories(link: Link, timeout_s: float) -> list[_Trajectory]:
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
    return [_trajectory_of(state) for state in states]


def _trajectory_of(state: "TrajectoryState") -> _Trajectory:
    annotations = tuple(a for estimate in state.estimates for a in estimate.annotations)
    return _Trajectory(state.descent, state.trajectory, annotations)


def _descent(given: str, trajectories: list[_Trajectory]) -> int:
    found = [t.number for t in trajectories if t.name.casefold() == given.casefold()]
    found = found or [t.number for t in trajectories if str(t.number) == given]
    if len(found) != 1:
        known = ", ".join(f"{t.number} {t.name!r}" for t in trajectories) or "none"
        raise StnliveError(
            f"{given!r} is not one trajectory of the case. By number, it has: {known}"
        )
    return found[0]


def _find(annotation_id: str, trajectories: list[_Trajectory]) -> Annotation:
    current = (annotation for trajectory in trajectories for annotation in trajectory.annotations)
    found = next((a for a in current if a.id == annotation_id), None)
    if found is None:
        raise StnliveError(f"the case has no annotation with the id {annotation_id!r}")
    return found
