"""One subject of a BIDS data set, as trajectories."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.recordings.assembly import assemble
from stnlive.recordings.bids.scans import Scans, read_scans
from stnlive.recordings.bids.sidecars import Run, Sidecars
from stnlive.recordings.bids.targets import targets_of
from stnlive.recordings.errors import NotDownloadedError, log, refusal, warn
from stnlive.recordings.formats.columns import SignalColumn, channel_list
from stnlive.recordings.manifests import manifest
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
    bad = Counter(column.label for _, path, column in listed if column.number in runs[path].bad)
    rows = [row for row, _ in good]
    descents = manifest.list_rows(rows, scans.options, lambda p: runs[p].columns, _numbers(good))
    targets = targets_of(scans.top, scans.subject, scans.known)
    how = tuple(_how(scans, bad, targets))
    return [
        replace(trajectory, targets=targets, how=(*trajectory.how, *how))
        for trajectory in assemble(source, descents, options.electrodes)
    ]


def _open_runs(paths: Sequence[Path], scans: Scans) -> dict[Path, Run]:
    """Return the runs that can be read. A subject that is only partly downloaded is refused."""
    sidecars = Sidecars(scans.top or scans.rows[0].path.parent)
    runs = {}
    problems: list[StnliveError] = []
    for path in dict.fromkeys(paths):
        try:
            runs[path] = sidecars.open_run(path, scans.known.has_scale)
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
    spellings = {name.casefold(), row.text("listed_electrode").casefold()} - {""}
    matching = numbered or [c for c in run.columns if c.label.casefold() in spellings]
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


def _how(scans: Scans, bad: Counter[str], targets: Sequence[str]) -> Iterator[str]:
    known = scans.known
    if known.name:
        yield f"known by its DOI as the data set of {known.name} ({known.credit})"
    for role, heading in scans.options.columns.items():
        yield f"the {role} from the column {heading}"
    if known.rows_are_sorted:
        yield "the order of recording is not known, so it is read from the top down"
    if known.task:
        yield f"only the runs of task-{known.task}"
    for label, count in bad.items():
        yield f"{label} is left out of {count} of the subject's runs, where it is marked bad"
    yield f"target: {' or '.join(targets) or 'not stated'}"
    if known.assumed:
        yield known.assumed
