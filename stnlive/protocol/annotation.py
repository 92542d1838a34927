"""The team's account of a trajectory: annotations, and how it was set up."""

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import Field
from pydantic.fields import FieldInfo

from stnlive.protocol import limits
from stnlive.protocol.base import MAX_MACRO_OFFSET_MM, DepthMm, Model, Name, ShiftMm, shifted_mm
from stnlive.protocol.kinds import BORDER_KINDS as BORDER_KINDS
from stnlive.protocol.kinds import CURRENT, DEPTH, FIELDS, KINDS, kind_of
from stnlive.protocol.lead import Lead

CurrentMa = Annotated[float, Field(ge=CURRENT.least, le=CURRENT.most)]
CoordinateMm = Annotated[float, Field(ge=-5_000, le=5_000)]
"""An x, y or z. A scanner's z may count from the end of its table."""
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

LEAD_KINDS = tuple(kind.name for kind in KINDS.values() if kind.depth == "lead")
PHASE_KINDS = tuple(kind.name for kind in KINDS.values() if kind.depth == "phase")
EXCLUDED, IN_PHASE = "excluded", "stimulation_phase"
"""The flags of sites that annotations leave out."""


class Annotation(Model):
    """An observation or decision of the team. Fields that its kind does not use are None.

    A field that is out of range raises `pydantic.ValidationError`.
    """

    kind: Name
    """The kind of annotation.

    The kinds are `note`, `response`, `stn_entry`, `dlor_exit`, `stn_exit`, `no_stn`, `exclude`,
    `stimulation`, `stimulation_start`, `stimulation_end`, `planned_lead`, `lead` and `region`.
    """
    depth_mm: DepthMm | None = None
    """The micro tip's depth in mm, positive above the target.

    For a lead, it is the depth of the bottom edge of the lowest contact. For a region, it is that
    of the first site inside.
    """
    text: str = Field(default="", max_length=limits.MAX_TEXT_LENGTH)
    """Free text of up to 500 characters, which may name a patient."""
    id: str = Field(default="", max_length=limits.MAX_NAME_LENGTH)
    """The annotation's id. The service fills it in if it is empty."""
    electrode: Name | None = None
    """The electrode's name. None stands for all electrodes."""
    sites: tuple[Annotated[int, Field(ge=0, le=limits.MAX_SITES)], ...] = ()
    """The indices of the excluded sites, of a phase's first site, or of the first site after it."""
    after_closing: bool | None = None
    """Whether a `note` or `lead` was added to the journal after its case was closed."""
    stimulus: Name | None = None
    """The stimulus that drew a `response`: `movement` or `touch`."""
    body_side: Name | None = None
    """The side of the body that drew a `response`: `left` or `right`."""
    body_part: Name | None = None
    """The part that drew a `response`: `face`, `shoulder`, `arm`, `hand`, `leg` or `foot`."""
    current_ma: CurrentMa | None = None
    """The highest current that a `stimulation` tried, in mA, from 0 to 25."""
    benefit: Name | None = None
    """The symptom that a `stimulation` relieved: `rigidity`, `tremor` or `akinesia`."""
    benefit_ma: CurrentMa | None = None
    """The threshold of the benefit, in mA."""
    side_effect: Name | None = None
    """The side effect of a `stimulation`.

    The choices are `capsular`, `dysarthria`, `paraesthesia`, `oculomotor`, `autonomic`, `mood`,
    `dyskinesia` and `other`.
    """
    side_effect_ma: CurrentMa | None = None
    """The threshold of the side effect, in mA."""
    macro_depth_mm: float | None = None
    """The depth at which a `stimulation` acted, in mm.

    The service fills it in once the macro offset is set.
    """
    lead_model: Name | None = None
    """The name of the model of a `planned_lead` or `lead`."""
    lead: Lead | None = None
    """The geometry of `lead_model`, so that a journal needs no settings file."""
    region: Name | None = None
    """The team's name for a `region`, from the list of the trajectory's target."""
    bottom_mm: DepthMm | None = None
    """The depth of the first site past a `region`, in mm.

    If it is not given, the service fills in the deepest site so far, and sets `open_end`.
    """
    open_end: bool | None = None
    """Whether a `region` was named before it was left.

    It then follows the tip, down to the first change of tissue below `named_at_mm`.
    """
    named_at_mm: DepthMm | None = None
    """The depth of the site at which a `region` was named, in mm. It always lies inside.

    The service fills it in.
    """
    before_reveal: bool | None = None
    """Whether it was made while its trajectory was in shadow. None outside a shadow case.

    The service fills it in.
    """


def _add_fields_of_kinds() -> None:
    """Give `Annotation` each field of the table of kinds that its class does not spell out.

    Only a field that code reads by name needs a line in the class, for the type checker.
    """
    for field in FIELDS.values():
        optional = FieldInfo.from_annotated_attribute(field.wire_type | None, None)
        # The model's schema is built on first use, and so takes these in.
        Annotation.model_fields.setdefault(field.name, optional)


_add_fields_of_kinds()


class TrajectoryPlan(Model):
    """The two points that a trajectory's central track is planned to pass through.

    A field that is out of range raises `pydantic.ValidationError`.
    """

    space: Literal["mcp", "acpc", "ras", "lps"]
    """The origin and the axes of both points.

    `mcp` is from the mid-commissural point and `acpc` from the anterior commissure, both in RAS:
    +x is the patient's right, +y anterior and +z superior. `ras` and `lps` are from the planning
    image's origin. LPS negates x and y.
    """
    target_mm: tuple[CoordinateMm, CoordinateMm, CoordinateMm]
    """The x, y and z of the target, which is at depth 0, in mm."""
    entry_mm: tuple[CoordinateMm, CoordinateMm, CoordinateMm]
    """The x, y and z of the entry point, in mm."""


class Setup(Model):
    """The position of a trajectory's electrodes, and the patient's state. None means unknown.

    A field that is out of range raises `pydantic.ValidationError`.
    """

    side: Literal["left", "right"] | None = None
    """The side of the brain."""
    ben_gun: Literal["+", "x"] | None = None
    """The orientation of the Ben-gun, the holder of the parallel electrodes."""
    holes: dict[Name, Hole] = Field(default={}, max_length=64)
    """The Ben-gun's hole of each electrode, by the electrode's name."""
    anaesthesia: Literal["awake", "asleep"] | None = None
    """The patient's state during the recording."""
    macro_offset_mm: float | None = Field(default=None, ge=0, le=MAX_MACRO_OFFSET_MM)
    """The height of the macro contact above the micro tip, in mm, from 0 to 50."""
    target: Name | None = None
    """The nucleus that the team chose to aim at. With None, the recording or the settings say."""
    depth_shift_mm: ShiftMm | None = None
    """What a correction has added to the recorded depths, in mm. They all include it already.

    The service fills it in. It is None until the team corrects or confirms the depths.
    """
    plan: TrajectoryPlan | None = None
    """The trajectory's target and entry. No other trajectory inherits them.

    An edit with no `base` keeps the present plan if this is None.
    """


DEPTH_FIELDS = (
    *("depth_mm", "macro_depth_mm"),
    *(name for name, field in FIELDS.items() if field.quantity == DEPTH),
)
"""The fields of an annotation that hold a depth."""


def shift_of(setup: Setup | None) -> float:
    """Return what has been added to a trajectory's depths since they were recorded, in mm."""
    return (setup and setup.depth_shift_mm) or 0.0


def shifted_annotation(annotation: Annotation, by_mm: float) -> Annotation:
    """Return an annotation with each of its depths moved up by this much."""
    depths_mm = {name: getattr(annotation, name) for name in DEPTH_FIELDS}
    moved = {name: shifted_mm(mm, by_mm) for name, mm in depths_mm.items() if mm is not None}
    return annotation.model_copy(update=moved)


def macro_depth_mm(tip_mm: float, offset_mm: float, decimals: int = 4) -> float:
    """Return the depth of the macro contact, which lies `offset_mm` above the micro tip."""
    return round(tip_mm + offset_mm, decimals)


def acting_depth_mm(annotation: Annotation) -> float | None:
    """Return the depth at which an annotation acts, or None while that is not known."""
    if kind_of(annotation.kind).acts_at_macro:
        return annotation.macro_depth_mm
    return annotation.depth_mm


def lacks_text(annotation: Annotation) -> bool:
    """Return whether an annotation has no text, although its kind needs one."""
    return kind_of(annotation.kind).needs_text and not annotation.text.strip()


def is_arranged(region: Annotation) -> bool:
    """Return whether the service made room for a region. Those of release 0.3 may overlap."""
    return region.named_at_mm is not None


def named_site_mm(region: Annotation) -> float:
    """Return the depth at which a region was named. Release 0.3 went by the middle of its span."""
    if region.named_at_mm is not None:
        return region.named_at_mm
    return ((region.depth_mm or 0.0) + (region.bottom_mm or 0.0)) / 2


def phases(annotations: Iterable[Annotation]) -> list[range]:
    """Return the site indices of each stimulation phase. An open one runs past any site."""
    marks = [a for a in annotations if a.kind in PHASE_KINDS and a.sites]
    found = []
    first = None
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
