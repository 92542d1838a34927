"""Finds the labelled tracks of a folder, whichever kind of labels it has."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from stnlive import journal
from stnlive.core.errors import StnliveError
from stnlive.journal.records import SUFFIX
from stnlive.recordings.archive import ArchivedCase, list_cases
from stnlive.recordings.bids.scans import read_scans
from stnlive.recordings.errors import (
    collected_warnings,
    explain_errors,
    log,
    refusal,
    warn,
    without_controls,
)
from stnlive.recordings.layouts import cases_in, scans_at
from stnlive.recordings.manifests import mlstim
from stnlive.recordings.manifests.manifest import SUFFIXES, find_manifest, read_rows
from stnlive.recordings.nwb.folders import cases_at
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import is_record
from stnlive.recordings.tables.table import find_file, natural_key
from stnlive.study.labels.case_finder import CaseFinder
from stnlive.study.labels.mark_files import MarkFiles, find_tables, may_have_tables, raters_in
from stnlive.study.labels.marked_cases import case_titles, labels_of_cases
from stnlive.study.labels.marks import labels_of
from stnlive.study.labels.rater_marks import RaterMarks, Stray
from stnlive.study.labels.site_labels import read_site_labels
from stnlive.study.labels.table import tracks_of_table
from stnlive.study.labels.track import (
    LABELS,
    LabelledTrack,
    Labels,
    covering,
    is_wanted,
    load_track,
    unreadable,
)
from stnlive.study.omissions import Omission, by_reason
from stnlive.study.truth import truth_of_sites

_JOURNALS = f"[!.]*{SUFFIX}"


def read_marked(
    folder: Path, options: ReadOptions, raters: Sequence[str] = (), marks: Path | None = None
) -> Labels:
    """Return the tracks that raters or the team have marked, or else the folder's own labels.

    `raters` chooses among the tables, and `marks` is their folder if they lie elsewhere.
    """
    tabled = raters_in(folder, marks)
    is_team = [
        r.casefold() == "team" and r.casefold() not in map(str.casefold, tabled) for r in raters
    ]
    chosen = tuple(rater for rater, team in zip(raters, is_team, strict=True) if not team)
    if (raters and not chosen) or not (chosen or marks or may_have_tables(folder, marks)):
        return _of_team(folder, options) if raters else read_labelled(folder, options)
    cases, unlisted = _cases_in(folder)
    finder = CaseFinder(cases)
    files = find_tables(folder, finder, marks, chosen)
    for rater in chosen:
        if not files.of(rater):
            others = f", only by {', '.join(tabled)}" if tabled else ""
            raise refusal(marks or folder, f"has no marks by {rater}{others}")
    tables = [table for tables in files.by_rater.values() for table in tables]
    if any(labels_of((row.mark,)) for table in tables for row in table.rows()):
        log.info("%s", without_controls(f"the labels are {', '.join(str(t.path) for t in tables)}"))
        labels = _of_raters(folder, cases, finder, files, options, any(is_team) or not raters)
        labels.omissions += unlisted
    elif chosen or marks:
        raise refusal(marks or folder, "has no mark that settles a border")
    else:
        labels = read_labelled(folder, options)
    labels.omissions += files.omissions
    return labels


def read_labelled(
    folder: Path,
    options: ReadOptions = ReadOptions(),  # noqa: B008
) -> Labels:
    """Return the tracks that have labels: in a table, for each site, or by the team."""
    with explain_errors(folder, "a folder"):
        if journal.is_journal(folder):
            return _of_team(folder, options)
        is_manifest = folder.suffix.lower() in SUFFIXES and folder.stem.casefold() != "labels"
        if not folder.is_dir() and not cases_at(folder) and not (is_manifest and folder.exists()):
            exists = folder.exists()
            raise refusal(folder, "is a file. Give its folder" if exists else "no such folder")
    if table := _table_of_labels(folder):
        tracks = tracks_of_table(table, options)
    elif folder.is_dir() and mlstim.has_layout(folder):
        tracks = _from_classes(folder, options)
    elif any(folder.glob(_JOURNALS)) or cases_at(folder):
        tracks = _of_team(folder, options)
    elif listed := _listed_cases(folder):
        tracks = _from_sites(listed, options)
    elif any(is_record(case.path) for case in list_cases(folder)):
        tracks = _of_team(folder, options)
    else:
        others = f"{mlstim.DATA} with {mlstim.METADATA}, a manifest, BIDS subjects, a journal"
        raise refusal(
            folder, f"has no {LABELS}, nor {others} or an export. `stnlive review` makes labels"
        )
    if not tracks:
        which = f" of electrode {' or '.join(options.electrodes)}" if options.electrodes else ""
        raise refusal(folder, f"has no labelled track{which}")
    return tracks


def _table_of_labels(folder: Path) -> Path | None:
    tables = (find_file(folder, f"labels{end}") for end in SUFFIXES if folder.is_dir())
    return next(filter(None, tables), None)


def _cases_in(top: Path) -> tuple[list[ArchivedCase], list[Omission]]:
    """Return an archive's cases, and what looked like a case and is not listed."""
    with collected_warnings() as warnings:
        cases = list_cases(top)
    # Each warning is a path, and then a cause that has no name in it.
    named = (warning.rpartition(": ") for warning in warnings)
    return cases, [
        Omission(f"Unlisted file or folder {number}", cause, Path(path).name)
        for number, (path, _, cause) in enumerate(named, 1)
    ]


def _of_team(top: Path, options: ReadOptions) -> Labels:
    """Return the tracks on which the team has marked a border, in journals and exports."""
    cases, unlisted = _cases_in(top) if top.is_dir() else ([ArchivedCase(top.name, top)], [])
    listed = {case.path for case in cases}
    cases += [ArchivedCase(p.name, p) for p in sorted(top.glob(_JOURNALS)) if p not in listed]
    labels = labels_of_cases(case_titles(cases), options, {})
    if not labels:
        raise refusal(top, f"has no track on which the team has marked a border{_why(labels)}")
    labels.omissions += unlisted
    labels.sort(key=lambda track: natural_key(track.name))
    return labels


def _of_raters(
    top: Path,
    cases: Sequence[ArchivedCase],
    finder: CaseFinder,
    files: MarkFiles,
    options: ReadOptions,
    takes_team: bool,
) -> Labels:
    raters = {
        name: RaterMarks(tables, finder, files.elsewhere) for name, tables in files.by_rater.items()
    }
    titles = case_titles(cases)
    labels = labels_of_cases(
        {case: titles[case] for case in finder.cases}, options, raters, takes_team
    )
    for copy, original in finder.copies.items():
        warn(copy.path, f"is a copy of {original.name}, and the two count as one")
        reason = f"is the same surgery as {titles[original]}"
        labels.omissions.append(Omission(titles[copy], reason, copy.name))
    strays: dict[str, Stray] = {}
    for marks in raters.values():
        marks.warn_of_doubles()
        for case, _, _ in marks.conflicts():
            reason = "one rater has marked it twice, and only the newer marks are scored"
            labels.omissions.append(Omission(titles[case], reason, case.name))
        strays |= {s.name: s for s in marks.strays() if labels_of(tuple(r.mark for r in s.rows))}
    for number, stray in enumerate(strays.values(), 1):
        reason = "its signal is not in the archive, or is there more than once"
        labels.append(unreadable(stray.name, stray.message, f"Marked case {number}", reason))
    if table := _table_of_labels(top):
        reason = "is not used, since there are marks. `--no-marks` uses it in their place"
        labels.omissions.append(Omission("The folder's table of labels", reason, table.name))
    if not labels:
        raise refusal(top, f"has no marked track that can be scored{_why(labels)}")
    return labels


def _why(labels: Labels) -> str:
    """Return the commonest reasons why nothing is left to score."""
    grouped = sorted(by_reason(labels.omissions).items(), key=lambda item: -len(item[1]))
    return "".join(f". {first.name}: {reason}" for reason, (first, *_) in grouped[:3])


def _listed_cases(top: Path) -> list[Path]:
    """Return the cases whose own tables may label each site: BIDS subjects, and manifests."""
    cases = cases_in(top)
    if cases != [top] or not top.is_dir() or scans_at(top) or find_manifest(top):
        return cases
    return sorted(child for child in top.iterdir() if child.is_dir() and find_manifest(child))


def _from_sites(cases: Sequence[Path], options: ReadOptions) -> Labels:
    """Return the cases' tracks. A case that cannot be listed is one track that cannot be read."""
    tracks = Labels()
    problems = []
    for place, case in enumerate(cases, 1):
        title = f"Folder {place}"
        try:
            tracks.take(_tracks_of(case, title, options))
        except StnliveError as error:
            problems.append(error)
            tracks.append(unreadable(case.name, str(error), title))
    if len(problems) == len(cases):
        raise problems[0]
    return tracks


def _tracks_of(case: Path, title: str, options: ReadOptions) -> Labels:
    """Return the tracks of a case whose manifest or BIDS table labels each site."""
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
    tracks = Labels()
    for number, found in enumerate(labels, 1):
        name = "/".join(filter(None, (case.name, found.trajectory, found.electrode)))
        own_title = f"{title}, track {number}"
        if not found.truth.inside:
            tracks.omissions.append(Omission(own_title, "has no site labelled IN or OUT", name))
        elif is_wanted(found.electrode, options):
            covered = covering(found.electrode, options)
            load = partial(load_track, case, covered, found.trajectory, found.truth)
            name = without_controls(name)
            tracks.append(
                LabelledTrack(name, found.truth, load, str(case), credit, title=own_title)
            )
    return tracks


def _from_classes(folder: Path, options: ReadOptions) -> Labels:
    tracks = [t for t in mlstim.list_tracks(folder, options) if is_wanted(t.electrode, options)]
    labelled = [
        LabelledTrack(
            t.name, truth_of_sites((s.depth_mm, s.inside) for s in t.sites), t.load, t.patient
        )
        for t in tracks
    ]
    kept = Labels(track for track in labelled if track.truth.inside)
    for number, track in enumerate(labelled, 1):
        if not track.truth.inside:
            omission = Omission(f"Track {number} of the set", "has no class 0 or 1", track.name)
            kept.omissions.append(omission)
    left = len(labelled) - len(kept)
    if left:
        warn(folder / mlstim.METADATA, f"{left} track(s) have no class 0 or 1: not scored")
    return kept
