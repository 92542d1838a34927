"""`stnlive export`: write a case as NWB or BIDS."""

import argparse
import logging
import re
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.cli import service_flags
from stnlive.cli.batch import PROGRESS_S, each_case, progress_bar
from stnlive.cli.extras import require
from stnlive.cli.input_flags import add_input_arguments, read_options
from stnlive.cli.plan_flag import add_plan_argument, filed_plans
from stnlive.core.errors import StnliveError
from stnlive.protocol.acquisition import Event, SiteEnd, TrajectoryStart
from stnlive.protocol.edits import Change
from stnlive.protocol.names import unusual_names

if TYPE_CHECKING:
    from rich.progress import Progress

    from stnlive.exports.survey import SurveyedTrajectory
    from stnlive.planning.plan_files import FiledPlan
    from stnlive.recordings.paths import Part
    from stnlive.settings.theatre import Settings

log = logging.getLogger(__name__)

Record = Iterator[Event | Change]
Watch = Callable[[Record, str, int | None], Record]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive export`."""
    parser.add_argument(
        "path", type=Path, metavar="PATH", help="a recording, a journal, or a BIDS data set"
    )
    parser.add_argument("--format", choices=("nwb", "bids"), default="nwb", help="default: nwb")
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="default: the working folder"
    )
    parser.add_argument(
        "--subject",
        type=_label,
        metavar="LABEL",
        help="a pseudonym of letters and digits (default: the first free number)",
    )
    parser.add_argument(
        "--free-text", action="store_true", help="keep typed text, which may name the patient"
    )
    parser.add_argument(
        "--no-names", action="store_true", help="number the trajectories and electrodes"
    )
    parser.add_argument(
        "--coordinates",
        action="store_true",
        help="add x, y and z, which are the patient's anatomy, from the plans that the case has",
    )
    add_plan_argument(parser, "It implies --coordinates")
    service_flags.add_method_argument(parser)
    service_flags.add_target_argument(parser)
    service_flags.add_settings_file_argument(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Export each case, print its paths, and return the exit status."""
    require("pynwb", "nwb")
    from stnlive.recordings.layouts import cases_in

    settings = service_flags.load_settings(args)
    cases = cases_in(args.path)
    if len(cases) > 1 and args.subject:
        raise StnliveError(f"{args.path}: holds {len(cases)} cases, and --subject can name one")
    plans = filed_plans(args, len(cases))
    return each_case(cases, partial(_export_case, args, settings, plans))


def _export_case(
    args: argparse.Namespace, settings: "Settings", plans: "list[FiledPlan]", case: Path
) -> None:
    from stnlive.recordings.errors import without_controls
    from stnlive.recordings.paths import open_parts, recorded_target

    settings = settings.aimed_at(recorded_target(case))
    parts = open_parts(case, read_options(args))
    from stnlive.exports.files import export
    from stnlive.streamer.supervisor import stop_signals

    try:
        # Signals are only noted: HDF5 does not survive an exception in the middle of a write.
        with stop_signals() as received, progress_bar() as progress:
            watch = partial(_watched, progress, received)
            read = partial(_read, case, args, settings, plans, parts, watch)
            paths = export(read, args.out, args.format == "bids", args.subject)
    finally:
        _set_reader_logs(logging.NOTSET)
    if case != args.path:
        log.info("%s", without_controls(f"{case} is exported as {paths[0]}"))
    print(*paths, sep="\n", flush=True)


def _read(
    path: Path,
    args: argparse.Namespace,
    settings: "Settings",
    plans: "list[FiledPlan]",
    parts: "list[Part]",
    watch: Watch,
) -> "tuple[list[SurveyedTrajectory], Iterator[Event]]":
    """Analyse a case, and return it with a second pass over its events for writing."""
    from stnlive.annotations.anonymiser import Anonymiser, record_without_names
    from stnlive.cli.shown_borders import warn_if_not_as_shown
    from stnlive.exports.plans import with_plans, without_plans
    from stnlive.exports.survey import survey
    from stnlive.journal.case_record import read_case
    from stnlive.protocol.validator import RefusedError, well_formed
    from stnlive.recordings.paths import journal_at

    def played() -> Iterator[Event | Change]:
        for part in parts:
            yield from part()

    def noting_starts(record: Record) -> Record:
        for item in record:
            if isinstance(item, TrajectoryStart):
                recorded_starts.append(item)
            yield item

    recorded_starts: list[TrajectoryStart] = []
    record = watch(noting_starts(played()), "Analysing", None)
    record = record if args.free_text else Anonymiser().record_without_text(record)
    record = record_without_names(record, settings.setup) if args.no_names else record
    try:
        case = survey(record, settings, restart_clock=args.format == "bids")
    except RefusedError as error:
        raise StnliveError(f"{path}: {error}") from None
    if not any(site.channels for found in case for site in found.sites):
        raise StnliveError(f"{path}: holds no signal to export")
    if args.coordinates or plans:
        case = with_plans(path, case, recorded_starts, plans)
    else:
        case = without_plans(case)
    if args.free_text and (journal := journal_at(path)):
        study_code = read_case(journal, with_states=False).study_code
        case = [replace(found, study_code=study_code) for found in case]
    starts = [found.start for found in case]
    names = [name for s in starts for name in (s.trajectory, *(e.name for e in s.electrodes))]
    unusual = unusual_names(names)
    if unusual:
        log.warning(
            "the export holds the name(s) %s. If any tells of the patient, export with --no-names",
            unusual,
        )
    # The second reading would repeat each warning of the first.
    _set_reader_logs(logging.ERROR)
    warn_if_not_as_shown(path, (found.state for found in case))
    again = watch(well_formed(played()), "Writing", sum(len(f.sites) for f in case))
    return case, (item for item in again if isinstance(item, Event))


def _set_reader_logs(level: int) -> None:
    for name in ("stnlive.readers", "stnlive.journal"):
        logging.getLogger(name).setLevel(level)


def _watched(
    progress: "Progress", signals: list[int], record: Record, doing: str, total: int | None
) -> Record:
    """Yield the record's items while showing progress. Ctrl-C or SIGTERM ends the program."""
    task = progress.add_task(f"{doing} sites", total=total)
    sites = 0
    told_at = 0.0
    for item in record:
        if signals:
            sys.exit(128 + signals[0])
        if isinstance(item, SiteEnd):
            sites += 1
            progress.update(task, completed=sites)
            if progress.disable and (sites == 1 or time.monotonic() > told_at + PROGRESS_S):
                log.info("%s site %d%s", doing.lower(), sites, f" of {total}" if total else "")
                told_at = time.monotonic()
        yield item
    progress.remove_task(task)


def _label(text: str) -> str:
    if not re.fullmatch("[A-Za-z0-9]{1,32}", label := text.removeprefix("sub-")):
        raise argparse.ArgumentTypeError(f"{text!r} is not 1 to 32 plain letters and digits")
    return label
