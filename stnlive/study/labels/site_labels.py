"""Labels for each site, from a column of a manifest or of a BIDS table of scans."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from stnlive.recordings.errors import refusal, warn
from stnlive.recordings.manifests.lines import Line, by_trajectory
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.tables.table import Row
from stnlive.study.truth import Truth, is_inside, truth_of_sites

_UNLABELLED = ("", "-", "-1", "?", "n/a", "na", "nan", "none", "unknown")


@dataclass(frozen=True)
class SiteLabels:
    """The labels of one track."""

    trajectory: str
    electrode: str
    """The electrode's name, which is empty if the labels cover all of the trajectory's."""
    truth: Truth


def read_site_labels(rows: Sequence[Row], options: ReadOptions) -> Iterator[SiteLabels]:
    """Yield the labels of each track in a manifest's rows."""
    table = rows[0].path
    if "label" not in rows[0].cells:
        raise refusal(table, "has no column of labels, IN or OUT. Name one with --label-column")
    check_words(rows)
    for trajectory, lines in by_trajectory(rows, options).items():
        tracks: dict[str, list[Line]] = {}
        for line in lines:
            tracks.setdefault(line.electrode.casefold(), []).append(line)
        truths = {track[0].electrode: _truth(track) for track in tracks.values()}
        joint = _truth(lines)
        is_shared = all(truth.inside for truth in truths.values()) and _agree(truths, joint)
        for electrode, truth in {"": joint}.items() if is_shared else truths.items():
            if not truth.inside:
                warn(table, f"{trajectory} {electrode} has no site labelled IN or OUT: not scored")
            yield SiteLabels(trajectory, electrode, truth)


def check_words(rows: Sequence[Row]) -> None:
    """Warn of labels that mean neither inside nor outside."""
    unclear = [
        row
        for row in rows
        if row.text("label").casefold() not in _UNLABELLED and is_inside(row.text("label")) is None
    ]
    if unclear:
        cause = f"the label {unclear[0].text('label')!r} is neither IN nor OUT"
        warn(unclear[0].location, f"{cause}. {len(unclear)} such row(s) count as unlabelled")


def _truth(lines: Sequence[Line]) -> Truth:
    return truth_of_sites((line.depth.mm, is_inside(line.row.text("label"))) for line in lines)


def _agree(truths: dict[str, Truth], joint: Truth) -> bool:
    """Return whether no electrode has a label that another contradicts."""
    shared = (joint.inside or {}).items()
    return all((truth.inside or {}).items() <= shared for truth in truths.values())
