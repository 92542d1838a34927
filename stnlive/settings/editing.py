"""Changes some keys of a settings file, and leaves the rest as its user wrote it."""

import codecs
import tomllib
from collections.abc import Mapping, MutableMapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from stnlive.core.errors import StnliveError
from stnlive.core.files import write_atomically
from stnlive.settings.calibration_file import is_calibration
from stnlive.settings.file import Overrides, plain_name, read_text
from stnlive.settings.lenient import as_strict_toml

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def file_to_edit(paths: Sequence[Path]) -> Path | None:
    """Return the file whose keys override all others', leaving calibrations aside."""
    own = [path for path in paths if not (path.exists() and is_calibration(read_text(path)))]
    return own[-1] if own else None


def edit(path: Path, changes: Overrides) -> None:
    """Write these values, by table and key, into a file that need not exist. None removes a key.

    Comments, other keys, their order, the line ends and a byte-order mark all stay.
    """
    try:
        before = path.read_bytes() if path.exists() else b""
        text = as_strict_toml(read_text(path), lambda _: None) if before else ""
        edited = _edited(text, changes)
        if edited is None:
            raise StnliveError(f"{path}: its layout cannot be kept. Change the file by hand")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, _encoded_like(edited, before))
    except OSError as error:
        raise StnliveError(f"{path}: cannot be written: {error.strerror}") from None


def _edited(text: str, changes: Overrides) -> str | None:
    """Return the changed text, or None unless it reads back as it was meant."""
    try:
        document = tomlkit.parse(text)
        meant = tomllib.loads(text)
        for tables in (document, meant):
            _apply(tables, changes)
        edited = tomlkit.dumps(document)
        return edited if tomllib.loads(edited) == tomlkit.item(meant).unwrap() else None
    except (TOMLKitError, ValueError, TypeError):
        return None


def _apply(tables: MutableMapping[str, Any], changes: Overrides) -> None:
    for name, values in changes.items():
        for key, value in values.items():
            table_name = _as_written(name, tables)
            if value is None:
                table = tables.get(table_name, {})
                table.pop(_as_written(key, table), None)
                continue
            if table_name not in tables:
                tables[table_name] = {}
            _put(tables[table_name], _as_written(key, tables[table_name]), value)


def _put(table: MutableMapping[str, Any], key: str, value: Any) -> None:
    if not isinstance(value, Mapping):
        if table.get(key) != value:
            table[key] = value
        return
    if key not in table:
        table[key] = tomlkit.inline_table()
    # Entry by entry, so that a table of its own keeps its comments.
    for gone in set(table[key]) - set(value):
        del table[key][gone]
    for entry, item in value.items():
        _put(table[key], entry, item)


def _as_written(name: str, table: Mapping[str, Any]) -> str:
    """Return a key as the file spells it, such as `Target-MM`."""
    return next((written for written in table if plain_name(written) == name), name)


def _encoded_like(text: str, before: bytes) -> bytes:
    mark = next((mark for mark in _MARKS if before.startswith(mark)), b"")
    lines = text.replace("\n", "\r\n") if b"\r" in before else text
    return mark + lines.encode(_MARKS.get(mark, "utf-8"))
