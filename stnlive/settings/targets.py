"""The targets besides the STN, each with the names of its regions, and the `[targets]` tables."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from stnlive.core.targets import target_name
from stnlive.protocol.aims import aim_of
from stnlive.protocol.base import Name
from stnlive.settings.choices import REGION_RULES, RULES
from stnlive.settings.leads import LeadSettings
from stnlive.settings.strict import STRICT, one_of


class Target(BaseModel):
    """A `[targets.NAME]` table: what a team may call a stretch, and where its lead goes."""

    model_config = STRICT | ConfigDict(str_strip_whitespace=True)

    title: Name
    aliases: tuple[str, ...] = ()
    """Other names for this target."""
    regions: tuple[Name, ...] = Field(min_length=1, max_length=16)
    """The names of the regions, from the top down."""
    lead_region: Name | None = None
    """The region that `lead_rule` measures from."""
    lead_rule: str = REGION_RULES[0]
    lead_shift_mm: float = Field(default=0.0, ge=-5, le=5)
    """The shift that is added to the depth that the rule gives, in mm."""

    @field_validator("aliases")
    @classmethod
    def _are_names(cls, aliases: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(target_name, aliases))

    @field_validator("lead_rule")
    @classmethod
    def _is_rule(cls, rule: str) -> str:
        return one_of(rule, REGION_RULES)

    @model_validator(mode="after")
    def _names_are_clear(self) -> Self:
        if len({name.casefold() for name in self.regions}) < len(self.regions):
            raise ValueError("a region is listed twice")
        if self.lead_region is not None and self.spelling_of(self.lead_region) is None:
            raise ValueError(f"lead_region {self.lead_region!r} is not among the regions")
        return self

    def spelling_of(self, region: str) -> str | None:
        """Return a region's name as the list spells it, or None if it is not on the list."""
        wanted = region.strip().casefold()
        return next((name for name in self.regions if name.casefold() == wanted), None)


Targets = Mapping[str, Target]
"""Targets by their short names."""
_STN_RULE_FOR = dict(zip(REGION_RULES, RULES, strict=True))
_REGION_RULE_FOR = dict(zip(RULES, REGION_RULES, strict=True))


@dataclass(frozen=True)
class LeadRule:
    """The rule by which a lead is laid along one track."""

    name: str
    shift_mm: float = 0.0
    region: str | None = None
    """The team's region that the rule measures from. The STN has none, as its borders serve."""


@cache
def shipped_targets() -> Targets:
    """Return the targets that come with stnlive."""
    text = resources.files(__package__).joinpath("targets.toml").read_text("utf-8")
    return {name: Target(**table) for name, table in tomllib.loads(text).items()}


def with_shipped(tables: Any) -> Any:
    """Return the shipped targets, overridden key by key by a theatre's `[targets]` tables."""
    if not isinstance(tables, dict):
        return tables
    merged: dict[str, Any] = dict(shipped_targets())
    for given, table in tables.items():
        name = target_name(given)
        if not aim_of(name).team_names_regions:
            raise ValueError("the STN has borders, and takes no list of regions")
        shipped = shipped_targets().get(name)
        defaults = vars(shipped) if shipped else {"title": given.strip()}
        merged[name] = defaults | table if isinstance(table, dict) else table
    return merged


def find_target(name: str, targets: Targets) -> Target | None:
    """Return the target with this name or alias, if there is one."""
    aliased = (target for target in targets.values() if name in target.aliases)
    return targets.get(name) or next(aliased, None)


def target_title(name: str) -> str:
    """Return a target's name for people to read. It needs no settings, so all displays agree."""
    shipped = find_target(name, shipped_targets())
    if shipped is None:
        return name.upper()
    if name not in shipped.aliases:
        return shipped.title
    is_abbreviation = len(name) <= 3
    return shipped.spelling_of(name) or (name.upper() if is_abbreviation else name.capitalize())


def lead_rule(
    target: str,
    leads: LeadSettings,
    targets: Targets,
    rule: str | None = None,
    region: str | None = None,
) -> LeadRule:
    """Return the settings' rule for a target, with any rule or region that the user has named.

    The STN's rules are `ventral-border`, `dlor-centre` and `dorsal-border`. Any other target's are
    `region-base`, `region-centre` and `region-top`. A named rule from the wrong list is replaced
    by the one at the same position in the right list, so one `--rule` serves a case with both.
    """
    if not aim_of(target).team_names_regions:
        stn_rule = _STN_RULE_FOR.get(rule or "", rule)
        return LeadRule(stn_rule or leads.rule, leads.shift_mm)
    rule = _REGION_RULE_FOR.get(rule or "", rule)
    known = find_target(target, targets)
    if known is None:
        return LeadRule(rule or REGION_RULES[0], region=region)
    return LeadRule(rule or known.lead_rule, known.lead_shift_mm, region or known.lead_region)
