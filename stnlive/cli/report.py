"""`stnlive report`: write a printable report of a case."""

import argparse
import logging
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.cli import service_flags
from stnlive.cli.batch import each_case
from stnlive.cli.input_flags import add_input_arguments, read_options
from stnlive.cli.plan_flag import add_plan_argument, filed_plans
from stnlive.core.errors import StnliveError
from stnlive.protocol.names import unusual_names

if TYPE_CHECKING:
    from stnlive.displays.report.contents import ReportContents
    from stnlive.planning.plan_files import FiledPlan
    from stnlive.settings.theatre import Settings

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive report`."""
    parser.add_argument(
        "path",
        type=Path,
        metavar="PATH",
        help="a recording, a journal, a BIDS data set, or a folder of cases",
    )
    parser.add_argument(
        "more", nargs="*", default=[], type=Path, metavar="MORE", help="more of the same"
    )
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="default: the working folder"
    )
    service_flags.add_method_argument(
        parser,
        ". With a journal: analyse its signal again by it, rather than report what was shown",
    )
    parser.add_argument(
        "--name-files",
        action="store_true",
        help="name each report after its case's folder or file, which may name the patient",
    )
    parser.add_argument(
        "--no-free-text",
        action="store_true",
        help="leave out typed text, which may name the patient, and the journal's coordinates",
    )
    add_plan_argument(parser, "Each side is then drawn from the front and from the side")
    service_flags.add_target_argument(parser)
    service_flags.add_settings_file_argument(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Write a report of each case, print its files' paths, and return the exit status."""
    from stnlive.displays.report import files
    from stnlive.recordings.errors import without_controls

    settings = service_flags.load_settings(args)
    files.check_folder(args.out)
    paths = (args.path, *args.more)
    outputs = {case: output for path in paths for case, output in _output_paths(path, args).items()}
    plans = filed_plans(args, len(outputs))

    def report(case: Path) -> None:
        written = files.write_report(_contents(case, args, settings, plans), *outputs[case])
        if len(outputs) > 1:
            log.info("%s", without_controls(f"{case} is reported as {written[0]}"))
        print(*written, sep="\n", flush=True)

    return each_case(list(outputs), report)


def _output_paths(path: Path, args: argparse.Namespace) -> dict[Path, tuple[Path, str | None]]:
    """Return each case's output folder and file name. The name is None for the default."""
    from stnlive.recordings.archive import list_cases
    from stnlive.recordings.layouts import cases_in

    names = {path: path.resolve().name}
    subjects = [path]
    # Reading it will say what is wrong.
    with suppress(StnliveError):
        subjects = cases_in(path)
        if subjects != [path]:
            names = {case: case.name for case in subjects}
        elif path.is_dir() and len(archived := list_cases(path)) > 1:
            names = {case.path: case.name for case in archived}
    if args.name_files:
        return {
            case: (args.out, name if case.is_dir() else name.removesuffix(case.suffix))
            for case, name in names.items()
        }
    # A data set's subjects have pseudonyms, and each gets a folder.
    return {case: (args.out / case.stem if subjects[1:] else args.out, None) for case in names}


def _contents(
    case: Path, args: argparse.Namespace, settings: "Settings", plans: "list[FiledPlan]"
) -> "ReportContents":
    """Return a journal as it was shown, or else analyse the case anew."""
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
    if plans:
        found.take_plans(case, plans)
    if args.no_free_text:
        found.drop_free_text(keeps_plans=bool(plans))
    elif unusual := unusual_names(found.names):
        log.warning(
            "the report holds the name(s) %s. If any tells of the patient, add --no-free-text",
            unusual,
        )
    return found
