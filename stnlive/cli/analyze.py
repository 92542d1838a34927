"""`stnlive analyze`: find the borders in recordings, with no service."""

import argparse
import logging
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from stnlive.cli import service_flags
from stnlive.cli.batch import PROGRESS_S, add_batch_arguments, name_failures, progress_bar
from stnlive.cli.input_flags import add_explain_argument, add_input_arguments, read_options
from stnlive.core.errors import StnliveError

if TYPE_CHECKING:
    from stnlive.protocol.published import TrajectoryState
    from stnlive.recordings.paths import Part
    from stnlive.settings.theatre import Settings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Job:
    path: str
    part: "Part"
    target: str | None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive analyze`."""
    parser.add_argument(
        "paths", nargs="+", metavar="PATH", help="a recording, a journal, or a BIDS data set"
    )
    parser.add_argument("--json", action="store_true", help="print an object for each estimate")
    parser.add_argument(
        "--every-site", action="store_true", help="print the estimate that stood after each site"
    )
    add_explain_argument(parser)
    service_flags.add_cue_argument(parser)
    service_flags.add_method_argument(parser)
    service_flags.add_target_argument(parser)
    service_flags.add_settings_file_argument(parser)
    add_batch_arguments(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Analyse each path and return the exit status.

    A bad path is reported and sets the exit status, but does not stop the others.
    """
    from stnlive.analysis.parallel import ordered_map
    from stnlive.recordings.neuro_omega.files import SUFFIXES

    settings = service_flags.load_settings(args)
    refused: list[str] = []
    if sum(Path(path).suffix.lower() in SUFFIXES for path in args.paths) > 1:
        log.warning("each file is analysed by itself. To join them into a track, name their folder")
    work = partial(_analyse, settings, args.every_site, args.stop_when_enough)
    cases = [case for path in args.paths for case in _cases(path)]
    begun: list[str] = []
    told_at = time.monotonic()
    with progress_bar() as progress:
        task = progress.add_task("Analysing", total=len(cases) if cases[1:] else None)
        for path, states, problem in ordered_map(work, _jobs(cases, args, refused), args.jobs):
            heading = begun[-1:] != [path]
            if heading:
                begun.append(path)
            _print(path, states, args, heading)
            _log_caveats(path, states)
            if problem:
                log.error("%s", problem)
                refused.append(path)
            progress.update(task, completed=len(begun))
            if progress.disable and time.monotonic() > told_at + PROGRESS_S:
                log.info("at path %d of %d", len(begun), len(cases))
                told_at = time.monotonic()
    return name_failures(list(dict.fromkeys(refused)), len(cases), "case")


def _cases(given: str) -> list[str]:
    """Return the cases at a path. One that is a case itself is kept as it was typed."""
    from stnlive.recordings.layouts import cases_in

    # Reading it will say what is wrong.
    with suppress(StnliveError):
        return [given if case == Path(given) else str(case) for case in cases_in(Path(given))]
    return [given]


def _jobs(cases: list[str], args: argparse.Namespace, refused: list[str]) -> Iterator[_Job]:
    from stnlive.recordings.paths import open_parts, recorded_target

    for path in cases:
        try:
            parts = open_parts(Path(path), read_options(args), explain=args.explain)
            target = recorded_target(Path(path))
        except StnliveError as error:
            log.error("%s", error)
            refused.append(path)
        else:
            yield from (_Job(path, part, target) for part in parts)


def _analyse(
    settings: "Settings", every_site: bool, stop_when_enough: bool, job: _Job
) -> "tuple[str, list[TrajectoryState], str | None]":
    """Return the path, the states that could be found, and any error that stopped the rest."""
    from stnlive.analysis.offline import analyze_events
    from stnlive.protocol.published import TrajectoryState
    from stnlive.protocol.validator import RefusedError

    states: list[TrajectoryState] = []
    try:
        config = settings.aimed_at(job.target).detector
        engine = settings.service.engine
        messages = analyze_events(
            job.part(), config, engine, every_site, settings.setup, stop_when_enough
        )
        states.extend(message for message in messages if isinstance(message, TrajectoryState))
    except RefusedError as error:
        return job.path, states, f"{job.path}: {error}"
    except StnliveError as error:
        return job.path, states, str(error)
    return job.path, states, None


def _log_caveats(path: str, states: "list[TrajectoryState]") -> None:
    """Warn of depths that may be in other units, since a script may never look at `caveats`."""
    from stnlive.analysis import wording

    for state in states:
        caveats = (caveat for estimate in state.estimates for caveat in estimate.caveats)
        texts = [c.text for c in caveats if c.code in ("ended_high", "short_track")]
        # An STN on another electrode shows that the depths are sound.
        if texts and all(estimate.stn_entry_mm is None for estimate in state.estimates):
            log.warning(
                "%s: %s: %s. Finding no STN says little. Are its depths in mm from the target?",
                *(path, wording.printable(state.trajectory), texts[0]),
            )


def _print(
    path: str, states: "list[TrajectoryState]", args: argparse.Namespace, heading: bool
) -> None:
    if args.json:
        from stnlive.displays.terminal.json_lines import json_line

        for state in states:
            print(
                "\n".join(json_line(e, state.purpose, path=path) for e in state.estimates),
                flush=True,
            )
        return
    from rich.console import Console

    from stnlive.analysis.wording import rehearsal_text
    from stnlive.analysis.wording.depths import correction_text
    from stnlive.displays.terminal.tables import plain, summary

    console = Console()
    if heading and states:
        console.print(plain(path, "underline"), soft_wrap=True)
    for state in states:
        console.print(summary(state.estimates, reversals=state.reversals))
        for notice in filter(None, (rehearsal_text(state.purpose), correction_text(state.setup))):
            console.print(notice, style="yellow")
        if state.interrupted:
            console.print("The recording stops before this trajectory's end.", style="yellow")
        console.print()
