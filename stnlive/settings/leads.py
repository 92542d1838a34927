"""The leads that stnlive knows, and the `[lead]` table. docs/planning.md gives the sources."""

import re
from collections.abc import Iterable
from typing import Any, Self

from pydantic import BaseModel, Field, field_validator, model_validator

from stnlive.core.errors import StnliveError
from stnlive.protocol.lead import Lead
from stnlive.settings.choices import RULES
from stnlive.settings.strict import STRICT, one_of

# Name, title, gap and tip in mm, and contacts: levels from the bottom up, parted by "|".
_CATALOGUE = (
    ("medtronic-3389", "Medtronic 3389", 0.5, 1.5, "0|1|2|3"),
    ("medtronic-3387", "Medtronic 3387", 1.5, 1.5, "0|1|2|3"),
    ("medtronic-b33005", "Medtronic SenSight B33005", 0.5, 1.0, "0|1a 1b 1c|2a 2b 2c|3"),
    ("medtronic-b33015", "Medtronic SenSight B33015", 1.5, 1.0, "0|1a 1b 1c|2a 2b 2c|3"),
    ("boston-vercise", "Boston Vercise DB-2201", 0.5, 1.1, "1|2|3|4|5|6|7|8"),
    # Its tip is contact 1.
    ("boston-cartesia", "Boston Cartesia DB-2202", 0.5, 0.0, "1|2 3 4|5 6 7|8"),
    ("boston-cartesia-x", "Boston Cartesia X", 0.5, 1.1, "1 2 3|4 5 6|7 8 9|10 11 12|13 14 15|16"),
    (
        "boston-cartesia-hx",
        "Boston Cartesia HX",
        0.5,
        1.1,
        "1 2 3|4 5 6|7 8 9|10 11 12|13|14|15|16",
    ),
    ("abbott-6172", "Abbott Infinity 6172", 0.5, 1.0, "1|2A 2B 2C|3A 3B 3C|4"),
    ("abbott-6173", "Abbott Infinity 6173", 1.5, 1.0, "1|2A 2B 2C|3A 3B 3C|4"),
)


class CustomLead(Lead):
    """A `[[lead.own]]` table: a lead that the catalogue lacks."""

    model_config = STRICT

    @field_validator("levels", mode="before")
    @classmethod
    def _rings_need_no_list(cls, levels: Any) -> Any:
        if not isinstance(levels, list | tuple):
            return levels
        if any(isinstance(level, int) for level in levels):
            raise ValueError('give the contacts\' names in quotes, as in ["0", ["1a", "1b", "1c"]]')
        return [[level] if isinstance(level, str) else level for level in levels]


class LeadSettings(BaseModel):
    """The `[lead]` table: the theatre's default lead, its rule for the depth, and its own leads."""

    model_config = STRICT

    model: str | None = None
    rule: str = RULES[0]
    shift_mm: float = Field(default=0.0, ge=-5, le=5)
    """The shift that is added to the depth that the rule gives, in mm."""
    own: tuple[CustomLead, ...] = ()

    @field_validator("rule")
    @classmethod
    def _is_rule(cls, rule: str) -> str:
        return one_of(rule, RULES)

    @model_validator(mode="after")
    def _names_are_clear(self) -> Self:
        names = [lead.name.casefold() for lead in self.catalogue]
        twice = next((name for name in names if names.count(name) > 1), None)
        if twice:
            raise ValueError(f"there is a lead named {twice!r} already")
        try:
            self.default()
        except StnliveError as error:
            raise ValueError(str(error)) from None
        return self

    @property
    def catalogue(self) -> tuple[Lead, ...]:
        """The leads that ship, then the theatre's own."""
        shipped = (
            Lead(name=name, title=title, gap_mm=gap_mm, tip_mm=tip_mm, levels=_levels(contacts))
            for name, title, gap_mm, tip_mm, contacts in _CATALOGUE
        )
        custom = (Lead(**vars(lead) | {"title": lead.title or lead.name}) for lead in self.own)
        return (*shipped, *custom)

    def default(self) -> Lead | None:
        """Return the lead that `model` names, if it is set."""
        return None if self.model is None else find_lead(self.model, self.catalogue)


def find_lead(name: str, catalogue: Iterable[Lead]) -> Lead:
    """Return the lead with this name, or the only one whose name and title have all its words."""
    leads = list(catalogue)
    words = _words(name)
    found = [lead for lead in leads if lead.name.casefold() == name.strip().casefold()]
    found = found or [lead for lead in leads if words == _words(lead.name)]
    found = found or [a for a in leads if words and words <= _words(f"{a.name} {a.title}")]
    if len(found) != 1:
        cause = "could be several leads" if found else "is not a known lead"
        raise StnliveError(f"{name!r} {cause}: {', '.join(a.name for a in found or leads)}")
    return found[0]


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.casefold()))


def _levels(contacts: str) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(level.split()) for level in contacts.split("|"))
