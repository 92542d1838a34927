"""What the JSON beside a BIDS table says of its columns: their `Levels` and their `Units`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stnlive.recordings.tables.table import column_name


@dataclass(frozen=True)
class Dictionary:
    """The descriptions of a table's columns, by the names that its rows have for them."""

    columns: Mapping[str, Any]

    @classmethod
    def of(
        cls, described: Mapping[str, Any], rename: Callable[[Sequence[str]], list[str]] = list
    ) -> "Dictionary":
        """Return the dictionary in a sidecar's object. `rename` is that of the table's headings."""
        names = rename([column_name(heading) for heading in described])
        return cls(dict(zip(names, described.values(), strict=True)))

    def unit(self, column: str) -> str:
        """Return a column's unit, or an empty string."""
        return str(self._field(column, "Units") or "")

    def meaning(self, column: str, text: str) -> str:
        """Return what a cell's code stands for, or an empty string if that is not stated."""
        levels = self._field(column, "Levels")
        for code, meaning in levels.items() if isinstance(levels, dict) else ():
            if plain_label(code) == plain_label(text):
                described = meaning.get("Description") if isinstance(meaning, dict) else meaning
                return described if isinstance(described, str) else ""
        return ""

    def _field(self, column: str, name: str) -> Any:
        described = self.columns.get(column)
        return described.get(name) if isinstance(described, dict) else None


def plain_label(text: str) -> str:
    """Return a label in a form that a spreadsheet leaves alone: `01` and `1.0` are both `1`."""
    label = text.strip().casefold()
    digits = label.removesuffix(".0").removesuffix(",0")
    return (digits.lstrip("0") or "0") if digits.isdecimal() else label
