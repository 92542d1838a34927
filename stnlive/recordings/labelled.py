"""Tracks with known borders, for scoring. The labels never enter the trajectory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from stnlive.protocol import limits
from stnlive.protocol.annotation import BORDER_KINDS, Annotation, left_out, team_borders
from stnlive.protocol.errors import StnliveError
from stnlive.protocol.logbook import logbooks, of_track
from stnlive.protocol.names import named_side
from stnlive.recordings import journal
from stnlive.recordings.bids.scans import read_scans
from stnlive.recordings.errors import explain_errors, refusal, warn, without_controls
from stnlive.recordings.journal.records import SUFFIX
from stnlive.recordings.journal.tracks import read_track
from stnlive.recordings.manifests import mlstim
from stnlive.recordings.manifests.grouping import side_of
from stnlive.recordings.manifests.lines import DEPTH_COLUMNS, depth_of
from stnlive.recordings.manifests.manifest import SUFFIXES, find_manifest, read_rows
from stnlive.recordings.nwb.folders import cases_at
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import cases_in, read, scans_at
from stnlive.recordings.site_labels import check_words, read_site_labels
from stnlive.recordings.tables import headings
from stnlive.recordings.tables.table import Row, find_file, read_table
from stnlive.recordings.trajectory import Trajectory
from stnlive.recordings.truth import Truth, is_inside, truth_of_sites

LABELS = "labels.csv"
BORDERS = tuple(f"{kind}_mm" for kind in BORDER_KINDS)
ROUNDING_MM = 0.05


@dataclass(frozen=True)
class LabelledTrack:
    """A track's name, labels and loader: small enough to send to another process."""

    name: str
    truth: Truth
    load: Callable[[], Trajectory]
    """The function that reads the trajectory, with the electrodes that the labels cover."""
    credit: str = ""
    """The source of a published track and its labels."""


def read_labelled(
    folder: Path,
    options: ReadOptions = ReadOptions(),  # noqa: B008
) -> list[LabelledTrack]:
    """Return the tracks that have labels: in a table, for each site, or by the team."""
    with explain_errors(folder, "a folder"):
        if journal.is_journal(folder):
            return _from_team(folder, _from_journals(folder, [folder], options))
        is_manifest = folder.suffix.lower() in SUFFIXES and folder.stem.casefold() != "labels"
        if not folder.is_dir() and not cases_at(folder) and not (is_manifest and folder.exists()):
            exists = folder.exists()
            raise refusal(folder, "is a file. Give its folder" if exists else "no such folder")
    tables = (find_file(folder, f"labels{end}") for end in SUFFIXES if folder.is_dir())
    labels = next(filter(None, tables), None)
    if labels:
        tracks = _from_labels(labels, options)
    elif folder.is_dir() and mlstim.has_layout(folder):
        tracks = _from_classes(folder, options)
    elif journals := sorted(folder.glob(f"[!.]*{SUFFIX}")):
        tracks = _from_team(folder, _from_journals(folder, journals, options))
    elif cases := cases_at(folder):
        tracks = _from_team(folder, _from_exports(folder, cases, options))
    elif listed := _listed_cases(folder):
        tracks = _from_sites(listed, options)
    else:
        others = f"{mlstim.DATA} with {mlstim.METADATA}, a manifest, BIDS subjects, a journal"
        raise refusal(folder, f"has no {LABELS}, nor {others} or an export")
    if not tracks:
        which = f" of electrode {' or '.join(options.electrodes)}" if options.electrodes else ""
        raise refusal(folder, f"has no labelled track{which}")
    return tracks


def _listed_cases(top: Path) -> list[Path]:
    """Return the cases whose own tables may label each site: BIDS subjects, and manifests."""
    cases = cases_in(top)
    if cases != [top] or not top.is_dir() or scans_at(top) or find_manifest(top):
        return cases
    return sorted(child for child in top.iterdir() if child.is_dir() and find_manifest(child))


def _from_sites(cases: Sequence[Path], options: ReadOptions) -> list[LabelledTrack]:
    """Return the cases' tracks. A case that cannot be listed is one track that cannot be read."""
    tracks = []
    problems = []
    for case in cases:
        try:
            tracks += list(_tracks_of(case, options))
        except StnliveError as error:
            problems.append(error)
            unread = partial(_refuse, str(error))
            name = without_controls(case.name)
            tracks.append(LabelledTrack(name, Truth(None, None, None), unread))
    if len(problems) == len(cases):
        raise problems[0]
    return tracks


def _tracks_of(case: Path, options: ReadOptions) -> Iterator[LabelledTrack]:
    tables = scans_at(case)
    if tables:
        scans = read_scans(tables, options)
        labels = read_site_labels(scans.rows, scans.options)
        credit = scans.known.credit
    else:
        table = find_manifest(case) if case.is_dir() else case
        if table is None:
            raise refusal(case, "has no scans.tsv and no manifest")
        labels = read_site_labels(read_rows(table, options.columns), options)
        credit = ""
    for found in labels:
        if _is_wanted(found.electrode, options):
            name = "/".join(filter(None, (case.name, found.trajectory, found.electrode)))
            covered = _covering(found.electrode, options)
            load = partial(_load, case, covered, found.trajectory, found.truth)
            yield LabelledTrack(without_controls(name), found.truth, load, credit)


def _refuse(cause: str) -> Trajectory:
    raise StnliveError(cause)


def _covering(electrode: str, options: ReadOptions) -> ReadOptions:
    return replace(options, electrodes=(electrode,)) if electrode else options


def _is_wanted(electrode: str, options: ReadOptions) -> bool:
    wanted = [word.casefold() for word in options.electrodes]
    return not wanted or not electrode or electrode.casefold() in wanted


def _from_labels(labels: Path, options: ReadOptions) -> list[LabelledTrack]:
    rows = _label_rows(labels, options)
    by_site = not rows[0].cells.keys() & _spellings(BORDERS[0])
    if by_site:
        check_words(rows)
        options = replace(options, columns=_without_label(options.columns))
    elif not rows[0].cells.keys() & _spellings(BORDERS[1]):
        warn(labels, f"has no column {BORDERS[1]}, so the DLOR is not scored")
    grouped: dict[tuple[Path, str, str], list[Row]] = {}
    for row in rows:
        track = row.required("track")
        path = find_file(labels.parent, track)
        if not path:
            raise row.refusal(f"there is no track {track!r} beside this table")
        key = (path, _trajectory_of(row).casefold(), row.text("electrode").casefold())
        if key in grouped and not by_site:
            raise row.refusal(f"track {track!r} is labelled on line {grouped[key][0].line} already")
        grouped.setdefault(key, []).append(row)
    tracks = []
    for (path, _, _), (row, *others) in grouped.items():
        electrode = row.text("electrode")
        trajectory = _trajectory_of(row)
        if _is_wanted(electrode, options):
            truth = _truth_of_rows([row, *others]) if by_site else _truth(row)
            name = "/".join(filter(None, (row.text("track"), trajectory, electrode)))
            load = partial(_load, path, _covering(electrode, options), trajectory, truth)
            tracks.append(LabelledTrack(without_controls(name), truth, load))
    named = {folder for path, _, _ in grouped for folder in (path, *path.parents)}
    folders = sorted(p for p in labels.parent.iterdir() if p.is_dir() and p.name[0] != ".")
    left = [folder.name for folder in folders if folder not in named]
    if left:
        warn(labels, f"has no row for {len(left)} folder(s), such as {left[0]}: not scored")
    return tracks


def _label_rows(labels: Path, options: ReadOptions) -> list[Row]:
    """Return the rows of a table with a row for each track, or else with one for each site."""
    kind = "a table of labels"
    of_borders = [["track"], _spellings(BORDERS[0]), _spellings(BORDERS[2])]
    of_sites = [["track"], list(DEPTH_COLUMNS), ["label"]]
    chosen = {role: heading for role, heading in options.columns.items() if role == "label"}
    try:
        return read_table(labels, kind, of_borders, headings.LABELS)
    except StnliveError as error:
        with suppress(StnliveError):
            return read_table(labels, kind, of_sites, headings.LABELS, chosen)
        raise error from None


def _without_label(columns: dict[str, str]) -> dict[str, str]:
    return {role: heading for role, heading in columns.items() if role != "label"}


def _trajectory_of(row: Row) -> str:
    return row.text("trajectory") or side_of(row.text("side")) or ""


def _truth_of_rows(rows: Sequence[Row]) -> Truth:
    """Return the borders of a row for each site. Like borders, these are positive above."""
    depths_mm = [depth_of(row, ReadOptions()).mm for row in rows]
    if any(abs(depth_mm) > limits.MAX_DEPTH_MM for depth_mm in depths_mm):
        raise rows[0].refusal("the depths look like micrometres. If so, name the column depth_um")
    labels = [is_inside(row.text("label")) for row in rows]
    return truth_of_sites(zip(depths_mm, labels, strict=True))


def _spellings(border: str) -> list[str]:
    return [border, border.replace("_mm", "_um")]


def _border_mm(row: Row, border: str) -> float | None:
    in_um = row.number(_spellings(border)[1], "um", large=True)
    return row.number(border, "mm") if in_um is None else in_um / 1000


def _truth(row: Row) -> Truth:
    entry_mm, dlor_mm, exit_mm = (_border_mm(row, border) for border in BORDERS)
    crossed = [depth for depth in (entry_mm, dlor_mm, exit_mm) if depth is not None]
    if any(abs(depth) > limits.MAX_DEPTH_MM for depth in crossed):
        raise row.refusal("the borders look like micrometres, and must be in mm")
    if crossed and entry_mm is None:
        raise row.refusal(f"has an exit but no {BORDERS[0]}")
    if crossed != sorted(crossed, reverse=True):
        raise row.refusal(
            f"the borders must fall in the order {', '.join(BORDERS)}: "
            "depths are positive above the target"
        )
    return Truth(
        entry_mm, dlor_mm, exit_mm, dlor_known=bool(row.cells.keys() & _spellings(BORDERS[1]))
    )


def _load(path: Path, options: ReadOptions, name: str, truth: Truth) -> Trajectory:
    found = read(path, options)
    matching = [t for t in found if not name or t.name.casefold() == name.casefold()]
    if not matching and name in ("left", "right"):
        sides = [named_side(t.name) for t in found]
        matching = [
            t for t, side in zip(found, sides, strict=True) if side == name or sides == [None]
        ]
    if len(matching) != 1:
        names = ", ".join(trajectory.name for trajectory in found)
        raise refusal(path, f"holds {names}. Name the labelled one in a column trajectory")
    depths_mm = [site.depth_mm for site in matching[0].sites]
    top_mm = max(depths_mm)
    bottom_mm = min(depths_mm)
    for border in BORDERS:
        depth_mm = getattr(truth, border)
        if depth_mm is not None and not bottom_mm - ROUNDING_MM <= depth_mm <= top_mm + ROUNDING_MM:
            warn(
                path,
                f"its {border} of {depth_mm:g} lies outside its sites, {top_mm:g} to "
                f"{bottom_mm:g} mm. A border that was not crossed should be empty in {LABELS}",
            )
    return matching[0]


def _from_team(top: Path, marked: Iterable[LabelledTrack]) -> list[LabelledTrack]:
    tracks = sorted(marked, key=lambda track: track.name)
    if not tracks:
        raise refusal(top, "has no track on which the team has marked a border")
    return tracks


def _from_journals(top: Path, paths: list[Path], options: ReadOptions) -> Iterator[LabelledTrack]:
    cases: dict[str, Path] = {}
    # Largest first: a journal that was saved again lies beside the shorter one that it replaced.
    for path in sorted(paths, key=lambda path: -path.stat().st_size):
        try:
            first = cases.setdefault(journal.read_header(path).case_id, path)
        except StnliveError as error:
            warn(top, f"a journal is not scored: {error}")
            continue
        if first is not path:
            warn(path, f"is the same case as {first.name}: not scored twice")
            continue
        for descent, logbook in logbooks(journal.read_changes(path)).items():
            load = partial(read_track, path, descent)
            yield from _marked(path, descent, logbook.annotations(), load, options)


def _from_exports(
    top: Path, cases: dict[Path, list[Path]], options: ReadOptions
) -> Iterator[LabelledTrack]:
    from stnlive.recordings.nwb.reader import read_case

    for path, files in cases.items():
        try:
            found = read_case(files, replace(options, electrodes=()))
        except StnliveError as error:
            if len(cases) == 1:
                raise
            warn(top, f"an export is not scored: {error}")
            continue
        for descent, exported in enumerate(found, 1):
            yield from _marked(path, descent, exported.annotations, exported.track, options)


def _marked(
    path: Path,
    descent: int,
    said: tuple[Annotation, ...],
    load: Callable[[str, frozenset[int]], Trajectory],
    options: ReadOptions,
) -> Iterator[LabelledTrack]:
    """Yield the tracks with the team's borders as labels. An unmarked border is not known."""
    labels = (a for a in said if a.kind in (*BORDER_KINDS, "no_stn"))
    for electrode in {a.electrode for a in labels if a.electrode}:
        on_track = of_track(said, electrode)
        marked = team_borders(on_track)
        entry_mm, dlor_mm, exit_mm = depths_mm = [marked.get(kind) for kind in BORDER_KINDS]
        name = without_controls(f"{path.name}/{descent}/{electrode}")
        crossed = [mm for mm in depths_mm if mm is not None]
        if crossed != sorted(crossed, reverse=True):
            warn(path, f"the team's borders of {name} are out of order: not scored")
        elif _is_wanted(electrode, options):
            entry, dlor, end = (kind in marked or not marked for kind in BORDER_KINDS)
            truth = Truth(entry_mm, dlor_mm, exit_mm, dlor, None, entry, end)
            without = frozenset(left_out(on_track, limits.MAX_SITES))
            yield LabelledTrack(name, truth, partial(load, electrode, without))


def _from_classes(folder: Path, options: ReadOptions) -> list[LabelledTrack]:
    tracks = [t for t in mlstim.list_tracks(folder, options) if _is_wanted(t.electrode, options)]
    labelled = [
        LabelledTrack(t.name, truth_of_sites((s.depth_mm, s.inside) for s in t.sites), t.load)
        for t in tracks
    ]
    kept = [track for track in labelled if track.truth.inside]
    left = len(labelled) - len(kept)
    if left:
        warn(folder / mlstim.METADATA, f"{left} track(s) have no class 0 or 1: not scored")
    return kept
