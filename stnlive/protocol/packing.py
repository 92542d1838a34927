"""Packs published messages before their stamp is known, and joins states from packed parts.

The stamp is the fields that the streamer fills in as it publishes, such as `seq`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from stnlive.protocol import codec
from stnlive.protocol.estimate import Region, SiteEstimate
from stnlive.protocol.published import Published, TrajectoryBorders

BORDERS = TrajectoryBorders.TYPE.encode()
_STAMP = tuple(Published.model_fields)
RELATIVE_FIELDS = ("nrms", "region", "psi", "phi", "stn_probability")
"""The fields of a site that any later site may change."""


def pack_unstamped(message: Published) -> bytes:
    """Return a message's map without the fields that the streamer fills in as it publishes."""
    return codec.pack_without(message, *_STAMP)


@dataclass(frozen=True)
class SiteFacts:
    """The fields of a `SiteEstimate` that later sites cannot change. Those not given are None."""

    given: codec.Fields

    @cached_property
    def fields(self) -> codec.Fields:
        """The site's fields, except those that later sites may change."""
        names = (name for name in SiteEstimate.model_fields if name not in RELATIVE_FIELDS)
        return {name: self.given.get(name) for name in names} | {"lfp": self.given.get("lfp", ())}

    @cached_property
    def packed(self) -> bytes:
        """The start of the site's map, which is left open for the other fields."""
        return codec.open_map(self.fields, len(RELATIVE_FIELDS))


class SiteDraft(NamedTuple):
    """A site's facts, and the present value of its other fields. A state has hundreds of them."""

    facts: SiteFacts
    nrms: float | None = None
    region: Region | None = None
    psi: list[float] | None = None
    phi: list[float] | None = None
    stn_probability: float | None = None


def site_fields(site: SiteDraft) -> codec.Fields:
    """Return all the fields of a `SiteEstimate`."""
    return site.facts.fields | dict(zip(RELATIVE_FIELDS, site[1:], strict=True))


def borders_of(state: codec.Fields) -> codec.Fields:
    """Return the fields of the `TrajectoryBorders` that goes ahead of a state with these fields."""
    tracks = state["estimates"]
    common = {name: value for name, value in state.items() if name != "as_shown"}
    return common | {
        "estimates": [track | {"sites": ()} for track in tracks],
        "site_count": len(tracks[0]["sites"]) if tracks else 0,
    }


def pack_state(borders: bytes, sites: Sequence[bytes]) -> bytes:
    """Return a packed `TrajectoryState`, from its packed borders and each track's sites in turn."""
    fields = codec.unpack([BORDERS, borders])
    count = fields.pop("site_count")
    estimates = [
        codec.pack_with_list(track, "sites", sites[order * count : (order + 1) * count])
        for order, track in enumerate(fields["estimates"])
    ]
    return codec.pack_with_list(fields | {"as_shown": None}, "estimates", estimates)
