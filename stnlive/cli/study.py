"""What `evaluate` and `calibrate` share: their flags, and the reading of labelled tracks."""

import argparse
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.cli import service_flags
from stnlive.cli.batch import add_batch_arguments, progress_bar
from stnlive.cli.input_flags import add_explain_argument, add_input_arguments, read_options
from stnlive.core.errors import StnliveError

if TYPE_CHECKING:
    from stnlive.study.evaluation.study import Result, Study, Work
    from stnlive.study.labels.track import LabelledTrack, Labels

log = logging.getLogger(__name__)


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the folder, and the flags for reading it."""
    parser.add_argument(
        "folder",
        type=Path,
        metavar="DIR",
        help="cases marked in review, tracks with a labels.csv, BIDS or a manifest with labels, "
        "ML-STIM's files, journals or exports",
    )
    marks = parser.add_argument_group(
        "marks", "Those made in review come before a table of labels."
    )
    marks.add_argument(
        "--rater",
        action="append",
        default=[],
        dest="raters",
        metavar="NAME",
        help="use only this rater's, or with `team` the theatre's; may be repeated (default: all)",
    )
    add_marks_argument(marks)
    marks.add_argument("--no-marks", action="store_true", help="use the folder's other labels")
    add_explain_argument(parser)
    service_flags.add_target_argument(parser)
    service_flags.add_settings_file_argument(parser)
    add_batch_arguments(parser)
    add_input_arguments(parser)


def add_marks_argument(parser: "argparse._ActionsContainer") -> None:
    """Add `--marks`."""
    parser.add_argument(
        "--marks",
        type=Path,
        metavar="FOLDER",
        help="of the raters' tables (default: DIR, or the user's data folder if DIR is read-only)",
    )


def labelled_tracks(args: argparse.Namespace) -> "Labels":
    """Return the folder's labelled tracks. No signal is read yet."""
    from stnlive.study.labelled import read_labelled, read_marked

    if args.no_marks:
        return read_labelled(args.folder, read_options(args))
    return read_marked(args.folder, read_options(args), args.raters, args.marks)


def study_of(
    args: argparse.Namespace,
    tracks: "Labels",
    work: "Work[Result]",
    engine: str,
    keeps_samples: bool = False,
) -> "Study[Result]":
    """Do the work on each track, behind a progress bar."""
    from stnlive.study.evaluation.study import run_study

    with progress_bar() as progress:
        task = progress.add_task("Reading", total=len(tracks))

        def on_track(track: "LabelledTrack", explanation: str | None) -> None:
            progress.advance(task)
            if args.explain and explanation:
                log.info("%s: %s", track.name, explanation)

        study = run_study(tracks, work, engine, args.jobs, on_track, keeps_samples)
    if not study.tracks:
        raise StnliveError(f"{args.folder}: none of its tracks could be read")
    return study
