"""`stnlive report`: write a printable report of a case."""

import argparse
import logging
from pathlib import Path

from stnlive.cli import service_flags
from stnlive.cli.input_flags import add_input_arguments, read_options
from stnlive.protocol.errors import StnliveError
from stnlive.protocol.names import unusual_names
from stnlive.settings.choices import METHODS

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive report`."""
    parser.add_argument("path", type=Path, metavar="PATH", help="a recording or a journal")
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
    """Write the report, print its files' paths, and return the exit status."""
    from rich.console import Console

    from stnlive.displays.report import contents, files
    from stnlive.recordings.options import ReadOptions
    from stnlive.recordings.paths import journal_at, recorded_target

    options = read_options(args)
    console = Console(stderr=True)
    settings = service_flags.load_settings(args)
    files.check_folder(args.out)
    if args.method is None and args.target is None and (journal := journal_at(args.path)):
        if options != ReadOptions():
            raise StnliveError(
                f"{args.path}: a journal is reported as it was shown, so the input flags do not "
                "apply. Add --method to analyse it again"
            )
        found = contents.as_shown(journal)
    else:
        settings = settings.aimed_at(recorded_target(args.path))
        with console.status("Analysing") as status:
            config = settings.detector
            engine = settings.service.engine
            found = contents.analysed(
                args.path,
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
    for path in files.write_report(found, args.out):
        print(path)
    return 0
