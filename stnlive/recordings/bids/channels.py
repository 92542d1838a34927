"""Which of a BIDS run's channels are microelectrodes, and why each of the others is not."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from stnlive.recordings.errors import refusal
from stnlive.recordings.formats import contacts
from stnlive.recordings.formats.columns import SignalColumn, microelectrodes, uv_per
from stnlive.recordings.manifests.grouping import name_key
from stnlive.recordings.tables.table import Row, read_table

BAD = "it is marked bad"
_ELECTRODE_TYPES = ("dbs", "seeg")
_VAGUE_TYPES = ("", "n/a", "misc", "other", "ecog")
"""The channel types that are read only if a run has no channel of a microelectrode's type."""
_NAMED_AS_TIP = re.compile(r"mi[ck]ro|tip", re.IGNORECASE)
_DESCRIBED_AS_MACRO = re.compile(r"\W*(?:the |an? )?ma[ck]ro(?!\W*(?:mi[ck]ro|ref))", re.IGNORECASE)
"""The pattern of a macro contact's description. A tip's may name one too, as its reference."""


@dataclass(frozen=True)
class Run:
    """The channels of one run that can be a microelectrode's."""

    columns: list[SignalColumn]
    bad: frozenset[int]
    """The numbers of the columns that are marked bad."""
    left_out: dict[str, str]
    """The reason for each channel that is not among `columns`, by its name."""


def choose_channels(
    path: Path, columns: Sequence[SignalColumn], table: Path | None, has_scale: bool
) -> Run:
    """Return a run's microelectrodes, each with its macro contact, by its `channels.tsv`."""
    rows = read_table(table, "a table of channels", [["name"]]) if table else []
    described = _described(rows, path, columns)
    named = [_with_row(c, described.get(c.number), has_scale) for c in columns if not c.is_clock]
    named = _with_distinct_names(named)
    bad = frozenset(n for n, row in described.items() if _is_bad(row))
    macros = [column for column in named if _is_macro(column, described.get(column.number))]
    reasons = _reasons(named, macros, described)
    tips = [column for column in named if column.number not in reasons]
    if not tips:
        each = (f"{channel_name(column)}: {reasons[column.number]}" for column in named[:8])
        raise refusal(path, f"has no microelectrode of the type DBS or SEEG ({'; '.join(each)})")
    reasons |= {macro.number: BAD for macro in macros if macro.number in bad}
    paired = []
    for tip in tips:
        macro = contacts.macro_of(tip, tips, macros)
        is_scaled_alike = macro and (macro.uv_per_unit is None) == (tip.uv_per_unit is None)
        if macro and is_scaled_alike and bad.isdisjoint((macro.number, tip.number)):
            del reasons[macro.number]
            tip = replace(tip, macro=macro)
        paired.append(tip)
    left_out = {channel_name(c): reasons[c.number] for c in named if c.number in reasons}
    absent = (row for row in rows if row not in described.values())
    left_out |= {row.text("name"): "the signal file lacks it" for row in absent}
    return Run(paired, bad, left_out)


def channel_name(column: SignalColumn) -> str:
    """Return a channel's label, or its number if it has none."""
    return column.label or f"Channel {column.number}"


def _described(rows: Sequence[Row], run: Path, columns: Sequence[SignalColumn]) -> dict[int, Row]:
    """Return each channel's row of `channels.tsv`, by number.

    Rows match by order where no name does, and among those of one name.
    """
    unmatched = list(rows)
    matched = {}
    for column in columns:
        alike = (row for row in unmatched if name_key(row.text("name")) == name_key(column.label))
        if row := next(alike, None):
            matched[column.number] = row
            unmatched.remove(row)
    # A table may have numbered the channels that share a name in the file, as MNE does.
    labels = Counter(column.label.casefold() for column in columns)
    rest = [column for column in columns if column.number not in matched]
    are_twins = all(labels[column.label.casefold()] > 1 for column in rest)
    if len(rest) == len(unmatched) and (are_twins or not matched):
        return matched | {column.number: row for column, row in zip(rest, unmatched, strict=True)}
    for row in unmatched if rest else ():
        # It may be one of the channels that no row matches, under another spelling.
        if _is_bad(row):
            name = row.text("name")
            raise row.refusal(f"marks {name!r} as bad, but {run.name} has no such channel")
    return matched


def _is_bad(row: Row) -> bool:
    return name_key(row.text("status")) == "bad"


def _with_row(column: SignalColumn, row: Row | None, has_scale: bool) -> SignalColumn:
    uv_per_unit = column.uv_per_unit
    if row and row.text("units"):
        stated_uv = uv_per(row.text("units"))
        # Some writers list volts for any file, so a file's own voltage is kept.
        uv_per_unit = stated_uv and (uv_per_unit or stated_uv)
    label = row.text("name") if row else column.label
    return replace(column, label=label, uv_per_unit=uv_per_unit if has_scale else None)


def _with_distinct_names(columns: Sequence[SignalColumn]) -> list[SignalColumn]:
    """Return the columns with their numbers added to any name that several have."""
    counts = Counter(column.label.casefold() for column in columns if column.label)
    return [
        replace(c, label=f"{c.label} ({c.number})") if counts[c.label.casefold()] > 1 else c
        for c in columns
    ]


def _is_macro(column: SignalColumn, row: Row | None) -> bool:
    """Return whether a channel's name or type says `macro`, or its description opens with that."""
    if contacts.is_macro(column.label) or (row and contacts.is_macro(row.text("type"))):
        return True
    is_described = row is not None and _DESCRIBED_AS_MACRO.match(row.text("description"))
    return bool(is_described) and not _NAMED_AS_TIP.search(column.label)


def _reasons(
    columns: Sequence[SignalColumn], macros: Sequence[SignalColumn], described: dict[int, Row]
) -> dict[int, str]:
    """Return why each channel that is no microelectrode is not, by its number."""
    reasons = {macro.number: "it is a macro contact" for macro in macros}
    types = {number: name_key(row.text("type")) for number, row in described.items()}
    rest = [column for column in columns if column.number not in reasons]
    fast = microelectrodes(rest)
    has_plain_name = not all(contacts.other_contact(column.label) for column in fast)
    for column in rest:
        if column not in fast:
            reasons[column.number] = f"it is sampled at only {column.rate_hz:g} Hz"
        elif has_plain_name and (kind := contacts.other_contact(column.label)):
            reasons[column.number] = f"its name says that it is {kind}"
    rest = [column for column in rest if column.number not in reasons]
    has_electrode_type = any(types.get(column.number) in _ELECTRODE_TYPES for column in rest)
    for column in rest:
        kind = types.get(column.number, "")
        if kind not in (_ELECTRODE_TYPES if has_electrode_type else _VAGUE_TYPES):
            stated = kind.upper() or "not stated"
            reasons[column.number] = f"its type is {stated}, and not DBS or SEEG"
    return reasons
