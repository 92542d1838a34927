"""One subject of a BIDS data set, as trajectories."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.recordings.assembly import assemble
from stnlive.recordings.bids.channels import BAD, Run, channel_name
from stnlive.recordings.bids.folders import SCANS, runs_in
from stnlive.recordings.bids.scans import Scans, read_scans
from stnlive.recordings.errors import (
    NotDownloadedError,
    explain_errors,
    log,
    refusal,
    warn,
)
from stnlive.recordings.formats.columns import SignalColumn, channel_list
from stnlive.recordings.manifests import manifest
from stnlive.recordings.manifests.grouping import name_key
from stnlive.recordings.manifests.lines import file_of
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.tables.table import Row
from stnlive.recordings.trajectory import Trajectory


def read_subject(source: Path, tables: Sequence[Path], options: ReadOptions) -> list[Trajectory]:
    """Return the trajectories of the subject whose tables of scans these are."""
    scans = read_scans(tables, options)
    paths = [file_of(row) for row in scans.rows]
    runs = _open_runs(paths, scans)
    listed = [
        (_row_for(row, column, len(runs[path].columns) > 1), path, column)
        for row, path in zip(scans.rows, paths, strict=True)
        if path in runs
        for column in _columns_of(row, path, runs[path])
    ]
    good = [(row, column) for row, path, column in listed if column.number not in runs[path].bad]
    if not good:
        raise refusal(source, "all of its channels are marked bad")
    usable = {path for _, path, column in listed if column.number not in runs[path].bad}
    bad_count = len({path for _, path, _ in listed} - usable)
    if bad_count:
        warn(source, f"{bad_count} run(s) have only channels that are marked bad, and are left out")
    _warn_of_unlisted(source, scans)
    left_out = _name_left_out(source, runs, [(path, column) for _, path, column in listed], scans)
    rows = [row for row, _ in good]
    descents = manifest.list_rows(rows, scans.options, lambda p: runs[p].columns, _numbers(good))
    how = (*_how(scans, [column for _, column in good]), *left_out)
    return [
        replace(trajectory, how=(*trajectory.how, *how))
        for trajectory in assemble(source, descents, options.electrodes)
    ]


def _warn_of_unlisted(source: Path, scans: Scans) -> None:
    """Warn of runs that no table lists, as when a table was cut short."""
    with explain_errors(source, "a folder"):
        runs = runs_in(source if source.is_dir() else source.parent)
    unlisted = [run for run in runs if run.name.casefold() not in scans.listed]
    if unlisted:
        cause = f"{len(unlisted)} run(s) are in no {SCANS}, and are left out"
        warn(source, f"{cause}, such as {unlisted[0].name}")


def _name_left_out(
    source: Path,
    runs: Mapping[Path, Run],
    listed: Sequence[tuple[Path, SignalColumn]],
    scans: Scans,
) -> list[str]:
    """Name each channel that is not read, with the reason, and return the same as notes."""
    chosen = {(path, column.number) for path, column in listed}
    counts: Counter[tuple[str, str]] = Counter()
    for path, run in runs.items():
        counts.update(run.left_out.items())
        for column in run.columns:
            if column.number in run.bad:
                counts[channel_name(column), BAD] += 1
            elif (path, column.number) not in chosen:
                counts[channel_name(column), "its run's row names another channel"] += 1
    notes = []
    for (name, reason), count in counts.items():
        notes.append(f"{name} is left out of {count} of the subject's runs, where {reason}")
        # A published set's bad channels are many, and nothing for its user to correct.
        if not (scans.known.name and reason == BAD):
            warn(source, notes[-1])
    return notes


def _open_runs(paths: Sequence[Path], scans: Scans) -> dict[Path, Run]:
    """Return the runs that can be read. A subject that is only partly downloaded is refused."""
    runs = {}
    problems: list[StnliveError] = []
    for path in dict.fromkeys(paths):
        try:
            runs[path] = scans.sidecars.open_run(path, scans.known.has_scale)
        except StnliveError as error:
            problems.append(error)
    absent = [problem for problem in problems if isinstance(problem, NotDownloadedError)]
    if absent:
        raise NotDownloadedError(f"{absent[0]}. That holds for {len(absent)} of the subject's runs")
    if not runs:
        raise problems[0]
    for problem in problems:
        log.warning("left out %s", problem)
    return runs


def _columns_of(row: Row, path: Path, run: Run) -> list[SignalColumn]:
    """Return the channels that a run's row stands for: the one that it names, or else all."""
    channel = row.text("channel").removesuffix(".0")
    name = channel or row.text("electrode")
    if not name or (len(run.columns) == 1 and not channel):
        return run.columns
    numbered = [column for column in run.columns if str(column.number) == channel]
    spellings = {name_key(name), name_key(row.text("listed_electrode"))} - {""}
    matching = numbered or [c for c in run.columns if name_key(c.label) in spellings]
    if len(matching) != 1:
        known = channel_list(run.columns)
        raise row.refusal(f"{path.name} has the channel(s) {known}, and no one channel {name!r}")
    return matching


def _row_for(row: Row, column: SignalColumn, has_several: bool) -> Row:
    """Return the row of one channel of a run."""
    unnamed = f"Channel {column.number}" if has_several else ""
    electrode = row.text("electrode") or column.label or unnamed
    return replace(row, cells=row.cells | {"electrode": electrode, "channel": str(column.number)})


def _numbers(listed: Sequence[tuple[Row, SignalColumn]]) -> dict[str, int]:
    """Return each electrode's channel number, if that tells it from the others in every run."""
    pairs = {(row.text("electrode"), column.number) for row, column in listed}
    numbers = dict(pairs)
    is_one_to_one = len(pairs) == len(numbers) == len(set(numbers.values()))
    return numbers if is_one_to_one and all(0 < n < 1000 for n in numbers.values()) else {}


def _how(scans: Scans, columns: Sequence[SignalColumn]) -> Iterator[str]:
    known = scans.known
    if known.name:
        yield f"known by its DOI as the data set of {known.name} ({known.credit})"
    for role, heading in scans.options.columns.items():
        yield f"the {role} from the column {heading}"
    if known.rows_are_sorted:
        yield "the order of recording is not known, so it is read from the top down"
    if known.task:
        yield f"only the runs of task-{known.task}"
    for tip, macro in dict.fromkeys((c.label, c.macro.label) for c in columns if c.macro):
        yield f"{macro} is the macro contact of {tip}, and gives a field potential"
    if known.assumed:
        yield known.assumed
