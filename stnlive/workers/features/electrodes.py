"""Several electrodes at one site."""

from collections.abc import Iterable

from stnlive.protocol.acquisition import Chunk, Electrode
from stnlive.workers.features.site import SiteAccumulator
from stnlive.workers.features.summary import SiteSummary


class ElectrodeAccumulators:
    """Summaries come by electrode id, in the order that the electrodes were given."""

    def __init__(self, electrodes: Iterable[Electrode], rate_hz: float, engine: str) -> None:
        self._sites = {electrode.id: SiteAccumulator(rate_hz, engine) for electrode in electrodes}

    def push(self, chunk: Chunk) -> None:
        """Rows of other electrodes are ignored: another worker has them."""
        rows = zip(chunk.electrodes, chunk.samples, chunk.uv_per_count, strict=True)
        for electrode_id, counts, uv_per_count in rows:
            if electrode_id in self._sites:
                self._sites[electrode_id].push(counts, uv_per_count, chunk.first_sample)

    def peek(self) -> dict[int, SiteSummary]:
        return {electrode_id: site.peek() for electrode_id, site in self._sites.items()}

    def finish(self, signal_lost: bool) -> dict[int, SiteSummary]:
        return {number: site.finish(signal_lost) for number, site in self._sites.items()}
