"""The wording of the team's annotations and of a trajectory's setup."""

from dataclasses import dataclass, replace

from stnlive.analysis.wording import signed_mm
from stnlive.analysis.wording.depths import shift_text
from stnlive.protocol.aims import aim_of
from stnlive.protocol.annotation import BORDER_KINDS, Annotation, Setup, shift_of, team_borders
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.kinds import DEPTH, FIELDS, KindField, Quantity, kind_of
from stnlive.protocol.lead import Lead
from stnlive.protocol.published import TrajectoryState
from stnlive.settings.targets import target_title

_SAME_OFFSET_MM = 0.05
NO_OFFSET = "macro offset not set"
AFTER_CLOSING = "added after closing"
NOT_BLIND = "not made in shadow"
STIMULATION_COLUMNS = (
    *("Track", "Micro tip", "Macro contact", "Tried up to"),
    *("Benefit", "Side effect", "Window"),
)
_PHRASED_FIELDS = (
    *("stimulus", "body_side", "body_part", "lead_model", "region", "bottom_mm", "open_end"),
    *("named_at_mm", "after_closing"),
    *("current_ma", "benefit", "benefit_ma", "side_effect", "side_effect_ma"),
)
"""The fields that `_phrase` words together. Any other is worded by its name and its value."""


@dataclass(frozen=True)
class AnnotationText:
    """One annotation as the displays word it, beside the annotation itself."""

    annotation: Annotation
    track: str
    depth: str
    kind: str
    detail: str
    """The annotation's details in words, without its free text."""

    def line(self) -> str:
        """Return the annotation as one line, with its free text."""
        said = ". ".join(filter(None, (self.detail, self.annotation.text)))
        where = f"{self.track} at {self.depth}" if self.depth else self.track
        return f"{self.kind}, {where}" + (f": {said}" if said else "")


def annotation_text(annotation: Annotation) -> AnnotationText:
    """Return an annotation in words."""
    title = kind_of(annotation.kind).title
    return AnnotationText(annotation, *_track_and_depth(annotation), title, _detail(annotation))


def annotation_texts(estimates: tuple[Estimate, ...]) -> list[AnnotationText]:
    """Return each annotation of a trajectory once, from the top down."""
    found = {a.id: a for estimate in estimates for a in estimate.annotations}
    ordered = sorted(found.values(), key=lambda a: (a.depth_mm is not None, -(a.depth_mm or 0)))
    return [_text_at_target(annotation, estimates[0].target) for annotation in ordered]


def _text_at_target(annotation: Annotation, target: str) -> AnnotationText:
    """Return an annotation in words, which say so if it was made for another target."""
    text = annotation_text(annotation)
    aim = aim_of(target)
    applies = {"borders": aim.has_borders, "team_regions": aim.team_names_regions}
    if applies.get(kind_of(annotation.kind).offered_with, True):
        return text
    reason = f"not used, since the target is the {target_title(target)}"
    return replace(text, detail=", ".join(filter(None, (text.detail, reason))))


def field_name(field: KindField) -> str:
    """Return a field's name as it stands in a sentence."""
    return field.sentence_name or field.label.lower()


def value_text(field: KindField, value: object) -> str:
    """Return a field's value, with any unit."""
    if field.quantity is not None and isinstance(value, float):
        return number_text(value, field.quantity)
    return str(value)


def number_text(number: float, quantity: Quantity) -> str:
    """Return a number with its unit. A depth always has its sign."""
    digits = signed_mm(number) if quantity == DEPTH else f"{number:g}"
    return f"{digits} {quantity.unit}".rstrip()


def team_border_texts(estimate: Estimate) -> list[str]:
    """Return the team's entry, DLOR exit and exit, each empty if it is not marked."""
    if any(annotation.kind == "no_stn" for annotation in estimate.annotations):
        return ["no STN", "", ""]
    marked = team_borders(estimate.annotations)
    return [signed_mm(marked[kind]) if kind in marked else "" for kind in BORDER_KINDS]


def setup_text(setup: Setup | None) -> str:
    """Return what is known of a setup as one line, such as `Left side, Ben-gun +, awake`."""
    if setup is None:
        return ""
    parts = (
        setup.side and f"{setup.side} side",
        setup.target and f"target {target_title(setup.target)}",
        setup.ben_gun and f"Ben-gun {setup.ben_gun.replace('x', '×')}",
        setup.anaesthesia,
        setup.macro_offset_mm is not None and f"macro offset {setup.macro_offset_mm:g} mm",
        shift_of(setup) != 0 and f"depths corrected to {shift_text(shift_of(setup))} than recorded",
    )
    text = ", ".join(part for part in parts if part)
    return text[:1].upper() + text[1:]


def offset_dispute_text(state: TrajectoryState) -> str | None:
    """Return the warning for a macro offset that differs from the recording's own, if it does."""
    stated_mm = state.stated_macro_offset_mm
    set_mm = state.setup.macro_offset_mm if state.setup else None
    if stated_mm is None or set_mm is None or abs(stated_mm - set_mm) < _SAME_OFFSET_MM:
        return None
    return (
        f"{state.trajectory} has a macro offset of {set_mm:g} mm, which is used, "
        f"but its files state {stated_mm:g} mm."
    )


def lead_position(lead: Lead, lowest_contact_mm: float) -> str:
    """Return where a lead is, by both of the points that teams call its depth."""
    edge = signed_mm(lowest_contact_mm)
    tip = signed_mm(lowest_contact_mm - lead.tip_mm)
    return f"{lead.title or lead.name}: lowest contact's bottom edge at {edge} mm, tip at {tip} mm"


def stimulation_row(annotation: Annotation) -> tuple[str, ...]:
    """Return a test stimulation's cells under `STIMULATION_COLUMNS`."""
    current_ma = annotation.current_ma
    macro_mm = annotation.macro_depth_mm
    return (
        *(*_track_and_depth(annotation), NO_OFFSET if macro_mm is None else signed_mm(macro_mm)),
        "" if current_ma is None else f"{current_ma:g} mA",
        _effect(annotation.benefit, annotation.benefit_ma),
        _effect(annotation.side_effect, annotation.side_effect_ma),
        _window(annotation),
    )


def stimulation_result(annotation: Annotation) -> str:
    """Return what a test stimulation gave, without where."""
    *_, current, benefit, side_effect, window = stimulation_row(annotation)
    named = {"up to": current, "benefit": benefit, "side effect": side_effect, "window": window}
    return ", ".join(f"{name} {value}" for name, value in named.items() if value)


def _track_and_depth(annotation: Annotation) -> tuple[str, str]:
    depth = "" if annotation.depth_mm is None else signed_mm(annotation.depth_mm)
    return annotation.electrode or "all tracks", depth


def _detail(annotation: Annotation) -> str:
    parts = [_macro_position(annotation), _phrase(annotation)]
    for name, field in FIELDS.items():
        value = getattr(annotation, name)
        if value is not None and name not in _PHRASED_FIELDS:
            parts.append(f"{field_name(field)} {value_text(field, value)}")
    if annotation.after_closing:
        parts.append(AFTER_CLOSING)
    elif annotation.before_reveal is False:
        parts.append(NOT_BLIND)
    return ", ".join(filter(None, parts))


def _macro_position(annotation: Annotation) -> str:
    if not kind_of(annotation.kind).acts_at_macro:
        return ""
    macro_mm = annotation.macro_depth_mm
    return NO_OFFSET if macro_mm is None else f"macro contact at {signed_mm(macro_mm)}"


def _phrase(annotation: Annotation) -> str:
    if annotation.lead is not None and annotation.depth_mm is not None:
        return lead_position(annotation.lead, annotation.depth_mm)
    if annotation.kind == "stimulation":
        return stimulation_result(annotation)
    if annotation.region is not None and annotation.bottom_mm is not None:
        if annotation.open_end:
            return f"{annotation.region}, with an open lower end"
        return f"{annotation.region}, down to {signed_mm(annotation.bottom_mm)}"
    part = " ".join(filter(None, (annotation.body_side, annotation.body_part)))
    return ", ".join(filter(None, (annotation.stimulus, part)))


def _effect(name: str | None, threshold_ma: float | None) -> str:
    if threshold_ma is None:
        return name or "none noted"
    return f"{name or ''} from {threshold_ma:g} mA".strip()


def _window(annotation: Annotation) -> str:
    benefit_ma = annotation.benefit_ma
    limit_ma = annotation.side_effect_ma
    if benefit_ma is None:
        return ""
    if limit_ma is not None:
        return f"{limit_ma - benefit_ma:g} mA" if limit_ma > benefit_ma else "none"
    if annotation.current_ma is None or annotation.side_effect:
        return ""
    return f"at least {annotation.current_ma - benefit_ma:g} mA"
