"""Tells a microelectrode's tip from the other contacts that are saved with it, by their names."""

import re
from collections.abc import Sequence
from pathlib import Path

from stnlive.recordings.errors import refusal, warn
from stnlive.recordings.formats.columns import SignalColumn, channel_list, microelectrodes
from stnlive.recordings.tables.table import column_name

_MACRO = re.compile(r"ma[ck]ro")
_MICRO = re.compile(r"mi[ck]ro")
_FIELD_POTENTIAL = re.compile(r"lfp")
_OTHER_SIGNAL = re.compile(r"(?<![a-z])(?:e[mcko]g|trig(?:ger)?|ttl|sync)(?![a-z])")
_KIND_OF_CONTACT = re.compile(r"m[ai][ck]ro|electrode|contact|tip|ring|spike|spk|raw|mer|lfp|_")


def is_macro(name: str) -> bool:
    """Return whether a name is a macro contact's. `MicroMacro` is a make of electrode."""
    return bool(_MACRO.search(name.casefold())) and not _MICRO.search(name.casefold())


def other_contact(name: str) -> str | None:
    """Return what a channel is by its name, if that is not a microelectrode's tip."""
    if is_macro(name):
        return "a macro contact"
    if _FIELD_POTENTIAL.search(name.casefold()):
        return "a field potential"
    return "no signal of the brain" if _OTHER_SIGNAL.search(column_name(name)) else None


def tips_of(path: Path, columns: Sequence[SignalColumn]) -> list[SignalColumn]:
    """Return the channels that are tracks, where no table lists them. The others are named."""
    fast = microelectrodes(columns)
    tips = [c for c in fast if c.of_device or not other_contact(c.label)]
    if not tips:
        # A lab may call its only wide-band channel `LFP`.
        tips = [column for column in fast if not is_macro(column.label)]
    if not tips:
        raise refusal(path, f"has no microelectrode, only macro contacts: {channel_list(fast)}")
    others = [column for column in columns if column not in tips and not column.is_clock]
    if others:
        cause = "are no microelectrodes by their names or rates, and are left out"
        warn(path, f"the channel(s) {channel_list(others)} {cause}")
    return tips


def macro_of(
    tip: SignalColumn, all_tips: Sequence[SignalColumn], macros: Sequence[SignalColumn]
) -> SignalColumn | None:
    """Return the macro contact on a tip's electrode, if their names or their count tell which."""
    electrode = _electrode(tip)
    same_tips = [other for other in all_tips if _electrode(other) == electrode]
    same_macros = [macro for macro in macros if _electrode(macro) == electrode]
    if len(same_tips) == len(same_macros) == 1:
        return same_macros[0]
    is_lone_pair = len(all_tips) == len(macros) == 1
    return macros[0] if is_lone_pair and not (electrode and _electrode(macros[0])) else None


def _electrode(column: SignalColumn) -> str:
    """Return what is left of a name without the kind of contact: `lt101` of `LT1macro01`."""
    return _KIND_OF_CONTACT.sub("", column_name(column.label))
