"""An estimate for researchers: as records, as a table in a notebook, and on matplotlib's axes."""

import html
from typing import Any

from stnlive.analysis.measures import site_cells
from stnlive.analysis.wording import BORDER_NAMES, outside_mark
from stnlive.core.errors import StnliveError
from stnlive.protocol.aims import aim_of
from stnlive.protocol.estimate import Estimate, SiteEstimate

_COLOURS = {"dlor": "#e69f00", "vmnr": "#56b4e9", "snr": "#cc79a7"}
_OUTSIDE = "#8794a5"


def site_record(site: SiteEstimate) -> dict[str, Any]:
    """Return a site's fields, with one number or one text under each heading."""
    cells = site_cells(site)
    # Scripts may read these by position: the index, the plain fields, then the rows of numbers.
    plain_fields = [field for field in SiteEstimate.model_fields if field in cells]
    return dict.fromkeys(("index", *plain_fields)) | cells


def table_html(estimate: Estimate) -> str:
    """Return a track's borders, or else its changes of tissue, as an HTML table."""
    aim = aim_of(estimate.target)
    rows = [
        (BORDER_NAMES[kind], getattr(estimate, f"{kind}_mm"), getattr(estimate, f"{kind}_interval"))
        for kind in aim.borders
    ]
    rows += [("Change of tissue", change.depth_mm, change.interval) for change in estimate.changes]
    lines = [_row("th", "", "Depth, mm", "Interval, mm", "Confidence")]
    for name, depth_mm, interval in rows:
        depth = "none" if depth_mm is None else f"{depth_mm:+.2f}"
        span = f"{interval.top_mm:+.2f} to {interval.bottom_mm:+.2f}" if interval else ""
        lines.append(_row("td", name, depth, span, getattr(interval, "confidence", "")))
    method = estimate.method + outside_mark(estimate.method)
    finding = f"{method}: {estimate.status}" if aim.has_borders else estimate.target
    stage = "final" if estimate.final else "not final"
    caption = f"{_title(estimate)}, {len(estimate.sites)} sites, {finding}, {stage}"
    notes = [*(f"Caveat: {caveat.text}." for caveat in estimate.caveats), "Research use only."]
    table = f"<table><caption>{html.escape(caption)}</caption>{''.join(lines)}</table>"
    return table + "".join(f"<p>{html.escape(note)}</p>" for note in notes)


def draw(estimate: Estimate, axes: Any) -> Any:
    """Draw a track's NRMS by depth with what was found, on these axes or on new ones."""
    if axes is None:
        try:
            from matplotlib import pyplot
        except ImportError:
            raise StnliveError('drawing needs matplotlib: pip install "stnlive[plot]"') from None
        _, axes = pyplot.subplots(figsize=(4, 6), layout="constrained")
    sites = [site for site in estimate.sites if site.nrms is not None]
    nrms = [site.nrms for site in sites]
    depths_mm = [site.depth_mm for site in sites]
    axes.plot(nrms, depths_mm, color=_OUTSIDE, linewidth=1)
    colours = [_COLOURS.get(site.region or "", _OUTSIDE) for site in sites]
    axes.scatter(nrms, depths_mm, c=colours, s=18, zorder=3)
    at_right = axes.get_yaxis_transform()
    for change in estimate.changes:
        axes.axhline(change.depth_mm, color=_OUTSIDE, linestyle=":")
    names_at: dict[float, list[str]] = {}
    for kind, name in BORDER_NAMES.items():
        depth_mm = getattr(estimate, f"{kind}_mm")
        interval = getattr(estimate, f"{kind}_interval")
        if depth_mm is not None:
            names_at.setdefault(depth_mm, []).append(name)
        if interval is not None:
            axes.axhspan(
                interval.bottom_mm, interval.top_mm, color="black", alpha=0.08, linewidth=0
            )
    for depth_mm, names in names_at.items():
        axes.axhline(depth_mm, color="black", linewidth=1.2)
        axes.text(0.99, depth_mm, ", ".join(names), ha="right", va="bottom", transform=at_right)
    doubt = ", with a caveat" if estimate.caveats else ""
    axes.set_title(_title(estimate) + doubt, parse_math=False)
    axes.set(xlabel="NRMS", ylabel="Depth, mm above the target")
    axes.set_xlim(0, 1.25 * max([3.0, *filter(None, nrms)]))
    return axes


def _title(estimate: Estimate) -> str:
    return f"{estimate.trajectory} {estimate.electrode}"


def _row(tag: str, *cells: str) -> str:
    return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"
