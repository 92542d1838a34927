"""The wording of results, which the page, the terminal and the report share."""

from dataclasses import dataclass, replace

from stnlive.analysis.borders import BORDERS, Border
from stnlive.planning.regions import lengths_mm, team_regions
from stnlive.protocol.acquisition import BENCH, REHEARSAL
from stnlive.protocol.aims import aim_of
from stnlive.protocol.annotation import EXCLUDED, IN_PHASE
from stnlive.protocol.detection import OWN_METHODS
from stnlive.protocol.estimate import (
    Confidence,
    Cue,
    Estimate,
    Region,
    Status,
    Uncertainty,
    is_doubtful,
    is_low,
    is_stn_possible,
)
from stnlive.protocol.names import printable as printable
from stnlive.settings.targets import target_title

NOTICE = "Research use only. Not a certified medical device."

STATUSES: dict[Status, str] = {
    "collecting": "Collecting",
    "no_stn": "No STN so far",
    "in_stn": "STN entered",
    "past_stn": "STN crossed",
}
FINAL_STATUSES: dict[Status, str] = {
    "collecting": "Too few usable sites",
    "no_stn": "No STN found",
    "in_stn": "Ended inside the STN",
    "past_stn": "STN crossed",
}
UNCERTAIN_STN, UNCERTAIN_EXIT, INCONCLUSIVE = "Uncertain STN", "Uncertain exit", "Inconclusive"
"""The findings that replace those above when they are in doubt."""
POSSIBLE_STN = "Possible STN"
RECORDING, UNFINISHED = "still recording", "not final"
"""The words for a site that is still open, and for the borders of an unfinished trajectory."""
REGIONS: dict[Region, str] = {
    "before": "Before STN",
    "dlor": "STN: DLOR",
    "vmnr": "STN: VMNR",
    "after": "Past STN",
    "snr": "SNr",
}
FLAGS = {
    "gap": "signal missing",
    "short": "too short",
    "dead": "no signal",
    "clipping": "clipping",
    "transient": "transient",
    "tone": "test tone",
    "stimulation": "stimulation",
    "mains": "mains hum",
    "pulses": "heartbeat or other pulses",
    "line": "steady tone",
    "harmonics": "harmonics, as of tremor",
    "ascent": "on the way up",
    EXCLUDED: "left out by the team",
    IN_PHASE: "during stimulation",
}
# What stands in for a region while the tip has none.
MOVING = "Moving"
NO_READING = "No reading"
UNUSABLE = "Unusable"
SET_ASIDE = {IN_PHASE: "Frozen", EXCLUDED: "Left out", "ascent": "Going up"}
"""The word for a site that moves no border, whatever its signal, by the site's flag."""
FROZEN = "Stimulation: the borders are frozen"
FROZEN_DESCENT = (
    "The drive is going down while the borders are frozen, so nothing new is analysed. "
    "Unfreeze to go on."
)
NO_SITE = "no site yet"
NO_CONTACT = "No contact with the service yet."
SERVICE_SILENT = "The service has stopped answering."
NO_SOURCE = "No source connected"
REHEARSALS = {
    "replay": "Replay of a recording",
    "synthetic": "Synthetic patient",
    REHEARSAL: "Rehearsal, with no patient",
    BENCH: "Bench check, with no patient",
}
"""The label of a case that is not a real surgery, by its purpose or its kind of source."""
IN_SHADOW, HIDDEN = "In shadow", "hidden"
"""The words for a track whose findings are withheld, and for each of its borders."""
SHADOW_NOTICE = "In shadow: stnlive's findings are withheld until the team reveals this side"
STAY_REASONS = {
    "listening": "still listening",
    "border": "near a border",
    "dlor": "DLOR undecided",
    "artifact": "artifact",
    "no_signal": "no usable signal",
}
BORDER_NAMES = {border.kind: border.name for border in BORDERS}


@dataclass(frozen=True)
class BorderText:
    """One border as the displays word it."""

    name: str
    depth_mm: float | None
    depth: str
    """The depth as text, or why there is none."""
    interval: str = ""
    confidence: Confidence | None = None
    strength: str = ""
    """The strength of a change of tissue, which has no confidence."""


@dataclass(frozen=True)
class CueText:
    """The cue as the displays word it."""

    enough: bool
    word: str
    detail: str


def cue_text(cue: Cue, several: bool) -> CueText | None:
    """Return the cue in words, or None if it gives no advice.

    `several` adds the electrode's name.
    """
    if cue.enough:
        return CueText(True, "ENOUGH", f"recorded by {cue.seconds:g} s")
    reason = STAY_REASONS.get(cue.reason or "")
    if reason is None:
        return None
    return CueText(
        False, "STAY", f"{reason}: {cue.electrode}" if several and cue.electrode else reason
    )


def rehearsal_text(purpose: str | None, source_kind: str = "") -> str:
    """Return the notice that the signal is not from a patient on the table, if it is not."""
    if purpose is not None:
        return REHEARSALS.get(purpose, "Not a surgery")
    return REHEARSALS.get(source_kind, "")


def signed_mm(depth_mm: float) -> str:
    """Return a depth with its sign, which says on which side of the target it lies."""
    text = f"{depth_mm:+.2f}"
    return text if float(text) else "0.00"


def status_text(estimate: Estimate) -> str:
    """Return a track's finding as a headline."""
    if estimate.in_shadow:
        return IN_SHADOW
    if not aim_of(estimate.target).has_borders and estimate.status != "collecting":
        count = len(estimate.changes)
        changes = f"{count or 'No'} change{'s' if count > 1 else ''}"
        return f"{changes} {'found' if estimate.final else 'so far'}"
    has_one_caveat = len(estimate.caveats) == 1
    if has_one_caveat and is_stn_possible(estimate):
        return POSSIBLE_STN
    if estimate.status != "collecting" and is_doubtful(estimate):
        return INCONCLUSIVE if estimate.stn_entry_mm is None else UNCERTAIN_STN
    if is_low(estimate.stn_exit_interval):
        return UNCERTAIN_EXIT
    return (FINAL_STATUSES if estimate.final else STATUSES)[estimate.status]


def target_text(target: str) -> str:
    """Return what a trajectory aims at, which says nothing of where it is."""
    return f"Target {target_title(target)}"


def method_text(estimate: Estimate) -> str:
    """Return how a track's borders were found, or else what it aims at."""
    if not aim_of(estimate.target).has_borders:
        return target_text(estimate.target)
    calibration = f", calibration {estimate.calibration}" if estimate.calibration else ""
    return f"{estimate.method} method{calibration}{outside_mark(estimate.method)}"


def outside_notice(estimate: Estimate) -> str:
    """Return the notice that a track's borders come from a method that is not ours, if they do."""
    mark = outside_mark(estimate.method) if aim_of(estimate.target).has_borders else ""
    return mark and f"Method {estimate.method}{mark}"


def outside_mark(method: str) -> str:
    """Return the words that follow the name of a method that is not ours, or else nothing."""
    return "" if method in OWN_METHODS else " (not stnlive's own)"


def caveat_texts(estimate: Estimate) -> list[str]:
    """Return the reasons to doubt a track's finding, as sentences."""
    return [f"{caveat.text}." for caveat in estimate.caveats]


def flags_text(flags: tuple[str, ...]) -> str:
    """Return a site's flags in words."""
    return ", ".join(FLAGS.get(flag, flag) for flag in flags)


def borders(estimate: Estimate) -> list[BorderText]:
    """Return the text of each border, from the top down."""
    return [_border_text(border, estimate) for border in BORDERS]


def _border_text(border: Border, estimate: Estimate) -> BorderText:
    """Return one border's depth, interval and confidence in words, or why it has no depth."""
    depth_mm = border.depth_mm(estimate)
    span = border.interval(estimate)
    if depth_mm is None:
        return BorderText(border.name, None, _why_absent(border, estimate))
    if border.kind == "dlor_exit" and depth_mm == estimate.stn_entry_mm:
        text = BorderText(border.name, None, "no DLOR")
        return text if span is None else replace(text, confidence=span.confidence)
    if span is None:
        return BorderText(border.name, depth_mm, signed_mm(depth_mm))
    interval = f"{signed_mm(span.top_mm)} to {signed_mm(span.bottom_mm)}"
    if border.kind == "stn_entry" and _starts_inside(estimate):
        interval = f"{signed_mm(span.bottom_mm)} or higher"
    elif span.top_mm == span.bottom_mm:
        interval = "at this site"
    return BorderText(border.name, depth_mm, signed_mm(depth_mm), interval, span.confidence)


def _why_absent(border: Border, estimate: Estimate) -> str:
    if estimate.in_shadow:
        return HIDDEN
    if border.kind == "dlor_exit" and estimate.stn_exit_mm is not None:
        return "not found"
    if not aim_of(estimate.target).has_borders:
        return "not sought"
    if not estimate.final:
        return "not yet"
    if is_stn_possible(estimate):
        return "not found"
    return "none" if estimate.stn_entry_mm is None else "not reached"


def lengths_text(estimate: Estimate) -> str:
    """Return text like `STN 5.2 mm, DLOR 2.1 mm`. An open end counts to the last site inside."""
    entry_mm = estimate.stn_entry_mm
    if aim_of(estimate.target).team_names_regions:
        named_mm = lengths_mm(team_regions(estimate))
        named = ", ".join(f"{name} {mm:.1f} mm" for name, mm in named_mm.items())
        return f"Team: {named}" if named else target_text(estimate.target)
    if entry_mm is None:
        return ""
    inside_mm = [site.depth_mm for site in estimate.sites if site.region in ("dlor", "vmnr")]

    def length(end_mm: float | None, end: Uncertainty | None) -> str:
        bound = "about " if is_low(end) or is_low(estimate.stn_entry_interval) else ""
        bound = "at least " if end_mm is None or _starts_inside(estimate) else bound
        bottom_mm = min(inside_mm, default=entry_mm) if end_mm is None else end_mm
        return f"{bound}{entry_mm - bottom_mm:.1f} mm"

    dlor = "no clear DLOR" if is_low(estimate.dlor_exit_interval) else "no DLOR"
    if estimate.dlor_exit_mm != entry_mm:
        end_mm = estimate.stn_exit_mm if estimate.dlor_exit_mm is None else estimate.dlor_exit_mm
        dlor = f"DLOR {length(end_mm, estimate.dlor_exit_interval)}"
    return f"STN {length(estimate.stn_exit_mm, estimate.stn_exit_interval)}, {dlor}"


def _starts_inside(estimate: Estimate) -> bool:
    """Return whether the track starts inside the STN, whose top may then lie anywhere higher."""
    return next((site.region for site in estimate.sites if site.region), None) in ("dlor", "vmnr")


def troubles(estimate: Estimate) -> list[str]:
    """Return a text for each kind of flawed site, with their count."""
    reasons = [next((f for f in SET_ASIDE if f in s.flags), s.quality) for s in estimate.sites]
    counts = {
        "unusable": reasons.count("unusable"),
        **{FLAGS[flag]: reasons.count(flag) for flag in SET_ASIDE},
        "with gaps": sum("gap" in site.flags for site in estimate.sites),
    }
    return [f"{count} {kind}" for kind, count in counts.items() if count]
