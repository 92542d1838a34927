"""The borders that the team marked in theatre, as journals and exports hold them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from stnlive import journal
from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.protocol.annotation import BORDER_KINDS, Annotation, Setup, left_out, team_borders
from stnlive.protocol.annotation_store import annotation_stores, of_track
from stnlive.recordings.errors import refusal, warn, without_controls
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import read_recorded
from stnlive.study.labels.track import LabelledTrack, is_wanted, load_numbered
from stnlive.study.truth import Truth


def tracks_of_journals(
    top: Path, paths: Sequence[Path], options: ReadOptions
) -> list[LabelledTrack]:
    """Return the marked tracks of these journals."""
    cases: dict[str, Path] = {}
    tracks: list[LabelledTrack] = []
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
        for descent, annotation_store in annotation_stores(journal.read_edits(path)).items():
            tracks += _marked(
                path, descent, annotation_store.annotations(), annotation_store.setup, options
            )
    return _in_order(top, tracks)


def tracks_of_exports(
    top: Path, paths: Sequence[Path], options: ReadOptions
) -> list[LabelledTrack]:
    """Return the marked tracks of these exported cases."""
    tracks: list[LabelledTrack] = []
    for path in paths:
        try:
            found = read_recorded(path, replace(options, electrodes=()))
        except StnliveError as error:
            if len(paths) == 1:
                raise
            warn(top, f"an export is not scored: {error}")
            continue
        for exported in found:
            tracks += _marked(path, exported.descent, exported.annotations, exported.setup, options)
    return _in_order(top, tracks)


def _in_order(top: Path, tracks: list[LabelledTrack]) -> list[LabelledTrack]:
    if not tracks:
        raise refusal(top, "has no track on which the team has marked a border")
    return sorted(tracks, key=lambda track: track.name)


def _marked(
    path: Path, descent: int, said: tuple[Annotation, ...], setup: Setup, options: ReadOptions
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
        elif is_wanted(electrode, options):
            entry, dlor, end = (kind in marked or not marked for kind in BORDER_KINDS)
            yield LabelledTrack(
                name,
                Truth(entry_mm, dlor_mm, exit_mm, dlor, None, entry, end),
                partial(
                    load_numbered, path, ReadOptions(target=options.target), descent, electrode
                ),
                patient=str(path),
                left_out=frozenset(left_out(on_track, limits.MAX_SITES)),
                may_be_copy=True,
                macro_offset_mm=setup.macro_offset_mm,
                blind=(False,) * max(len(marked), 1),
            )
