"""The sites of a state, as the detector sends them and the journal stores them.

A site's *facts*, such as its spectra, are what later sites cannot change. They get a number when
they first appear. From then on, that number stands for the site, beside a row of its few
values that depend on the rest of the track. The service builds each state that it publishes from
this form, so the journal gives back exactly what was shown.
"""

import secrets
from collections import defaultdict
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from stnlive.journal.numbers import PackedNumbers
from stnlive.protocol import codec
from stnlive.protocol.base import Message
from stnlive.protocol.estimate import Region
from stnlive.protocol.packing import SiteDraft, SiteFacts

_REGIONS: tuple[Region | None, ...] = (None, "before", "dlor", "vmnr", "after", "snr")
"""The regions by their stored code. A new one goes at the end."""
_REGION_CODES = {region: code for code, region in enumerate(_REGIONS)}
_COLUMNS = 8
_NO_PSI = (None, None, None)
_NO_PHI = (None, None)


class SiteTable(Message):
    """All the sites of one state. With the `borders` that went ahead, it makes that state."""

    TYPE: ClassVar[str] = "site_table"

    borders_crc: int
    """The CRC-32 of the map of those borders, as it is stored."""
    series: str
    """A random token for the numbering of facts, which begins again when the detector does."""
    start_number: int
    """The number of the first of `facts`."""
    facts: tuple[bytes, ...]
    """The facts of the new sites, each as the start of its site's packed map.

    Those of the site before are repeated, so that one damaged record costs no later state.
    """
    facts_numbers: PackedNumbers
    """The number of each site's facts, for each track in turn."""
    rows: PackedNumbers
    """The same sites' NRMS, region, psi, phi and probability."""
    depths_mm: PackedNumbers
    """The sites' depths in recorded order, from which damaged starts of sites are rebuilt."""


def rows_of(tracks: Sequence[Sequence[SiteDraft]]) -> PackedNumbers:
    """Return the `rows` of each track's present sites. None depends on a field potential."""
    rows = [
        (nrms, _REGION_CODES[region], *(psi or _NO_PSI), *(phi or _NO_PHI), probability)
        for sites in tracks
        for _, nrms, region, psi, phi, probability in sites
    ]
    return PackedNumbers.of(np.array(rows, float).reshape(-1, _COLUMNS))


class SiteTableMaker:
    """The maker of one series of tables."""

    def __init__(self) -> None:
        self._series = secrets.token_hex(4)
        self._numbers: dict[bytes, int] = {}
        self._newest_number = 0
        """The number of the first facts that were new in the last table that had any."""

    def table(
        self, tracks: Sequence[Sequence[SiteFacts]], rows: PackedNumbers, borders_crc: int
    ) -> SiteTable:
        """Return the table of each track's present sites, from their facts and their rows."""
        numbers = self._numbers
        known = len(numbers)
        used = [numbers.setdefault(f.packed, len(numbers)) for sites in tracks for f in sites]
        start_number = self._newest_number
        if len(numbers) > known:
            self._newest_number = known
        recorded = sorted((facts.fields["index"], facts.fields["depth_mm"]) for facts in tracks[0])
        return SiteTable(
            borders_crc=borders_crc,
            series=self._series,
            start_number=start_number,
            facts=tuple(numbers)[start_number:],
            facts_numbers=_column(used),
            rows=rows,
            depths_mm=_column([depth_mm for _, depth_mm in recorded]),
        )


def _column(values: Sequence[float]) -> PackedNumbers:
    return PackedNumbers.of(np.array(values, float).reshape(-1, 1))


class SiteTableReader:
    """A collector of the facts in tables, which turns a table's rows back into sites."""

    def __init__(self) -> None:
        self._facts: defaultdict[str, dict[int, bytes]] = defaultdict(dict)
        self._rows: PackedNumbers | None = None
        self._endings: list[bytes] = []
        """Each of those rows as the end of its site's packed map."""

    def add(self, table: SiteTable) -> None:
        """Take a table's facts."""
        known = self._facts[table.series]
        for number, facts in enumerate(table.facts, table.start_number):
            known.setdefault(number, facts)

    def prepare(self, rows: PackedNumbers) -> None:
        """Do most of the work of `packed_sites`, for a table that may be yet to come."""
        if rows != self._rows:
            self._endings = _packed_endings(rows)
            self._rows = rows

    def packed_sites(self, table: SiteTable) -> list[bytes]:
        """Return each row as a site's map. Raises `KeyError` if its facts were never added."""
        self.prepare(table.rows)
        known = self._facts[table.series]
        numbers = table.facts_numbers.table().ravel().astype(int).tolist()
        return [known[n] + ending for n, ending in zip(numbers, self._endings, strict=True)]


def _packed_endings(rows: PackedNumbers) -> list[bytes]:
    numbers = rows.table()
    cells = numbers.astype(object)
    cells[np.isnan(numbers)] = None
    return codec.map_endings(
        {
            "nrms": nrms,
            "region": _REGIONS[int(region)],
            "psi": None if psi_1 is None else (psi_1, psi_2, psi_3),
            "phi": None if phi_1 is None else (phi_1, phi_2),
            "stn_probability": in_stn,
        }
        for nrms, region, psi_1, psi_2, psi_3, phi_1, phi_2, in_stn in cells.tolist()
    )
