"""The files beside a BIDS run, or above it, that say which channels to read and how."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from stnlive.recordings.bids.folders import absolute, entities_of
from stnlive.recordings.errors import explain_errors, refusal
from stnlive.recordings.formats.columns import SignalColumn, microelectrodes, uv_per
from stnlive.recordings.formats.signals import open_columns
from stnlive.recordings.segments import check_size, is_fast, is_same_rate
from stnlive.recordings.tables.table import LARGEST_BYTES, Row, decode, read_table

_ELECTRODE_TYPES = ("dbs", "seeg")
_VAGUE_TYPES = ("", "n/a", "misc", "other", "ecog")
"""The channel types that are read only if a run has no channel of a microelectrode's type."""


@dataclass(frozen=True)
class Run:
    """The channels of one run that can be a microelectrode's."""

    columns: list[SignalColumn]
    bad: frozenset[int]
    """The numbers of the columns that are marked bad."""


class Sidecars:
    """The sidecars of one subject. As BIDS has it, those in higher folders apply to many runs."""

    def __init__(self, top: Path) -> None:
        self._top = absolute(top)
        self._listed: dict[tuple[Path, str], list[tuple[dict[str, str], Path]]] = {}

    def open_run(self, path: Path, has_scale: bool) -> Run:
        """Return a run's channels, with the names, rate and unit that its sidecars give."""
        columns = open_columns(path)
        settings: dict[str, Any] = {}
        for sidecar in self._applicable(path, "ieeg.json"):
            settings |= read_json(sidecar)
        columns = _with_rate(path, columns, settings.get("SamplingFrequency"))
        described: dict[int, Row] = {}
        for table in self._applicable(path, "channels.tsv")[-1:]:
            described = _described(table, path, columns)
        columns = [_with_row(column, described.get(column.number)) for column in columns]
        if not has_scale:
            columns = [replace(column, uv_per_unit=None) for column in columns]
        bad = (n for n, row in described.items() if row.text("status").casefold() == "bad")
        return Run(_of_electrodes(path, microelectrodes(columns), described), frozenset(bad))

    def _applicable(self, run: Path, ending: str) -> list[Path]:
        """Return the sidecars of one kind that apply to a run, the most general first."""
        entities = entities_of(run.name).items()
        folders = [folder for folder in absolute(run).parents if folder.is_relative_to(self._top)]
        return [
            path
            for folder in reversed(folders)
            for required, path in self._in(folder, ending)
            if required.items() <= entities
        ]

    def _in(self, folder: Path, ending: str) -> list[tuple[dict[str, str], Path]]:
        if (folder, ending) not in self._listed:
            paths = (path for path in folder.glob(f"*{ending}") if not path.name.startswith("."))
            found = [(entities_of(path.name), path) for path in paths]
            self._listed[folder, ending] = sorted(found, key=lambda pair: len(pair[0]))
        return self._listed[folder, ending]


def read_json(path: Path) -> dict[str, Any]:
    """Return the object in a JSON file."""
    with explain_errors(path, "JSON"):
        check_size(path, LARGEST_BYTES)
        found = json.loads(decode(path.read_bytes())[0])
        if not isinstance(found, dict):
            raise refusal(path, "must hold one JSON object")
    return found


def _with_rate(path: Path, columns: list[SignalColumn], stated_hz: object) -> list[SignalColumn]:
    if not isinstance(stated_hz, int | float) or not 0 < stated_hz < 1e9:
        return columns
    file_rates_hz = [column.rate_hz for column in columns if column.rate_hz]
    if (
        file_rates_hz
        and is_fast(stated_hz)
        and not any(is_same_rate(hz, stated_hz) for hz in file_rates_hz)
    ):
        raise refusal(
            path, f"is sampled at {max(file_rates_hz):g} Hz, and its sidecar says {stated_hz:g}"
        )
    return [replace(column, rate_hz=column.rate_hz or stated_hz) for column in columns]


def _described(table: Path, run: Path, columns: list[SignalColumn]) -> dict[int, Row]:
    """Return each channel's row of `channels.tsv`, by number. Unlabelled ones match by order."""
    rows = read_table(table, "a table of channels", [["name"]])
    named = {row.text("name").casefold(): row for row in rows}
    matched = {c.number: named[c.label.casefold()] for c in columns if c.label.casefold() in named}
    if not matched and len(rows) == len(columns):
        return {column.number: row for column, row in zip(columns, rows, strict=True)}
    if len(matched) < len(columns):
        found = {row.line for row in matched.values()}
        for row in rows:
            # It may be one of the channels that no row matches, under another spelling.
            if row.text("status").casefold() == "bad" and row.line not in found:
                name = row.text("name")
                raise row.refusal(f"marks {name!r} as bad, but {run.name} has no such channel")
    return matched


def _with_row(column: SignalColumn, row: Row | None) -> SignalColumn:
    if row is None:
        return column
    uv_per_unit = column.uv_per_unit
    if row.text("units"):
        stated_uv = uv_per(row.text("units"))
        # Some writers list volts for any file, so a file's own voltage is kept.
        uv_per_unit = stated_uv and (uv_per_unit or stated_uv)
    return replace(column, label=row.text("name"), uv_per_unit=uv_per_unit)


def _of_electrodes(
    path: Path, columns: list[SignalColumn], described: dict[int, Row]
) -> list[SignalColumn]:
    types = {number: row.text("type").casefold() for number, row in described.items()}
    for wanted in (_ELECTRODE_TYPES, _VAGUE_TYPES):
        found = [column for column in columns if types.get(column.number, "") in wanted]
        if found:
            return found
    listed = ", ".join(sorted(set(types.values()))).upper()
    raise refusal(path, f"has no channel of the type DBS or SEEG, only {listed}")
