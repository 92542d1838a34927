"""The fields of a track that a blind rater is sent: each site's measures, and no finding."""

from typing import Any

from stnlive.detection.log_rms import quiet_baseline
from stnlive.protocol.estimate import Estimate, SiteEstimate

TRACK_FIELDS = {"trajectory", "electrode", "target", "unit", "final"}
SITE_FIELDS = {
    *("depth_mm", "index", "seconds", "used_seconds", "quality", "flags"),
    *("rms_uv", "rms_counts", "spike_rate_hz", "interval_cv", "envelope_db", "lfp"),
}
"""The fields that a blind rater may see. A new field stays hidden until it is listed here."""


def blind_track(estimate: Estimate) -> dict[str, Any]:
    """Return a track's fields for a blind rater.

    NRMS is relative to the quieter half of the sites, since the usual baseline would betray the
    detected entry.
    """
    rms_values = list(filter(None, map(_rms, estimate.sites)))
    baseline = quiet_baseline(rms_values) if rms_values else 1.0
    sites = []
    for site in estimate.sites:
        rms = _rms(site)
        nrms = rms and round(rms / baseline, 3)
        sites.append(site.model_dump(include=SITE_FIELDS) | {"nrms": nrms})
    return estimate.model_dump(include=TRACK_FIELDS) | {"sites": sites}


def _rms(site: SiteEstimate) -> float | None:
    return None if site.quality == "unusable" else site.rms_uv or site.rms_counts
