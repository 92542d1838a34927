"""Finds the labelled tracks of a folder, whichever kind of labels it has."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from stnlive import journal
from stnlive.core.errors import StnliveError
from stnlive.journal.records import SUFFIX
from stnlive.recordings.bids.scans import read_scans
from stnlive.recordings.errors import explain_errors, log, refusal, warn, without_controls
from stnlive.recordings.layouts import cases_in, scans_at
from stnlive.recordings.manifests import mlstim
from stnlive.recordings.manifests.manifest import SUFFIXES, find_manifest, read_rows
from stnlive.recordings.nwb.folders import cases_at
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.tables.table import find_file
from stnlive.study.labels.mark_table import find_tables
from stnlive.study.labels.reviewed import tracks_of_marks
from stnlive.study.labels.site_labels import read_site_labels
from stnlive.study.labels.table import tracks_of_table
from stnlive.study.labels.team import tracks_of_exports, tracks_of_journals
from stnlive.study.labels.track import (
    LABELS,
    LabelledTrack,
    covering,
    is_wanted,
    load_track,
    unreadable,
)
from stnlive.study.truth import truth_of_sites


def read_marked(
    folder: Path, options: ReadOptions, raters: Sequence[str] = (), marks: Path | None = None
) -> list[LabelledTrack]:
    """Return the tracks that were marked in `review`, or with no marks the folder's own labels.

    `raters` chooses among the tables, and `marks` is their folder if they lie elsewhere.
    """
    tables = find_tables(folder, marks)
    known = {name.casefold(): name for name in tables}
    for rater in raters:
        if rater.casefold() not in known:
            others = f", only by {', '.join(filter(None, tables))}" if any(tables) else ""
            raise refusal(marks or folder, f"has no marks by {rater}{others}")
    if raters:
        tables = {known[rater.casefold()]: tables[known[rater.casefold()]] for rater in raters}
    tracks = tracks_of_marks(folder, tables, options)
    if not tracks and (raters or marks):
        raise refusal(marks or folder, "has no mark that settles a border")
    if tracks:
        log.info("%s", without_controls(f"the labels are {', '.join(map(str, tables.values()))}"))
    return tracks or read_labelled(folder, options)


def read_labelled(
    folder: Path,
    options: ReadOptions = ReadOptions(),  # noqa: B008
) -> list[LabelledTrack]:
    """Return the tracks that have labels: in a table, for each site, or by the team."""
    with explain_errors(folder, "a folder"):
        if journal.is_journal(folder):
            return tracks_of_journals(folder, [folder], options)
        is_manifest = folder.suffix.lower() in SUFFIXES and folder.stem.casefold() != "labels"
        if not folder.is_dir() and not cases_at(folder) and not (is_manifest and folder.exists()):
            exists = folder.exists()
            raise refusal(folder, "is a file. Give its folder" if exists else "no such folder")
    tables = (find_file(folder, f"labels{end}") for end in SUFFIXES if folder.is_dir())
    labels = next(filter(None, tables), None)
    if labels:
        tracks = tracks_of_table(labels, options)
    elif folder.is_dir() and mlstim.has_layout(folder):
        tracks = _from_classes(folder, options)
    elif journals := sorted(folder.glob(f"[!.]*{SUFFIX}")):
        tracks = tracks_of_journals(folder, journals, options)
    elif cases := cases_at(folder):
        tracks = tracks_of_exports(folder, list(cases), options)
    elif listed := _listed_cases(folder):
        tracks = _from_sites(listed, options)
    else:
        others = f"{mlstim.DATA} with {mlstim.METADATA}, a manifest, BIDS subjects, a journal"
        raise refusal(
            folder, f"has no {LABELS}, nor {others} or an export. `stnlive review` makes labels"
        )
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
            tracks.append(unreadable(case.name, str(error)))
    if len(problems) == len(cases):
        raise problems[0]
    return tracks


def _tracks_of(case: Path, options: ReadOptions) -> Iterator[LabelledTrack]:
    """Yield the tracks of a case whose manifest or BIDS table labels each site."""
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
        if is_wanted(found.electrode, options):
            name = "/".join(filter(None, (case.name, found.trajectory, found.electrode)))
            covered = covering(found.electrode, options)
            load = partial(load_track, case, covered, found.trajectory, found.truth)
            yield LabelledTrack(without_controls(name), found.truth, load, str(case), credit)


def _from_classes(folder: Path, options: ReadOptions) -> list[LabelledTrack]:
    tracks = [t for t in mlstim.list_tracks(folder, options) if is_wanted(t.electrode, options)]
    labelled = [
        LabelledTrack(
            t.name, truth_of_sites((s.depth_mm, s.inside) for s in t.sites), t.load, t.patient
        )
        for t in tracks
    ]
    kept = [track for track in labelled if track.truth.inside]
    left = len(labelled) - len(kept)
    if left:
        warn(folder / mlstim.METADATA, f"{left} track(s) have no class 0 or 1: not scored")
    return kept
