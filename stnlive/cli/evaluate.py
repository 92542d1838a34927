"""`stnlive evaluate`: score methods against labelled tracks."""

import argparse
import json
import logging
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.cli import service_flags
from stnlive.cli.batch import add_batch_arguments, progress_bar
from stnlive.cli.input_flags import add_input_arguments, read_options
from stnlive.protocol.errors import StnliveError
from stnlive.settings.choices import METHODS

if TYPE_CHECKING:
    from stnlive.analysis.evaluation.metrics import Metric, Scored
    from stnlive.analysis.evaluation.playback import Playback
    from stnlive.protocol.detection import DetectorConfig
    from stnlive.recordings.trajectory import Trajectory

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive evaluate`."""
    parser.add_argument(
        "folder",
        type=Path,
        metavar="DIR",
        help="tracks with a labels.csv, data.npz with metadata.csv, journals or exports",
    )
    parser.add_argument(
        "--method",
        choices=METHODS,
        action="append",
        dest="methods",
        help="may be repeated (default: all)",
    )
    parser.add_argument("--json", action="store_true", help="print an object for each method")
    service_flags.add_target_argument(parser)
    service_flags.add_settings_file_argument(parser)
    add_batch_arguments(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Print each method's scores and return the exit status.

    A track that cannot be read is reported and sets the exit status. The rest are scored.
    """
    from stnlive.analysis.evaluation.metrics import measure
    from stnlive.analysis.parallel import ordered_map
    from stnlive.recordings.labelled import read_labelled

    settings = service_flags.load_settings(args)
    tracks = read_labelled(args.folder, read_options(args))
    scored: dict[str, list[Scored]] = {method: [] for method in args.methods or METHODS}
    configs = [settings.detector.model_copy(update={"method": method}) for method in scored]
    work = partial(_attempt, configs, settings.service.engine)
    unread = 0
    with progress_bar() as progress:
        results = ordered_map(work, (track.load for track in tracks), args.jobs)
        for track, result in zip(
            progress.track(tracks, description="Scoring"), results, strict=True
        ):
            if isinstance(result, str):
                log.error("%s. Track %s is not scored", result, track.name)
                unread += 1
                continue
            for method, playback in result.items():
                scored[method].append((track.truth, playback))
    if unread == len(tracks):
        raise StnliveError(f"{args.folder}: none of its tracks could be read")
    by_method = {method: measure(results) for method, results in scored.items()}
    print_scores = _print_json if args.json else _print_table
    print_scores(by_method, len(tracks) - unread, unread)
    return 1 if unread else 0


def _attempt(
    configs: "Sequence[DetectorConfig]", engine: str, load: "Callable[[], Trajectory]"
) -> "dict[str, Playback] | str":
    from stnlive.analysis.evaluation.playback import play_methods

    try:
        return play_methods(load(), configs, engine)
    except StnliveError as error:
        return str(error)


def _print_json(by_method: "Mapping[str, Mapping[str, Metric]]", tracks: int, unread: int) -> None:
    for method, metrics in by_method.items():
        # JSON has no infinity.
        measures = {
            key: {"value": None if metric.value == math.inf else metric.value, "n": metric.count}
            for key, metric in metrics.items()
        }
        print(json.dumps({"method": method, "tracks": tracks, "unread": unread, **measures}))


def _print_table(by_method: "Mapping[str, Mapping[str, Metric]]", tracks: int, unread: int) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from stnlive.displays.terminal.scores import groups

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(f"Tracks scored: {tracks}" + (f" ({unread} unread)" if unread else ""))
    for column in ("n", *by_method):
        table.add_column(column, justify="right", no_wrap=True)
    for heading, rows in groups(by_method):
        table.add_row(Text(heading, "bold"))
        for name, *cells in rows:
            table.add_row(f"  {name}", *cells)
    Console().print(table)
