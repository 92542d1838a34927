"""`stnlive calibrate`: fit the priors and the weights to a centre's labelled tracks."""

import argparse
import logging
from functools import partial
from pathlib import Path

from stnlive.cli import service_flags
from stnlive.cli.batch import name_failures
from stnlive.cli.study import add_study_arguments, labelled_tracks, study_of
from stnlive.core.errors import StnliveError
from stnlive.settings.choices import METHODS

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive calibrate`."""
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help="the TOML file to write, for --settings",
    )
    add_study_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Print the errors before and after, write the file, and return the exit status."""
    from rich.console import Console
    from rich.text import Text

    from stnlive.displays.terminal.scores import left_out_lines, validation_table
    from stnlive.protocol.aims import aim_of
    from stnlive.protocol.detection import DetectorConfig, Priors
    from stnlive.study.calibration import centre, file
    from stnlive.study.calibration.examples import FittedTrack, chosen_profiles
    from stnlive.study.outputs import write_whole

    settings = service_flags.load_settings(args)
    if not aim_of(settings.service.target).has_borders:
        raise StnliveError("only the STN has borders to calibrate, and the target is another")
    file.check_output_path(args.out)
    tracks = labelled_tracks(args)
    centre.check_enough([track.truth for track in tracks], [track.patient for track in tracks])
    # An earlier calibration's priors may have seen these tracks, which would flatter both sides.
    is_calibrated = bool(settings.detector.weights)
    priors = Priors() if is_calibrated else settings.detector.priors
    default = DetectorConfig(method=METHODS[0], priors=priors)
    study = study_of(args, tracks, partial(chosen_profiles, default), settings.service.engine)

    fitted = []
    fingerprints = []
    for track, outcome in study.tracks:
        if outcome.result is None:
            log.warning("%s is too short, or is not aimed at the STN: not fitted", track.name)
        else:
            fitted.append(FittedTrack(track.patient, track.truth, *outcome.result))
            fingerprints += outcome.fingerprints
    patients = [track.patient for track in fitted]
    centre.check_enough([track.truth for track in fitted], patients)
    validation = centre.cross_validate(fitted, default.priors)
    config = centre.calibrate(fitted, default.priors)

    summary = [
        f"Fitted to {len(fitted)} tracks of {len(set(patients))} patients. The errors are "
        "cross-validated by patient, with 95 % intervals from five patients up.",
        *validation.verdicts(),
    ]
    write_whole(args.out, file.calibration_text(config, summary, fingerprints).encode())
    lines = map(Text, (*summary, *study.notes()))
    Console().print(
        validation_table(validation), *lines, *left_out_lines(study.omissions), sep="\n"
    )
    log.info("calibration %s is written. Use it with --settings %s", config.calibration, args.out)
    return name_failures(study.unread, len(tracks), "track")
