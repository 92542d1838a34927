"""An estimate on its way out of the detector."""

from dataclasses import dataclass

from stnlive.protocol.estimate import Estimate
from stnlive.protocol.packing import SiteDraft, site_fields


@dataclass(frozen=True)
class EstimateDraft:
    """An estimate whose sites are not yet models, which the service has no need to make."""

    head: Estimate
    """All of the estimate but its sites."""
    sites: list[SiteDraft]

    def validated(self) -> Estimate:
        """Return the estimate with its sites as models."""
        return Estimate.model_validate(vars(self.head) | {"sites": map(site_fields, self.sites)})
