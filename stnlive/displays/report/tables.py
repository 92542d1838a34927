"""A case's sites and annotations as CSV."""

from stnlive.analysis.csv_table import csv_table
from stnlive.analysis.measures import MEASURES, meanings, site_cells
from stnlive.analysis.wording.team import annotation_texts
from stnlive.displays.report.contents import ReportContents
from stnlive.planning.regions import stretch_number
from stnlive.protocol.estimate import ENVELOPE_HZ, Estimate, SiteEstimate
from stnlive.protocol.published import TrajectoryState

# Scripts may read these by position, so the columns of a new measure go after them.
_RELEASED_COLUMNS = (
    *("descent", "trajectory", "electrode", "index", "depth_mm", "region", "quality", "flags"),
    *("seconds", "used_seconds", "rms_uv", "nrms", "psi_1", "psi_2", "psi_3"),
    *(f"envelope_db_{hz}_hz" for hz in ENVELOPE_HZ),
    *("spike_rate_hz", "side"),
)
COLUMNS = tuple(dict.fromkeys((*_RELEASED_COLUMNS, *meanings(MEASURES), "stretch")))
_ANNOTATION_FIELDS = (
    *("electrode", "kind", "depth_mm", "text", "stimulus", "body_side", "body_part"),
    *("macro_depth_mm", "current_ma", "benefit", "benefit_ma", "side_effect", "side_effect_ma"),
    "lead_model",
)
_REGION_FIELDS = ("region", "bottom_mm", "open_end")


def sites_csv(case: ReportContents) -> bytes:
    """Return a CSV file with a row for each site of each track."""
    rows = (
        _site_row(state, estimate, site)
        for state in case.states.values()
        for estimate in state.estimates
        for site in estimate.sites
    )
    return csv_table(COLUMNS, rows)


def _site_row(state: TrajectoryState, estimate: Estimate, site: SiteEstimate) -> list[object]:
    row = {
        "descent": state.descent,
        "trajectory": state.trajectory,
        "side": state.setup.side if state.setup else None,
        "electrode": estimate.electrode,
        **site_cells(site),
        "stretch": stretch_number(estimate, site.depth_mm) if site.region else None,
    }
    return [row[heading] for heading in COLUMNS]


def annotations_csv(case: ReportContents) -> bytes | None:
    """Return a CSV file with a row for each annotation, or None if the case has none."""
    rows = [
        (
            *(state.descent, state.trajectory),
            *(getattr(said, field) for field in _ANNOTATION_FIELDS),
            said.lead and said.depth_mm is not None and round(said.depth_mm - said.lead.tip_mm, 6),
            state.setup and state.setup.side,
            *(getattr(said, field) for field in _REGION_FIELDS),
        )
        for state in case.states.values()
        for said in (text.annotation for text in annotation_texts(state.estimates))
    ]
    columns = ("descent", "trajectory", *_ANNOTATION_FIELDS, "tip_mm", "side", *_REGION_FIELDS)
    return csv_table(columns, rows) if rows else None
