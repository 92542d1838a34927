"""The files beside a BIDS run or table, or above it, that say how to read it."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from stnlive.recordings.bids.channels import Run, choose_channels
from stnlive.recordings.bids.dictionaries import plain_label
from stnlive.recordings.bids.folders import absolute, entities_of
from stnlive.recordings.errors import explain_errors, refusal, warn
from stnlive.recordings.formats.columns import SignalColumn
from stnlive.recordings.formats.signals import open_columns
from stnlive.recordings.segments import SampleRun, check_size, is_fast, is_same_rate
from stnlive.recordings.tables.table import LARGEST_BYTES, decode

_DURATION_ERROR_S = 0.01
"""How far a run's stated duration may be off, unless it is rounded to fewer decimals."""


class Sidecars:
    """The sidecars of one subject. As BIDS has it, those in higher folders apply to many runs."""

    def __init__(self, top: Path) -> None:
        self._top = absolute(top)
        self._listed: dict[tuple[Path, str], list[tuple[dict[str, str], Path]]] = {}

    def open_run(self, path: Path, has_scale: bool) -> Run:
        """Return a run's channels, with the names, rate, length and unit that its sidecars give."""
        columns = open_columns(path)
        settings: dict[str, Any] = {}
        duration_s = None
        for sidecar in self._applicable(path, "ieeg.json"):
            settings |= (stated := read_json(sidecar))
            # One duration for many runs can only be nominal.
            if _entities(sidecar) == _entities(path):
                duration_s = _number(stated.get("RecordingDuration"))
        columns = _with_rate(path, columns, _number(settings.get("SamplingFrequency")))
        if duration_s:
            columns = [_with_duration(path, column, duration_s) for column in columns]
        tables = self._applicable(path, "channels.tsv")
        return choose_channels(path, columns, tables[-1] if tables else None, has_scale)

    def description(self, table: Path) -> dict[str, Any]:
        """Return what the JSON files of a table, such as `scans.tsv`, say of its columns."""
        described: dict[str, Any] = {}
        for sidecar in self._applicable(table, f"{table.stem.rpartition('_')[2]}.json"):
            described |= read_json(sidecar)
        return described

    def _applicable(self, run: Path, ending: str) -> list[Path]:
        """Return the sidecars of one kind that apply to a file, the most general first."""
        entities = _entities(run).items()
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
            found = [(_entities(path), path) for path in paths]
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


def _entities(path: Path) -> dict[str, str]:
    """Return the entities in a file's name, with `run-01` the same as `run-1`."""
    entities = entities_of(path.name)
    return entities | {"run": plain_label(entities["run"])} if "run" in entities else entities


def _number(value: object) -> float | None:
    """Return a JSON value that is a number above zero, even in quotes. Otherwise None."""
    try:
        number = float(str(value))
    except ValueError:
        return None
    return number if 0 < number < 1e9 else None


def _with_rate(
    path: Path, columns: list[SignalColumn], stated_hz: float | None
) -> list[SignalColumn]:
    if not stated_hz:
        return columns
    columns = [column.at_rate(stated_hz) for column in columns]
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


def _with_duration(path: Path, column: SignalColumn, stated_s: float) -> SignalColumn:
    """Return a column that checks its length against the stated duration as it is loaded."""
    if column.of_device or not column.rate_hz:
        return column
    return replace(column, load=partial(_load_timed, path, column, stated_s))


def _load_timed(path: Path, column: SignalColumn, stated_s: float) -> list[SampleRun]:
    runs = column.load()
    stored_s = sum(len(run.samples) for run in runs) / (column.rate_hz or 1.0)
    # A duration that seems rounded gets the benefit of the doubt, unless channels are at stake.
    rounding_s = next((0.5 / 10**n for n in (0, 1) if round(stated_s, n) == stated_s), 0.0)
    error_s = _DURATION_ERROR_S + (0 if column.needs_whole_file else rounding_s)
    if stored_s >= stated_s - error_s or runs[-1].cut_short:
        return runs
    cause = f"is truncated: it holds {stored_s:.2f} s, and its RecordingDuration is {stated_s:g}"
    if column.needs_whole_file:
        raise refusal(path, f"{cause}. With no DataPoints, its channels cannot be told apart")
    warn(path, f"{cause}. What it still holds is read")
    return [*runs[:-1], replace(runs[-1], cut_short=True)]
