"""The rows of an export's tables, and what each column means. None is a missing value."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from stnlive.analysis.borders import BORDERS
from stnlive.analysis.measures import LFP_FLAG_COLUMNS, MEASURES, meanings, site_cells
from stnlive.exports.positions import POSITION_COLUMNS, landmarks, position_cells, space_cells
from stnlive.exports.survey import SurveyedTrajectory
from stnlive.planning.placement import lay
from stnlive.planning.regions import team_regions
from stnlive.protocol.annotation import BORDER_KINDS, LEAD_KINDS, Setup, team_borders
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.kinds import FIELDS
from stnlive.recordings.nwb import layout

Row = dict[str, Any]

_SITE_COLUMNS = (
    "flags",
    "quality",
    "region",
    *meanings(m for m in MEASURES if m.exported),
    *LFP_FLAG_COLUMNS,
)
_AT_TARGET = (
    "The table of electrodes gives its axes and origin, and has each contact "
    "where it lies while the micro tip is at depth 0."
)
# A heading that other tables share, such as `region`, is described again for all of them.
TEXTS = {
    **{name: field.meaning for name, field in FIELDS.items() if field.is_text},
    "trajectory": "The name of the descent.",
    "electrode": "The name of the microelectrode. For an annotation, empty stands for all.",
    "hole": "Its hole in the Ben-gun.",
    "contact": "micro for the microelectrode's tip, or macro for the contact above it.",
    "space": "The name of the space of the plan, and of all positions: mcp, acpc, ras or lps.",
    "axes": "RAS: +x is the patient's right, +y anterior and +z superior. LPS negates x and y.",
    "origin": "Where x, y and z are 0.",
    "label": "What lies at the position.",
    "side": "The side of the brain.",
    "ben_gun": "How the Ben-gun was turned: + or x.",
    "anaesthesia": "awake or asleep.",
    "target": "The nucleus aimed at. With any but stn, no border was looked for.",
    "chosen_target": "The target that the team chose, if they did.",
    "unit": "Of the signal. With counts, its voltage is not known.",
    "targets": "The nuclei that the recording says it may be aimed at, separated by spaces.",
    "purpose": "rehearsal or bench if there was no patient. No study may count such a case.",
    "study_code": "The team's code for the case. Empty unless free text was asked for.",
    "channel_name": "A name that is unique in the case, as in a BIDS table of channels.",
    "series": "The name of the site's ElectricalSeries. Empty if it has no signal.",
    "quality": "good, partial or unusable.",
    "flags": "Why signal was left out of the analysis, separated by spaces.",
    **LFP_FLAG_COLUMNS,
    "region": (
        "Of a site, as stnlive found: before, dlor, vmnr (the rest of the STN), after or snr. "
        "In the team's tables, their name for a stretch."
    ),
    "end": (
        "What ends the region: marked (the team), change (found by stnlive), "
        "neighbour (the next region) or open (nothing)."
    ),
    "method": "The method by which stnlive found the borders.",
    "calibration": "The id of the calibration that was used. Empty for the default weights.",
    "status": "collecting, no_stn, in_stn or past_stn.",
    "caveats": "Reasons to doubt the finding, one on each line.",
    **{f"{kind}_confidence": "low, medium or high." for kind in BORDER_KINDS},
    "kind": "The kind of annotation, or of what lies at a position.",
    "annotation_id": "A token that tells annotations apart.",
    "text": "Free text. Empty unless it was asked for.",
    "sites": "Excluded sites, or the site at which a stimulation phase begins or ends.",
    "lead_title": "That model's full name.",
    "lead_levels": "The names of each level's contacts, from the bottom up, as a JSON list.",
    "contacts": "The names of the level's contacts, separated by spaces.",
}
NUMBERS = {
    **{name: field.meaning for name, field in FIELDS.items() if not field.is_text},
    "descent": "The trajectory's number in the case, from 1.",
    "number": "The microelectrode's number.",
    "rate_hz": "The sampling rate.",
    "interrupted": "The recording stops before the trajectory's end.",
    "macro_offset_mm": "How far the macro contact lies above the micro tip.",
    "depth_shift_mm": "What a correction added to the recorded depths. All include it already.",
    "before_reveal": "In a shadow case, 1 if it was made before stnlive's findings were revealed.",
    "start_time": "In seconds. Sites are laid end to end, one second apart.",
    "stop_time": "In seconds.",
    "site": "The site's index in recorded order, from 0.",
    "depth_mm": "Positive above the target. For a lead, of its lowest contact's bottom edge.",
    "signal_lost": "Signal is missing that no NaN shows, such as the end of the site.",
    **meanings(MEASURES),
    **{f"{border.kind}_mm": f"The depth of the {border.site}." for border in BORDERS},
    **{f"{kind}_top_mm": "The top of that border's interval." for kind in BORDER_KINDS},
    **{f"{kind}_bottom_mm": "The bottom of that border's interval." for kind in BORDER_KINDS},
    **{
        heading: f"The {heading[0]} in mm, in the plan's space. {_AT_TARGET}"
        for heading in POSITION_COLUMNS
    },
    **{
        heading: f"A coordinate of the planned {point}, in mm."
        for point, headings in layout.PLAN_COLUMNS.items()
        for heading in headings
    },
    "no_stn": "The team said that the track has no STN.",
    "macro_depth_mm": "Where a test stimulation acted.",
    "lead_contact_mm": "The length of a contact.",
    "lead_gap_mm": "Between one level and the next.",
    "lead_tip_mm": "The length of the insulated end below the lowest contact.",
    "tip_mm": "The depth of the lead's tip.",
    "bottom_mm": "The depth of a level's bottom edge, or of the first site past a span.",
    "top_mm": "The depth of a level's top edge, or of the first site of a span.",
    "strength": "The distance between the stretches on either side, in SDs of their own sites.",
    "interval_top_mm": "The top of the change's interval.",
    "interval_bottom_mm": "The bottom of the change's interval.",
    "site_count": "The number of usable sites, whose medians the other figures are.",
}


def electrodes(case: Sequence[SurveyedTrajectory]) -> list[Row]:
    """Return the table of electrodes: all micro tips, and then all macro contacts."""
    return [row for make in (tracks, macros) for trajectory in case for row in make(trajectory)]


def macros(trajectory: SurveyedTrajectory) -> Iterator[Row]:
    """Yield a row for each macro contact."""
    setup = trajectory.setup
    rates_hz = trajectory.recorded_macros
    for track in tracks(trajectory):
        if track["number"] in trajectory.macro_ids:
            yield (
                track
                | {"contact": "macro", "channel_name": f"{track['channel_name']}macro"}
                | {"rate_hz": rates_hz.get(track["number"])}
                | _position(setup, track["electrode"], setup.macro_offset_mm)
            )


def tracks(trajectory: SurveyedTrajectory) -> Iterator[Row]:
    """Yield a row for each electrode's micro tip. Only with a plan does it have coordinates."""
    for electrode, estimate in zip(
        trajectory.start.electrodes, trajectory.state.estimates, strict=True
    ):
        yield (
            _track(trajectory, estimate)
            | {"number": electrode.id, "hole": trajectory.setup.holes.get(electrode.name)}
            | _fields(trajectory.setup, *layout.SETUP_TEXTS, "macro_offset_mm")
            | {"target": estimate.target, "rate_hz": trajectory.start.rate_hz}
            | {
                "interrupted": trajectory.state.interrupted,
                "chosen_target": trajectory.setup.target,
            }
            | {"unit": trajectory.start.unit, "targets": " ".join(trajectory.start.targets)}
            # Each trajectory puts an electrode somewhere else.
            | {"channel_name": f"T{trajectory.state.descent}E{electrode.id}"}
            | {"purpose": trajectory.start.purpose, "study_code": trajectory.study_code}
            | _fields(trajectory.setup, "depth_shift_mm")
            | {"contact": "micro"}
            | _position(trajectory.setup, electrode.name, 0.0)
            | _plan(trajectory.setup)
        )


def depths(trajectory: SurveyedTrajectory) -> Iterator[Row]:
    """Yield a row for each site. Tools such as pynapple need intervals that never overlap."""
    for index, shape in enumerate(trajectory.sites):
        yield (
            {"start_time": shape.start_s, "stop_time": trajectory.end_s(shape)}
            | {"descent": trajectory.state.descent, "trajectory": trajectory.start.trajectory}
            | {"site": index, "depth_mm": shape.depth_mm}
            | {"series": shape.series if shape.channels else None}
        )


def sites(trajectory: SurveyedTrajectory) -> Iterator[Row]:
    """Yield a row for each site and electrode, in recorded order."""
    by_index = [{site.index: site for site in e.sites} for e in trajectory.state.estimates]
    for index, shape in enumerate(trajectory.sites):
        for estimate, track_sites in zip(trajectory.state.estimates, by_index, strict=True):
            cells = site_cells(track_sites[index])
            yield (
                {"start_time": shape.start_s, "stop_time": trajectory.end_s(shape)}
                | _track(trajectory, estimate)
                | {"site": index, "depth_mm": shape.depth_mm}
                | {"series": shape.series if shape.channels else None}
                | {"signal_lost": shape.signal_lost}
                | {heading: cells[heading] for heading in _SITE_COLUMNS}
                | _position(trajectory.setup, estimate.electrode, shape.depth_mm)
            )


def gaps(trajectory: SurveyedTrajectory) -> Iterator[Row]:
    """Yield a row for each gap in a site, where an electrode has no sample."""
    rate_hz, electrodes = trajectory.start.rate_hz, trajectory.start.electrodes
    for index, shape in enumerate(trajectory.sites):
        missing = [(gap, n) for n, e in enumerate(electrodes) for gap in shape.gaps(e.id)]
        for gap, track_index in sorted(missing, key=lambda pair: pair[0].start):
            yield (
                {"start_time": shape.start_s + gap.start / rate_hz}
                | {"stop_time": shape.start_s + gap.stop / rate_hz}
                | _track(trajectory, trajectory.state.estimates[track_index])
                | {"site": index}
            )


def our_borders(trajectory: SurveyedTrajectory) -> Iterator[Row]:
    """Yield a row for each track, with its finding."""
    for estimate in trajectory.state.estimates:
        row = _track(trajectory, estimate) | _fields(estimate, "method", "calibration", "status")
        row["stn_probability"] = estimate.stn_probability
        for border in BORDERS:
            interval = border.interval(estimate)
            row[f"{border.kind}_mm"] = border.depth_mm(estimate)
            for part in ("top_mm", "bottom_mm", "confidence"):
                row[f"{border.kind}_{part}"] = interval and getattr(interval, part)
        yield row | {"caveats": "\n".join(f"{c.code}: {c.text}" for c in estimate.caveats)}


def changes(trajectory: SurveyedTrajectory) -> Iterator[Row]:
    """Yield a row for each change of tissue."""
    for estimate in trajectory.state.estimates:
        for change in estimate.changes:
            interval = {f"interval_{end}": mm for end, mm in vars(change.interval).items()}
            yield _track(trajectory, estimate) | _fields(change, "depth_mm", "strength") | interval


def stretches(trajectory: SurveyedTrajectory) -> Iterator[Row]:
    """Yield a row for each stretch of tissue."""
    for estimate in trajectory.state.estimates:
        for stretch in estimate.stretches:
            yield (
                _track(trajectory, estimate)
                | _fields(stretch, "top_mm", "bottom_mm", "nrms", "spike_rate_hz", "interval_cv")
                | {"site_count": stretch.sites}
            )


def regions(trajectory: SurveyedTrajectory) -> Iterator[Row]:
    """Yield a row for each span that the team has named."""
    for estimate in trajectory.state.estimates:
        for region in team_regions(estimate):
            ends = _fields(region, "top_mm", "bottom_mm", "end")
            yield _track(trajectory, estimate) | {"region": region.name} | ends


def their_borders(trajectory: SurveyedTrajectory) -> Iterator[Row]:
    """Yield a row for each track on which the team marked a border, or its absence."""
    for estimate in trajectory.state.estimates:
        marked = team_borders(estimate.annotations)
        no_stn = any(annotation.kind == "no_stn" for annotation in estimate.annotations)
        if marked or no_stn:
            depths_mm = {f"{kind}_mm": marked.get(kind) for kind in BORDER_KINDS}
            yield _track(trajectory, estimate) | depths_mm | {"no_stn": no_stn}


def annotations(trajectory: SurveyedTrajectory) -> Iterator[Row]:
    """Yield a row for each annotation in force, oldest first."""
    for annotation in trajectory.annotations:
        switches = _fields(annotation, *layout.ANNOTATION_SWITCHES)
        yield (
            {"descent": trajectory.state.descent, "trajectory": trajectory.start.trajectory}
            | _fields(annotation, *layout.ANNOTATION_TEXTS, *layout.ANNOTATION_NUMBERS)
            | {"sites": " ".join(map(str, annotation.sites)), "annotation_id": annotation.id}
            | {f"lead_{name}": getattr(annotation.lead, name, None) for name in layout.LEAD_FIELDS}
            | {name: None if is_on is None else float(is_on) for name, is_on in switches.items()}
            | {"lead_levels": annotation.lead and json.dumps(annotation.lead.levels)}
        )


def leads(trajectory: SurveyedTrajectory) -> Iterator[Row]:
    """Yield a row for each level of the planned and the implanted lead, from the bottom up."""
    for estimate in trajectory.state.estimates:
        for annotation in estimate.annotations:
            if (
                annotation.kind not in LEAD_KINDS
                or annotation.lead is None
                or annotation.depth_mm is None
            ):
                continue
            for level in lay(estimate, annotation.lead, annotation.depth_mm):
                yield (
                    _track(trajectory, estimate)
                    | _fields(annotation, "kind", "lead_model", "depth_mm")
                    | {"tip_mm": round(annotation.depth_mm - annotation.lead.tip_mm, 6)}
                    | {"contacts": " ".join(level.contacts)}
                    | _fields(level, "bottom_mm", "top_mm")
                    | {"after_closing": 1.0 if annotation.after_closing else None}
                )


def positions(trajectory: SurveyedTrajectory) -> Iterator[Row]:
    """Yield a row for each site, finding, observation and contact, if there is a plan."""
    setup = trajectory.setup
    for estimate in trajectory.state.estimates if setup.plan else ():
        for landmark in landmarks(estimate, setup):
            yield (
                _track(trajectory, estimate)
                | _fields(landmark, "kind", "label", "depth_mm")
                | position_cells(setup, estimate.electrode, landmark.depth_mm)
                | space_cells(setup)
            )


def _position(setup: Setup, electrode: str, depth_mm: float | None) -> Row:
    return position_cells(setup, electrode, depth_mm) if setup.plan else {}


def _plan(setup: Setup) -> Row:
    if setup.plan is None:
        return {}
    cells: Row = dict(space_cells(setup))
    for point, headings in layout.PLAN_COLUMNS.items():
        cells |= zip(headings, getattr(setup.plan, f"{point}_mm"), strict=True)
    return cells


def _track(trajectory: SurveyedTrajectory, estimate: Estimate) -> Row:
    return {"descent": trajectory.state.descent} | _fields(estimate, "trajectory", "electrode")


def _fields(owner: object, *names: str) -> Row:
    return {name: getattr(owner, name) for name in names}
