"""What the team says about a trajectory: annotations, and how it was set up."""

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import Field

from stnlive.protocol import limits
from stnlive.protocol.base import DepthMm, Model, Name
from stnlive.protocol.lead import Lead

CurrentMa = Annotated[float, Field(ge=0, le=25)]
Hole = Literal[
    "central",
    "anterior",
    "posterior",
    "medial",
    "lateral",
    "anteromedial",
    "anterolateral",
    "posteromedial",
    "posterolateral",
]

BORDER_KINDS = ("stn_entry", "dlor_exit", "stn_exit")
LEAD_KINDS = ("planned_lead", "lead")
PHASE_KINDS = ("stimulation_start", "stimulation_end")
KINDS = (
    *("note", "response", *BORDER_KINDS, "no_stn", "exclude"),
    *("stimulation", *PHASE_KINDS, *LEAD_KINDS),
)
CHOICES = {
    "stimulus": ("movement", "touch"),
    "body_side": ("left", "right"),
    "body_part": ("face", "shoulder", "arm", "hand", "leg", "foot"),
    "benefit": ("rigidity", "tremor", "akinesia"),
    "side_effect": (
        *("capsular", "dysarthria", "paraesthesia", "oculomotor", "autonomic"),
        *("mood", "dyskinesia", "other"),
    ),
}
"""By field. The models take any text, so that a later release may add to these and to `KINDS`."""
EXCLUDED, IN_PHASE = "excluded", "stimulation_phase"
"""The flags of sites that annotations leave out."""


class Annotation(Model):
    """Something that the team observed or decided. Fields that its kind does not use are None."""

    kind: Name
    depth_mm: DepthMm | None = None
    """Of the micro tip; for a lead, of the bottom edge of its lowest contact."""
    text: str = Field(default="", max_length=limits.MAX_TEXT_LENGTH)
    """Free text, which may name a patient."""
    id: str = Field(default="", max_length=limits.MAX_NAME_LENGTH)
    electrode: Name | None = None
    """None stands for all."""
    sites: tuple[Annotated[int, Field(ge=0, le=limits.MAX_SITES)], ...] = ()
    """Indices: the excluded sites, a phase's first site, or the first site after a phase."""
    stimulus: Name | None = None
    body_side: Name | None = None
    body_part: Name | None = None
    current_ma: CurrentMa | None = None
    """The highest that was tried."""
    benefit: Name | None = None
    benefit_ma: CurrentMa | None = None
    side_effect: Name | None = None
    side_effect_ma: CurrentMa | None = None
    macro_depth_mm: float | None = None
    """Where a stimulation acted. None until the macro offset is set."""
    lead_model: Name | None = None
    lead: Lead | None = None
    """The geometry of `lead_model`, so that a journal needs no settings file."""


class Setup(Model):
    """Where a trajectory's electrodes were, and the patient's state. None is not known."""

    side: Literal["left", "right"] | None = None
    ben_gun: Literal["+", "x"] | None = None
    holes: dict[Name, Hole] = Field(default={}, max_length=64)
    """By electrode name."""
    anaesthesia: Literal["awake", "asleep"] | None = None
    macro_offset_mm: float | None = Field(default=None, ge=0, le=50)
    """How far the macro contact lies above the micro tip."""


def phases(annotations: Iterable[Annotation]) -> list[range]:
    """Return the site indices of each stimulation phase. An open one runs past any site."""
    marks = [a for a in annotations if a.kind in PHASE_KINDS and a.sites]
    found, first = [], None
    for mark in sorted(marks, key=lambda mark: mark.sites[0]):
        if mark.kind == "stimulation_start" and first is None:
            first = mark.sites[0]
        elif mark.kind == "stimulation_end" and first is not None:
            found.append(range(first, mark.sites[0]))
            first = None
    return found if first is None else [*found, range(first, limits.MAX_SITES + 1)]


def is_frozen(annotations: Iterable[Annotation]) -> bool:
    """Return whether a stimulation phase has begun and not ended."""
    return any(phase.stop > limits.MAX_SITES for phase in phases(annotations))


def left_out(annotations: tuple[Annotation, ...], count: int) -> dict[int, str]:
    """Return the flag, by index, of each of a track's first `count` sites that is left out."""
    flags = {
        index: IN_PHASE for p in phases(annotations) for index in range(count)[p.start : p.stop]
    }
    excluded = (index for a in annotations if a.kind == "exclude" for index in a.sites)
    return flags | {index: EXCLUDED for index in excluded if index < count}


def team_borders(annotations: Iterable[Annotation]) -> dict[str, float]:
    """Return the depth of each border that the team has marked on a track, by kind."""
    marked = (a for a in annotations if a.kind in BORDER_KINDS)
    return {a.kind: a.depth_mm for a in marked if a.depth_mm is not None}
