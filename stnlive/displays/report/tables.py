"""A case's sites and annotations as CSV."""

from stnlive.analysis.csv_table import csv_table
from stnlive.analysis.measures import LFP_FLAG_COLUMNS, MEASURES, meanings, site_cells
from stnlive.analysis.wording.team import annotation_texts
from stnlive.displays.report.contents import ReportContents
from stnlive.planning.regions import TeamRegion, stretch_number, team_regions
from stnlive.protocol.aims import aim_of
from stnlive.protocol.annotation import Annotation
from stnlive.protocol.estimate import ENVELOPE_HZ, Estimate, Region, SiteEstimate
from stnlive.protocol.kinds import FIELDS
from stnlive.protocol.published import TrajectoryState

# Scripts may read these by position, so the columns of a new measure or kind go after them.
_RELEASED_COLUMNS = (
    *("descent", "trajectory", "electrode", "index", "depth_mm", "region", "quality", "flags"),
    *("seconds", "used_seconds", "rms_uv", "nrms", "psi_1", "psi_2", "psi_3"),
    *(f"envelope_db_{hz}_hz" for hz in ENVELOPE_HZ),
    *("spike_rate_hz", "side"),
)
_OF_TRAJECTORY = ("purpose", "depth_shift_mm")
_LAST_COLUMNS = (
    "stretch",
    "team_region",
    "analysed_again",
    "region_as_shown",
    *LFP_FLAG_COLUMNS,
    *_OF_TRAJECTORY,
)
COLUMNS = tuple(dict.fromkeys((*_RELEASED_COLUMNS, *meanings(MEASURES), *_LAST_COLUMNS)))
_RELEASED_ANNOTATION_COLUMNS = (
    *("descent", "trajectory", "electrode", "kind", "depth_mm", "text"),
    *("stimulus", "body_side", "body_part"),
    *("macro_depth_mm", "current_ma", "benefit", "benefit_ma", "side_effect", "side_effect_ma"),
    *("lead_model", "tip_mm", "side", "region", "bottom_mm", "open_end"),
    *("after_closing", "named_at_mm", "before_reveal", *_OF_TRAJECTORY),
)
ANNOTATION_COLUMNS = tuple(dict.fromkeys((*_RELEASED_ANNOTATION_COLUMNS, *FIELDS)))


def sites_csv(case: ReportContents) -> bytes:
    """Return a CSV file with a row for each site of each track."""
    rows = (
        _site_row(state, estimate, site, regions, shown_regions.get(site.index))
        for state in case.states.values()
        for estimate, shown_regions in zip(state.estimates, _regions_as_shown(state), strict=True)
        for regions in [team_regions(estimate)]
        for site in estimate.sites
    )
    return csv_table(COLUMNS, rows)


def _regions_as_shown(state: TrajectoryState) -> list[dict[int, Region | None]]:
    """Return each track's regions by site from before its new analysis, if it has had one."""
    if state.as_shown is None:
        return [{} for _ in state.estimates]
    return [{s.index: s.region for s in track.sites} for track in state.as_shown.estimates]


def _site_row(
    state: TrajectoryState,
    estimate: Estimate,
    site: SiteEstimate,
    regions: list[TeamRegion],
    shown_region: Region | None,
) -> list[object]:
    row = {
        "analysed_again": True if state.as_shown else None,
        "region_as_shown": shown_region,
        **_trajectory_cells(state),
        "electrode": estimate.electrode,
        **site_cells(site),
        "stretch": stretch_number(estimate, site.depth_mm) if site.region else None,
        "team_region": next((r.name for r in regions if r.holds(site.depth_mm)), None),
    }
    if aim_of(estimate.target).team_names_regions:
        # No border is sought there, so every site would read "before".
        row["region"] = None
    return [row[heading] for heading in COLUMNS]


def _trajectory_cells(state: TrajectoryState) -> dict[str, object]:
    return {
        "descent": state.descent,
        "trajectory": state.trajectory,
        "side": state.setup.side if state.setup else None,
        "purpose": state.purpose,
        "depth_shift_mm": state.setup.depth_shift_mm if state.setup else None,
    }


def annotations_csv(case: ReportContents) -> bytes | None:
    """Return a CSV file with a row for each annotation, or None if the case has none."""
    rows = [
        _annotation_row(state, text.annotation)
        for state in case.states.values()
        for text in annotation_texts(state.estimates)
    ]
    return csv_table(ANNOTATION_COLUMNS, rows) if rows else None


def _annotation_row(state: TrajectoryState, annotation: Annotation) -> list[object]:
    lead, depth_mm = annotation.lead, annotation.depth_mm
    row = {
        **_trajectory_cells(state),
        "tip_mm": round(depth_mm - lead.tip_mm, 6) if lead and depth_mm is not None else None,
        **vars(annotation),
    }
    return [row[heading] for heading in ANNOTATION_COLUMNS]
