"""`stnlive evaluate`: score methods against labelled tracks."""

import argparse
import json
import logging
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.cli import service_flags
from stnlive.cli.batch import name_failures
from stnlive.cli.study import add_study_arguments, labelled_tracks, study_of
from stnlive.core.errors import StnliveError
from stnlive.study.columns import COLUMNS

if TYPE_CHECKING:
    from stnlive.study.evaluation.scoring import Scores

log = logging.getLogger(__name__)

_CSV_START = "track,method,"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive evaluate`."""
    parser.add_argument(
        "--method",
        choices=COLUMNS,
        action="append",
        dest="methods",
        help="may be repeated; shown is what journals hold, with no new analysis (default: all)",
    )
    parser.add_argument("--json", action="store_true", help="print an object for each method")
    parser.add_argument(
        "--csv", type=Path, metavar="FILE", help="write a row for each track and method"
    )
    parser.add_argument(
        "--report", type=Path, metavar="FILE", help="write one HTML file, with figures"
    )
    add_study_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Print each method's scores and return the exit status.

    A track that cannot be read is reported and sets the exit status. The rest are scored.
    """
    from stnlive.study.evaluation.playback import play_methods
    from stnlive.study.evaluation.scoring import check_methods, configs_of, score

    settings = service_flags.load_settings(args)
    _check_outputs(args)
    tracks = labelled_tracks(args)
    check_methods(tracks, args.methods)
    work = partial(play_methods, configs_of(settings, args.methods))
    study = study_of(args, tracks, work, settings.service.engine)
    scores = score(study, settings, args.methods)
    if args.json:
        _print_json(scores)
    else:
        _print_tables(scores)
    _write_outputs(args, scores)
    return name_failures(study.unread, len(tracks), "track")


def _check_outputs(args: argparse.Namespace) -> None:
    """Refuse to write over anything but an earlier result: it may be the labels themselves."""
    from stnlive.displays.study.page import BEGINNING
    from stnlive.study.outputs import check_replaceable

    if args.csv and args.report and args.csv.resolve() == args.report.resolve():
        raise StnliveError(f"{args.csv}: --csv and --report need a file each")
    for path, beginning in ((args.csv, _CSV_START), (args.report, BEGINNING)):
        if path is not None:
            check_replaceable(path, beginning)


def _write_outputs(args: argparse.Namespace, scores: "Scores") -> None:
    from stnlive.analysis.csv_table import csv_table
    from stnlive.displays.study.page import study_html
    from stnlive.study.evaluation.records import track_records
    from stnlive.study.outputs import write_all

    files = {}
    if args.csv:
        records = list(track_records(scores))
        files[args.csv] = csv_table(records[0], (record.values() for record in records))
    if args.report:
        files[args.report] = study_html(scores)
    write_all(files)


def _print_json(scores: "Scores") -> None:
    from stnlive.displays.terminal.scores import left_out_lines
    from stnlive.study.evaluation.records import method_records

    for note in (*scores.notes, *left_out_lines(scores.omissions)):
        log.info("%s", note)
    for record in method_records(scores):
        print(json.dumps(record))


def _print_tables(scores: "Scores") -> None:
    from rich.console import Console
    from rich.text import Text

    from stnlive.displays.terminal.scores import raters_table, scores_table, verdict_lines

    console = Console()
    console.print(scores_table(scores))
    if scores.raters:
        console.print("", raters_table(scores), sep="\n")
    console.print(*map(Text, scores.notes), "", sep="\n")
    # Last, so that it is what stays on the screen.
    for line in verdict_lines(scores):
        console.print(line)
