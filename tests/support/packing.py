"""States that are packed as the service packs them."""

from stnlive.journal.site_table import SiteTableMaker, SiteTableReader, rows_of
from stnlive.protocol.packing import pack_state, pack_unstamped
from stnlive.protocol.published import TrajectoryBorders


def packed_state(tracks):
    """The map of a state, from each track's head and sites."""
    heads, sites = zip(*tracks, strict=True)
    borders = TrajectoryBorders(
        case_id="case", descent=1, trajectory="LT1", estimates=heads, site_count=len(sites[0])
    )
    facts = [[site.facts for site in track] for track in sites]
    table = SiteTableMaker().table(facts, rows_of(sites), borders_crc=0)
    reader = SiteTableReader()
    reader.add(table)
    return pack_state(pack_unstamped(borders), reader.packed_sites(table))
