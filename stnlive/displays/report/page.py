"""The report's HTML. Tables are plain HTML, and the live page's own scripts draw the pictures."""

import base64
import hashlib
import json
import re
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup
from pydantic_core import to_json

import stnlive
from stnlive.analysis import wording
from stnlive.analysis.wording import depths, faults, plans, reanalysis, sides, team, tissue
from stnlive.analysis.wording.reversals import reversal_text
from stnlive.displays.report.contents import ReportContents
from stnlive.displays.report.drawings import side_drawings
from stnlive.displays.report.leads import reported_leads, side_summaries
from stnlive.displays.web.assets import load_assets
from stnlive.displays.web.frames import drawn_extras
from stnlive.journal.shifting import at_shift
from stnlive.planning.sides import compare_sides
from stnlive.protocol.aims import aim_of
from stnlive.protocol.annotation import shift_of
from stnlive.protocol.published import TrajectoryState
from stnlive.settings.targets import target_title

IMPORT = re.compile(r'from "\./([\w.]+)"(?=;)')
"""The semicolon tells an import from a comment that names types."""


def report_html(case: ReportContents) -> bytes:
    """Return the report as one self-contained HTML file."""
    template = resources.files("stnlive.displays.report") / "report.html"
    files = load_assets()
    modules: dict[str, str] = {}
    _gather("report.js", files, modules)
    import_map = json.dumps({"imports": modules})
    style = files["plots.css"] + files["report.css"]
    policy = f"default-src 'none'; script-src data: {_hash(import_map)}; style-src {_hash(style)}"
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["minus"] = lambda text: re.sub(r"(?<!\w)-(?=\d)", "−", text)
    environment.filters["sentence"] = lambda text: text[:1].upper() + text[1:]
    environment.filters["target_title"] = target_title
    environment.filters["stimulation_row"] = team.stimulation_row
    environment.filters["aim_of"] = aim_of
    page = environment.from_string(template.read_text(encoding="utf-8")).render(
        case=case,
        wording=wording,
        reversal_text=reversal_text,
        team=team,
        tissue=tissue,
        reanalysis=reanalysis,
        depths=depths,
        faults=faults,
        as_shown=_as_shown,
        level_columns=plans.level_columns,
        reported_leads=reported_leads,
        side_words=sides,
        summaries=side_summaries(case.states.values()),
        sides=compare_sides(case.states.values()),
        drawings=side_drawings(case.states.values()),
        version=stnlive.__version__,
        policy=policy,
        style=Markup(style),
        import_map=Markup(import_map),
        main_module=modules["report.js"],
        # With no "<" left, no name can close the element that holds the data.
        data=Markup(to_json(_drawn(case)).decode().replace("<", "\\u003c")),
    )
    return page.encode()


def _as_shown(state: TrajectoryState) -> TrajectoryState | None:
    """Return what a descent showed before its new analysis, at the depths of all the rest."""
    return state.as_shown and at_shift(state.as_shown, shift_of(state.setup))


def _drawn(case: ReportContents) -> list[dict[str, Any]]:
    """Return what the report's scripts draw, without the case's id and the service's."""
    return [
        {
            "estimates": [vars(own) | drawn_extras(own) for own in state.estimates],
            "setup": state.setup,
            "leads": reported_leads(state),
            "traces": [
                {
                    site.index: case.traces.get((descent, estimate.electrode, site.index))
                    for site in estimate.sites
                }
                for estimate in state.estimates
            ],
        }
        for descent, state in case.states.items()
    ]


def _gather(name: str, files: dict[str, str], modules: dict[str, str]) -> None:
    """Add a module and all that it imports, each as a data address for the import map."""
    if name not in modules:
        # A module at a data address has no folder, so it must import by bare name.
        source = IMPORT.sub(r'from "\1"', files[name]).encode()
        modules[name] = f"data:text/javascript;base64,{base64.b64encode(source).decode()}"
        for imported in IMPORT.findall(files[name]):
            _gather(imported, files, modules)


def _hash(inline: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(inline.encode()).digest()).decode()}'"
