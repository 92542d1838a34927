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
from stnlive.protocol.detection import OWN_METHODS
from stnlive.study.columns import UNANALYSED

if TYPE_CHECKING:
    from stnlive.study.evaluation.scoring import Scores

log = logging.getLogger(__name__)

_CSV_START = "track,method,"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive evaluate`."""
    parser.add_argument(
        "--method",
        metavar="NAME",
        action="append",
        dest="methods",
        help=f"{service_flags.METHOD_HELP}; constant; or shown, which is what journals hold. "
        "May be repeated (default: shown, adaptive, paper, hmm and constant)",
    )
    parser.add_argument(
        "--predictions",
        type=_named_table,
        action="append",
        default=[],
        metavar="NAME=FILE",
        help="score another program's borders, in the form of labels.csv; may be repeated",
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
    from stnlive.detection.outside.segmenter import load
    from stnlive.study.evaluation.playback import play_methods
    from stnlive.study.evaluation.predictions import Predictions
    from stnlive.study.evaluation.scoring import check_methods, configs_of, score

    settings = service_flags.load_settings(args)
    _check_outputs(args)
    predicted = [name for name, _ in args.predictions]
    methods = args.methods and [_column(name, predicted) for name in args.methods]
    analysed = methods and [name for name in methods if name not in predicted]
    configs = configs_of(settings, analysed)
    _check_names(predicted, [config.method for config in configs])
    for config in configs:
        load(config)
    tracks = labelled_tracks(args)
    check_methods(tracks, methods)
    tables = [Predictions(name, path, tracks) for name, path in args.predictions]
    keeps_samples = any(config.code for config in configs)
    work = partial(play_methods, configs)
    study = study_of(args, tracks, work, settings.service.engine, keeps_samples)
    for table in tables:
        study = table.added_to(study)
    scores = score(study, settings, methods, predicted)
    try:
        if args.json:
            _print_json(scores)
        else:
            _print_tables(scores)
    finally:
        # A pager that is closed early must not cost the report.
        _write_outputs(args, scores)
    return name_failures(study.unread, len(tracks), "track") or int(bool(scores.failures))


def _named_table(text: str) -> tuple[str, Path]:
    name, _, path = text.partition("=")
    if not path or not name.strip() or not name.isprintable():
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=FILE, like console=borders.csv")
    return name.strip(), Path(path).expanduser()


def _column(name: str, predicted: list[str]) -> str:
    from stnlive.settings.methods import checked_name

    try:
        return name if name in (*UNANALYSED, *predicted) else checked_name(name)
    except ValueError as error:
        raise StnliveError(f"--method: {error}") from None


def _check_names(predicted: list[str], analysed: list[str]) -> None:
    """Refuse a table of predictions that would pass for a method, or for another table."""
    taken = {name.casefold() for name in (*OWN_METHODS, *UNANALYSED, *analysed)}
    for name in predicted:
        if name.casefold() in taken:
            raise StnliveError(f"--predictions: another column is called {name}. Choose a new name")
        taken.add(name.casefold())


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
