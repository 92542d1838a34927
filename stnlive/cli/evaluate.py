"""`stnlive evaluate`: score methods against labelled tracks."""

import argparse
import json
import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.cli import service_flags
from stnlive.cli.batch import add_batch_arguments, name_failures, progress_bar
from stnlive.cli.input_flags import add_explain_argument, add_input_arguments, read_options
from stnlive.protocol.errors import StnliveError
from stnlive.settings.choices import METHODS

if TYPE_CHECKING:
    from stnlive.analysis.evaluation.metrics import Metric, Scored
    from stnlive.analysis.evaluation.playback import Playback
    from stnlive.protocol.detection import DetectorConfig
    from stnlive.recordings.labelled import LabelledTrack
    from stnlive.recordings.trajectory import Trajectory

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive evaluate`."""
    parser.add_argument(
        "folder",
        type=Path,
        metavar="DIR",
        help="tracks with a labels.csv, BIDS or a manifest with labels, ML-STIM's files, "
        "journals or exports",
    )
    parser.add_argument(
        "--method",
        choices=METHODS,
        action="append",
        dest="methods",
        help="may be repeated (default: all)",
    )
    parser.add_argument("--json", action="store_true", help="print an object for each method")
    add_explain_argument(parser)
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
    tally = _Tally()
    with progress_bar() as progress:
        results = ordered_map(work, (track.load for track in tracks), args.jobs)
        for track, result in zip(
            progress.track(tracks, description="Scoring"), results, strict=True
        ):
            if isinstance(result, str):
                log.error("%s. Track %s is not scored", result, track.name)
                tally.unread.append(track.name)
                continue
            if args.explain:
                log.info("%s: %s", track.name, result.explanation)
            tally.add(track, result)
            for method, playback in result.playbacks.items():
                scored[method].append((track.truth, playback))
    if not tally.scored:
        raise StnliveError(f"{args.folder}: none of its tracks could be read")
    by_method = {method: measure(results) for method, results in scored.items()}
    print_scores = _print_json if args.json else _print_table
    print_scores(by_method, tally)
    return name_failures(tally.unread, len(tracks), "track")


@dataclass(frozen=True)
class _Played:
    playbacks: "dict[str, Playback]"
    electrodes: int
    explanation: str


@dataclass
class _Tally:
    """What a reader of the scores should know of the tracks behind them."""

    scored: int = 0
    unread: list[str] = field(default_factory=list)
    suggested: int = 0
    """The number of tracks whose labels cover several electrodes."""
    contradicted: int = 0
    credits: set[str] = field(default_factory=set)

    def add(self, track: "LabelledTrack", played: _Played) -> None:
        self.scored += 1
        if played.electrodes > 1:
            self.suggested += 1
        self.contradicted += track.truth.contradicted
        if track.credit:
            self.credits.add(track.credit)

    def notes(self) -> Iterator[str]:
        if self.suggested:
            yield (
                f"On {self.suggested} track(s) one label covers several electrodes. Each method is "
                "scored on the electrode that it suggests, chosen with no sight of the labels."
            )
        if self.contradicted:
            yield f"The labels of {self.contradicted} site(s) contradict others, and are left out."
        for credit in sorted(self.credits):
            yield f"Recordings and labels: {credit}."


def _attempt(
    configs: "Sequence[DetectorConfig]", engine: str, load: "Callable[[], Trajectory]"
) -> _Played | str:
    from stnlive.analysis.evaluation.playback import play_methods
    from stnlive.recordings.paths import explanation

    try:
        trajectory = load()
        playbacks = play_methods(trajectory, configs, engine)
    except StnliveError as error:
        return str(error)
    return _Played(playbacks, len(trajectory.electrodes), explanation(trajectory))


def _print_json(by_method: "Mapping[str, Mapping[str, Metric]]", tally: _Tally) -> None:
    for note in tally.notes():
        log.info("%s", note)
    counts = {
        "tracks": tally.scored,
        "unread": len(tally.unread),
        "suggested_tracks": tally.suggested,
        "contradicted_sites": tally.contradicted,
    }
    for method, metrics in by_method.items():
        # JSON has no infinity.
        measures = {
            key: {"value": None if metric.value == math.inf else metric.value, "n": metric.count}
            for key, metric in metrics.items()
        }
        print(json.dumps({"method": method, **counts, **measures}))


def _print_table(by_method: "Mapping[str, Mapping[str, Metric]]", tally: _Tally) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from stnlive.displays.terminal.scores import groups

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    unread = f" ({len(tally.unread)} unread)" if tally.unread else ""
    table.add_column(f"Tracks scored: {tally.scored}{unread}")
    for column in ("n", *by_method):
        table.add_column(column, justify="right", no_wrap=True)
    for heading, rows in groups(by_method):
        table.add_row(Text(heading, "bold"))
        for name, *cells in rows:
            table.add_row(f"  {name}", *cells)
    Console().print(table, *map(Text, tally.notes()), sep="\n")
