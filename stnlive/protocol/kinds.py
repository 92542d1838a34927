"""The kinds of annotation. Checks, flags, words, tables, exports and forms follow this table."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import pydantic

from stnlive.protocol import limits
from stnlive.protocol.base import Name


@dataclass(frozen=True)
class Quantity:
    """The thing that a number measures."""

    name: str
    """Its name in a sentence, such as `a current`."""
    unit: str
    example: float
    """A typical value, for a message that asks for one."""
    least: float = -math.inf
    most: float = math.inf


@dataclass(frozen=True)
class KindField:
    """A field that only some kinds of annotation have."""

    name: str
    """Its name on the wire, and the heading of its column. A number's name ends with its unit."""
    label: str
    """Its name on a form."""
    meaning: str
    """The description of its column in an export."""
    quantity: Quantity | None = None
    choices: tuple[str, ...] = ()
    """The values that the service accepts. The wire takes any, so that a release may add some."""
    is_switch: bool = False
    """Whether it is a yes or no."""
    is_filled_in: bool = False
    """Whether the service fills it in. It then has no flag and no control."""
    sentence_name: str = ""
    """Its name in a sentence, if that is not its label in small letters."""
    flag: str = ""
    """Its flag of `stnlive annotate`, if that is not its name."""
    metavar: str = ""
    help: str = ""
    """The help of that flag, if that is not its meaning."""

    @property
    def is_text(self) -> bool:
        """Whether it holds words, chosen or typed."""
        return self.quantity is None and not self.is_switch

    @property
    def is_free_text(self) -> bool:
        """Whether it holds whatever was typed, which may name a patient."""
        return self.is_text and not self.choices

    @property
    def wire_type(self) -> Any:
        """The type of its values in `Annotation`."""
        if self.quantity is not None:
            return Annotated[float, pydantic.Field(ge=self.quantity.least, le=self.quantity.most)]
        return bool if self.is_switch else Name


Scope = Literal["one_track", "one_or_all_tracks", "all_tracks"]
Depth = Literal["tip", "tip_if_known", "none", "sites", "phase", "lead", "range"]
"""What the depth of a kind is.

- `tip`: the micro tip's, by default at the present site. `tip_if_known` may also have none.
- `sites`: that of the recorded sites that it names.
- `phase`: that of the site at which a stimulation phase begins or ends.
- `lead`: that of the bottom edge of a lead's lowest contact, which must be given.
- `range`: the top of a depth range, which ends at `bottom_mm`.
"""


@dataclass(frozen=True)
class Kind:
    """One kind of annotation."""

    name: str
    title: str
    fields: tuple[KindField, ...] = ()
    scope: Scope = "one_track"
    depth: Depth = "tip"
    acts_at_macro: bool = False
    """Whether it acts at the macro contact, and not at its own depth. It is then drawn there."""
    needs_text: bool = False
    supersedes: tuple[str, ...] = ()
    """The kinds whose earlier annotations it replaces: on its track, or for a lead on any."""
    offered_with: Literal["any_target", "borders", "team_regions"] = "any_target"
    """What a target must have for the page to offer this kind."""
    key: str = ""
    """Its key on the page. A kind with a key has a button, too."""
    button: str = ""
    """The words on that button, if they are not its title."""
    letter: str = ""
    """The letter that marks it on a track, if any does."""

    @property
    def is_at_tip(self) -> bool:
        """Whether it was observed with the micro tip at its depth."""
        return self.depth in ("tip", "tip_if_known")


CURRENT = Quantity("a current", "mA", example=2.5, least=0, most=25)
DEPTH = Quantity("a depth", "mm", -1.5, least=-limits.MAX_DEPTH_MM, most=limits.MAX_DEPTH_MM)
BORDER_KINDS = ("stn_entry", "dlor_exit", "stn_exit")

_LEAD_MODEL = KindField(
    "lead_model",
    "Lead",
    "The model of lead.",
    flag="--lead",
    metavar="MODEL",
    help="such as medtronic-3389",
)
_AFTER_CLOSING = KindField(
    "after_closing",
    "Added after closing",
    "1 for a note or a lead that was added after its case was closed.",
    is_switch=True,
    is_filled_in=True,
)


def _border(name: str, title: str, key: str, button: str) -> Kind:
    rivals = (name, "no_stn")
    return Kind(name, title, supersedes=rivals, offered_with="borders", key=key, button=button)


def _lead(name: str, title: str, letter: str, *more_fields: KindField) -> Kind:
    fields = (_LEAD_MODEL, *more_fields)
    return Kind(name, title, fields, depth="lead", supersedes=(name,), letter=letter)


_TABLE = (
    Kind(
        "note",
        "Note",
        fields=(_AFTER_CLOSING,),
        scope="one_or_all_tracks",
        depth="tip_if_known",
        needs_text=True,
        key="N",
        letter="N",
    ),
    Kind(
        "response",
        "Response",
        fields=(
            KindField(
                "stimulus",
                "Stimulus",
                "Of a response: movement or touch.",
                choices=("movement", "touch"),
            ),
            KindField(
                "body_side",
                "Side of the body",
                "Of a response.",
                choices=("left", "right"),
                sentence_name="body side",
            ),
            KindField(
                "body_part",
                "Body part",
                "Of a response.",
                choices=("face", "shoulder", "arm", "hand", "leg", "foot"),
            ),
        ),
        scope="one_or_all_tracks",
        key="R",
        letter="R",
    ),
    _border("stn_entry", "Team's STN entry", key="E", button="Entry"),
    _border("dlor_exit", "Team's DLOR exit", key="D", button="DLOR exit"),
    _border("stn_exit", "Team's STN exit", key="X", button="Exit"),
    Kind(
        "no_stn",
        "Team: no STN",
        depth="none",
        supersedes=(*BORDER_KINDS, "no_stn"),
        offered_with="borders",
    ),
    Kind(
        "exclude",
        "Site left out",
        scope="one_or_all_tracks",
        depth="sites",
        key="O",
        button="Leave out",
    ),
    Kind(
        "stimulation",
        "Stimulation",
        fields=(
            KindField(
                "current_ma",
                "Tried up to",
                "The highest current that was tried.",
                CURRENT,
                sentence_name="highest current",
                help="the highest current tried",
            ),
            KindField(
                "benefit",
                "Benefit",
                "The symptom that a test stimulation improved.",
                choices=("rigidity", "tremor", "akinesia"),
            ),
            KindField("benefit_ma", "Benefit from", "The threshold of the benefit.", CURRENT),
            KindField(
                "side_effect",
                "Side effect",
                "Of a test stimulation.",
                choices=(
                    *("capsular", "dysarthria", "paraesthesia", "oculomotor", "autonomic"),
                    *("mood", "dyskinesia", "other"),
                ),
            ),
            KindField(
                "side_effect_ma", "Side effect from", "The threshold of the side effect.", CURRENT
            ),
        ),
        acts_at_macro=True,
        key="S",
        letter="S",
    ),
    # Pulses reach every electrode, and one drive carries them all.
    Kind(
        "stimulation_start",
        "Borders frozen",
        scope="all_tracks",
        depth="phase",
        key="F",
        button="Freeze",
    ),
    Kind("stimulation_end", "Borders unfrozen", scope="all_tracks", depth="phase"),
    _lead("planned_lead", "Planned lead", "P"),
    _lead("lead", "Implanted lead", "L", _AFTER_CLOSING),
    Kind(
        "region",
        "Team's region",
        fields=(
            KindField(
                "region",
                "Name",
                "The team's name for a region, such as GPi.",
                metavar="NAME",
            ),
            KindField(
                "bottom_mm",
                "Lower end",
                "The first site past a region.",
                DEPTH,
                metavar="D",
                help="the first site past a region (default: it follows the tip)",
            ),
            KindField(
                "open_end",
                "Open end",
                "1 for a region that was named before it was left, and has no end of the team's.",
                is_switch=True,
                is_filled_in=True,
            ),
            KindField(
                "named_at_mm",
                "Named at",
                "The site at which a region was named.",
                DEPTH,
                is_filled_in=True,
            ),
        ),
        depth="range",
        supersedes=("region",),
        offered_with="team_regions",
        key="G",
        button="Name stretch",
    ),
)

KINDS = {kind.name: kind for kind in _TABLE}
"""Every kind, by its name."""
FIELDS = {field.name: field for kind in _TABLE for field in kind.fields}
"""The fields of all kinds, by their names."""


def kind_of(name: str) -> Kind:
    """Return the kind with this name. One that a later release added is only listed."""
    return KINDS.get(name) or Kind(name, title=name, depth="none")
