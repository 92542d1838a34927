"""`stnlive report`: write a printable report of a case."""

import argparse
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.cli import service_flags
from stnlive.cli.batch import each_case
from stnlive.cli.input_flags import add_input_arguments, read_options
from stnlive.protocol.errors import StnliveError
from stnlive.protocol.names import unusual_names
from stnlive.settings.choices import METHODS

if TYPE_CHECKING:
    from stnlive.displays.report.contents import ReportContents
    from stnlive.settings.theatre import Settings

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive report`."""
    parser.add_argument(
        "path", type=Path, metavar="PATH", help="a recording, a journal, or a BIDS data set"
    )
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="default: the working folder"
    )
    parser.add_argument(
        "--method",
        choices=METHODS,
        help=f"default: {METHODS[0]}. With a journal: analyse its signal again by this method, "
        "rather than report what was shown",
    )
    parser.add_argument(
        "--no-free-text",
        action="store_true",
        help="leave out typed text, which may name the patient",
    )
    service_flags.add_target_argument(parser)
    service_flags.add_settings_file_argument(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Write a report of each case, print its files' paths, and return the exit status."""
    from stnlive.displays.report import files
    from stnlive.recordings.paths import cases_in

    settings = service_flags.load_settings(args)
    files.check_folder(args.out)
    cases = cases_in(args.path)

    def report(case: Path) -> None:
        # Reports are only numbered, so several cases each get a folder.
        out = args.out / case.stem if len(cases) > 1 else args.out
        for path in files.write_report(_contents(case, args, settings), out):
            print(path, flush=True)

    return each_case(cases, report)


def _contents(case: Path, args: argparse.Namespace, settings: "Settings") -> "ReportContents":
    from rich.console import Console

    from stnlive.displays.report import contents
    from stnlive.recordings.options import ReadOptions
    from stnlive.recordings.paths import journal_at, recorded_target

    options = read_options(args)
    console = Console(stderr=True)
    if args.method is None and args.target is None and (journal := journal_at(case)):
        if options != ReadOptions():
            raise StnliveError(
                f"{case}: a journal is reported as it was shown, so the input flags do not "
                "apply. Add --method to analyse it again"
            )
        found = contents.as_shown(journal)
    else:
        settings = settings.aimed_at(recorded_target(case))
        with console.status("Analysing") as status:
            config = settings.detector
            engine = settings.service.engine
            found = contents.analysed(
                case,
                options,
                config,
                engine,
                lambda n: status.update(f"Analysing site {n}"),
                settings.setup,
            )
    if args.no_free_text:
        found.drop_free_text()
    elif unusual := unusual_names(found.names):
        log.warning(
            "the report holds the name(s) %s. If any tells of the patient, add --no-free-text",
            unusual,
        )
    return found
