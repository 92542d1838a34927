"""What is known of a published data set, which is found by its DOI."""

import re
import tomllib
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from stnlive.recordings.bids.folders import DESCRIPTION
from stnlive.recordings.bids.sidecars import read_json
from stnlive.recordings.options import DepthSign, DepthUnit, ReadOptions
from stnlive.recordings.tables.table import column_name


@dataclass(frozen=True, kw_only=True)
class PublishedSet:
    """One table of `published.toml`. With its defaults it stands for any other data set."""

    name: str = ""
    dois: tuple[str, ...] = ()
    credit: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    depth_unit: DepthUnit | None = None
    depth_sign: DepthSign | None = None
    depth_pattern: str = ""
    """The pattern of a depth that has more after it. Its one group is the depth."""
    has_descents: bool = True
    """Whether there are enough depths to tell one trajectory from another by."""
    rows_are_sorted: bool = False
    """Whether the rows' order is not that of recording, so that they are read from the top down."""
    task: str = ""
    """The one task whose runs are read."""
    has_scale: bool = True
    target_column: str = ""
    """The column of `participants.tsv` with each subject's target."""
    targets: tuple[str, ...] = ()
    """The possible targets of a subject for whom that column names none."""
    assumed: str = ""

    def completed(self, options: ReadOptions) -> tuple["PublishedSet", ReadOptions]:
        """Return this set's description and the options, with the set's defaults filled in.

        If the user names another depth column, the set's depth unit, sign and pattern are dropped.
        """
        depth_column = self.columns.get("depth", "")
        known = self
        if column_name(options.columns.get("depth", depth_column)) != column_name(depth_column):
            known = replace(self, depth_unit=None, depth_sign=None, depth_pattern="")
        return known, replace(
            options,
            columns=known.columns | options.columns,
            depth_unit=options.depth_unit or known.depth_unit,
            depth_sign=options.depth_sign or known.depth_sign,
        )


def published_set(root: Path | None) -> PublishedSet:
    """Return what is known of the data set in this folder."""
    stated = str(read_json(root / DESCRIPTION).get("DatasetDOI", "")) if root else ""
    for table in _tables():
        # A DOI may be written as a link, and may end in a version.
        if any(re.search(rf"{re.escape(doi)}(?!\w)", stated, re.I) for doi in table["dois"]):
            lists = {key: tuple(table.get(key, ())) for key in ("dois", "targets")}
            fields: dict[str, Any] = table | lists
            return PublishedSet(**fields)
    return PublishedSet()


@cache
def _tables() -> list[dict[str, Any]]:
    text = resources.files(__package__).joinpath("published.toml").read_text("utf-8")
    return list(tomllib.loads(text).values())
