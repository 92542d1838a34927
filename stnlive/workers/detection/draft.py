"""An estimate on its way out. What later sites cannot change in a site is packed only once."""

from dataclasses import dataclass, replace
from functools import cached_property

import msgpack

from stnlive.protocol import codec
from stnlive.protocol.estimate import Caveat, Estimate, Region, SiteEstimate

Fields = dict[str, object]
_CHANGING = ("nrms", "region", "psi")


@dataclass(frozen=True)
class SiteFacts:
    """The fields of a `SiteEstimate` that stay as they are. Those left out are None."""

    given: Fields

    @cached_property
    def fields(self) -> Fields:
        """All but `nrms`, `region` and `psi`."""
        return {n: self.given.get(n) for n in SiteEstimate.model_fields if n not in _CHANGING}

    @cached_property
    def packed(self) -> bytes:
        """The start of the site's map. A packed map of the other three follows, less its head."""
        return codec.open_map(self.fields, len(_CHANGING))


SiteDraft = tuple[SiteFacts, float | None, Region | None, list[float] | None]
"""A site's facts, and its present `nrms`, `region` and `psi`."""


def site_fields(site: SiteDraft) -> Fields:
    """Return all the fields of a `SiteEstimate`."""
    return site[0].fields | dict(zip(_CHANGING, site[1:], strict=True))


@dataclass(frozen=True)
class EstimateDraft:
    """An estimate whose sites are not yet models, which the service has no need to make."""

    head: Estimate
    """With the deepest usable site alone, which is all that a suggestion looks at."""
    sites: list[SiteDraft]
    final_caveats: tuple[Caveat, ...]
    """Those that it gains if the trajectory ends here."""

    def updated(self, **fields: object) -> "EstimateDraft":
        """Return the draft with other values in its head."""
        return replace(self, head=self.head.model_copy(update=fields))

    def ended(self) -> "EstimateDraft":
        """Return the draft as the final one."""
        return self.updated(final=True, caveats=(*self.head.caveats, *self.final_caveats))

    def validated(self) -> Estimate:
        """Return the estimate with its sites as models."""
        return Estimate.model_validate(vars(self.head) | {"sites": map(site_fields, self.sites)})

    def packed_sites(self) -> list[bytes]:
        """Return each site's map as it is published."""
        pack = msgpack.Packer().pack
        return [
            facts.packed + pack({"nrms": nrms, "region": region, "psi": psi})[1:]
            for facts, nrms, region, psi in self.sites
        ]

    def packed(self, packed_sites: list[bytes]) -> bytes:
        """Return the estimate's map as it is published."""
        return codec.pack_with_list(vars(self.head), "sites", packed_sites)
