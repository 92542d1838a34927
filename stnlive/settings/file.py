"""Reads the settings file, lets flags override it, and explains what is wrong with either."""

import codecs
import difflib
import logging
import re
import tomllib
from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import Any, cast

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.settings.calibration_file import check_calibration
from stnlive.settings.lenient import as_strict_toml
from stnlive.settings.methods import names_module
from stnlive.settings.targets import Target
from stnlive.settings.theatre import Settings

log = logging.getLogger(__name__)

Overrides = Mapping[str, Mapping[str, Any]]

MAX_BYTES = 1 << 20
_TOO_DEEP = "its lists or tables are nested too deeply"
_TABLES: dict[str, type[BaseModel]] = {
    name: cast(type[BaseModel], field.annotation) for name, field in Settings.model_fields.items()
} | {"targets": Target}
"""The model of each table. `[targets]` holds a table of its model for each target."""


def load(path: Path | list[Path] | None = None, overrides: Overrides | None = None) -> Settings:
    """Return the settings from one or more files.

    A later file overrides an earlier one. `overrides` has values by table and key, and overrides
    every file. A None in it is ignored.
    """
    paths = path if isinstance(path, list) else [path] if path else []
    flags = {
        name: {key: value for key, value in values.items() if value is not None}
        for name, values in (overrides or {}).items()
    }
    tables: dict[str, Any] = {}
    origins: dict[tuple[int | str, ...], Path | None] = {}
    for origin, layer in (*((file, _read(file)) for file in paths), (None, flags)):
        for name, values in layer.items():
            table = tables.setdefault(name, {})
            origins[name,] = origin or origins.get((name,))
            if not isinstance(values, dict):
                tables[name] = values
            elif isinstance(table, dict):
                table.update(values)
                origins |= {(name, key): origin for key in values}
    try:
        settings = Settings.model_validate(tables)
    except ValidationError as error:
        lines = []
        for problem in error.errors(include_url=False):
            origin = origins.get(problem["loc"][:2], origins.get(problem["loc"][:1]))
            lines.append(f"{origin}: {_explain(problem)}" if origin else _explain(problem))
        raise StnliveError("\n".join(lines)) from None
    if keys := next(_switches_for_numbers(tables, settings), None):
        setting = f"[{'.'.join(keys[:-1])}] {keys[-1]}"
        raise StnliveError(f"{origins.get(keys[:2])}: {setting}: true or false is not a number")
    if names_module(settings.service.method) and (origin := origins.get(("service", "method"))):
        raise StnliveError(
            f"{origin}: [service] method: a settings file cannot name a module to run. "
            "Give it as --method, or install the method and give its name"
        )
    return settings


def _switches_for_numbers(given: Any, parsed: Any) -> Iterator[tuple[str, ...]]:
    """Yield the keys of each `true` or `false` that pydantic has taken for a number."""
    if isinstance(given, bool) and type(parsed) in (int, float):
        yield ()
    elif isinstance(given, dict) and isinstance(parsed, BaseModel | dict):
        values = vars(parsed) if isinstance(parsed, BaseModel) else parsed
        for key, value in given.items():
            yield from ((key, *keys) for keys in _switches_for_numbers(value, values.get(key)))
    elif isinstance(given, list) and isinstance(parsed, list | tuple):
        for pair in zip(given, parsed, strict=False):
            yield from _switches_for_numbers(*pair)


def _read(path: Path) -> dict[str, Any]:
    text = as_strict_toml(read_text(path), lambda cause: log.warning("%s: %s", path, cause))
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise StnliveError(f"{path}: not valid TOML: {error}{_hint(text, str(error))}") from None
    except ValueError:
        raise StnliveError(f"{path}: holds a number of far too many digits") from None
    except RecursionError:
        raise StnliveError(f"{path}: {_TOO_DEEP}") from None
    _check_nesting(tables, path)
    check_calibration(path, text, tables)
    tables = {_spelled(name, _TABLES, tables): table for name, table in tables.items()}
    for name, model in _TABLES.items():
        if isinstance(table := tables.get(name), dict):
            table = tables[name] = _respelled(table, model)
        for key, field in model.model_fields.items():
            if isinstance(table, dict) and key in table and "Path" in str(field.annotation):
                table[key] = _anchor(table[key], path, f"[{name}] {key}")
    return tables


def _check_nesting(tables: dict[str, Any], path: Path) -> None:
    values: list[Any] = [tables]
    for _ in range(limits.MAX_NESTING):
        children = (value.values() if isinstance(value, dict) else value for value in values)
        values = [item for items in children for item in items if isinstance(item, dict | list)]
    if values:
        raise StnliveError(f"{path}: {_TOO_DEEP}")


def _respelled(table: dict[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """Return a table with its keys in the models' spelling, down to each target's table."""
    respelled = {}
    for key, value in table.items():
        is_target = model is Target and isinstance(value, dict)
        spelled = _spelled(key, model.model_fields, table)
        respelled[spelled] = _respelled(value, model) if is_target else value
    return respelled


def _spelled(name: str, known: Container[str], beside: Container[str]) -> str:
    """Return a key in the models' spelling: `Data-Dir` becomes `data_dir`.

    It is left as it is if that spelling is not `known`, or already stands `beside` it.
    """
    plain = plain_name(name)
    return plain if plain in known and plain not in beside else name


def plain_name(name: str) -> str:
    """Return a table's or key's name in lower case, with underscores."""
    return re.sub("[ -]", "_", name.strip().lower())


def read_text(path: Path) -> str:
    """Return a settings file's text, with plain line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise StnliveError(f"{path}: cannot read the settings: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise StnliveError(f"{path}: too large to be a settings file")
    # Notepad and PowerShell mark their files, and may write UTF-16.
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        log.warning("%s: is not UTF-8, and is read as Windows-1252", path)
        text = data.decode("cp1252", "replace")
    if "\0" in text:
        raise StnliveError(f"{path}: is not UTF-8 text; save the file as UTF-8")
    return re.sub(r"\r+\n?", "\n", text)


def _hint(text: str, error: str) -> str:
    number = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if "\\" in line:
        return ". Put a Windows path in single quotes"
    if re.search("[“”‘’]", line):
        return ". Use straight quotes, not curly ones"
    if re.search(r"[^\S \t]", line):
        return ". The line holds a special space, as pasted text may: type it again"
    if re.search(r"=\s*\d+,\d", line):
        return ". Write decimals with a point"
    if re.search(r"=\s*[^\s\"'\[{]", line):
        return ". Text needs quotes around it, and numbers take no unit"
    return ""


def _anchor(value: Any, file: Path, setting: str) -> Any:
    """Return a path as counted from the settings file, wherever the command is run."""
    if isinstance(value, list):
        return [_anchor(item, file, setting) for item in value]
    if not isinstance(value, str):
        return value
    if not value.strip():
        raise StnliveError(f"{file}: {setting}: the path is empty")
    if not value.isprintable():
        # "C:\temp" is valid TOML, and holds a tab.
        raise StnliveError(
            f"{file}: {setting}: {value!r} holds a control character. "
            "Put a Windows path in single quotes"
        )
    try:
        return file.absolute().parent / Path(value).expanduser()
    except RuntimeError:
        raise StnliveError(f"{file}: {setting}: {value!r} names no user's home folder") from None


def _explain(problem: ErrorDetails) -> str:
    """Return one of pydantic's errors as a sentence that names the table and the key."""
    table, *rest = (str(part) for part in problem["loc"])
    if table == "targets" and rest:
        table = f"{table}.{rest.pop(0)}"
    if problem["type"] == "extra_forbidden":
        if rest[1:]:
            return f"[{table}] {rest[0]}: there is no key {rest[-1]!r}"
        if rest:
            return f"[{table}] has no key {rest[0]!r}. {_suggest_key(rest[0], table)}"
        if isinstance(problem["input"], dict):
            return f"there is no table {table!r}. {_suggest_table(table)}"
        return f"the key {table!r} stands outside any table. {_suggest_key(table, None)}"
    cause = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "model_type":
        cause = "should be a table"
    elif problem["type"] == "tuple_type":
        cause = "should be a list, in square brackets"
    if rest[2:] and not rest[2].isdecimal():
        cause = f"{rest[2]}: {cause}"
    return f"[{table}] {rest[0]}: {cause}" if rest else f"[{table}]: {cause}"


def _suggest_table(name: str) -> str:
    close = difflib.get_close_matches(name.lower(), _TABLES, n=1)
    return f"Did you mean [{close[0]}]?" if close else f"The tables are {', '.join(_TABLES)}."


def _suggest_key(key: str, table: str | None) -> str:
    homes = {k: name for name, model in _TABLES.items() for k in model.model_fields}
    table_keys = list(_TABLES[table.split(".")[0]].model_fields) if table else []
    # An exact name in another table beats a near one in this.
    for candidates, cutoff in (
        (table_keys, 1.0),
        (list(homes), 1.0),
        (table_keys, 0.6),
        (list(homes), 0.7),
    ):
        for close in difflib.get_close_matches(key.lower(), candidates, n=1, cutoff=cutoff):
            elsewhere = "" if close in table_keys else f" under [{homes[close]}]"
            return f"Did you mean {close!r}{elsewhere}?"
    return (
        f"Its keys are {', '.join(table_keys)}."
        if table_keys
        else f"The tables are {', '.join(_TABLES)}."
    )
