"""An estimate on its way out of the detector."""

from dataclasses import dataclass, replace

from stnlive.protocol.estimate import Caveat, Estimate
from stnlive.protocol.packing import SiteDraft, site_fields


@dataclass(frozen=True)
class EstimateDraft:
    """An estimate whose sites are not yet models, which the service has no need to make."""

    head: Estimate
    """The estimate with its deepest usable site alone, which is all that a suggestion looks at."""
    sites: list[SiteDraft]
    final_caveats: tuple[Caveat, ...]
    """The caveats that it gains if the trajectory ends here."""

    def updated(self, **fields: object) -> "EstimateDraft":
        """Return the draft with other values in its head."""
        return replace(self, head=self.head.model_copy(update=fields))

    def ended(self) -> "EstimateDraft":
        """Return the draft as the final one."""
        return self.updated(final=True, caveats=(*self.head.caveats, *self.final_caveats))

    def validated(self) -> Estimate:
        """Return the estimate with its sites as models."""
        return Estimate.model_validate(vars(self.head) | {"sites": map(site_fields, self.sites)})
