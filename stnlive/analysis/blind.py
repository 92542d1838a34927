"""The filter that withholds every finding, from a blind rater and from a room in shadow.

It works on a message's plain fields. A new field stays hidden until it is listed here.
"""

import functools
from collections.abc import Collection, Iterable

from stnlive.detection.baseline import quiet_baseline
from stnlive.protocol.base import Model
from stnlive.protocol.codec import Fields
from stnlive.protocol.estimate import Estimate, SiteEstimate
from stnlive.protocol.packing import borders_of
from stnlive.protocol.published import Published, Reading, TrajectoryState

STATE_FIELDS = {
    *("version", "case_id", "descent", "trajectory", "interrupted", "software", "setup"),
    *("stated_macro_offset_mm", "purpose", "reading_at_target_mm"),
}
TRACK_FIELDS = {"trajectory", "electrode", "target", "unit", "final"}
SITE_FIELDS = {
    *("depth_mm", "index", "seconds", "used_seconds", "quality", "flags"),
    *("rms_uv", "rms_counts", "spike_rate_hz", "interval_cv", "envelope_db", "lfp"),
}
READING_FIELDS = {
    *("version", "case_id", "descent", "electrode", "index", "depth_mm"),
    *("seconds", "rms_uv", "flags", "trace"),
}


def blind_track(estimate: Estimate) -> Fields:
    """Return a track's fields for a blind rater: each site's measures, and no finding."""
    return _measures(estimate.model_dump())


def blind_state(state: Fields) -> Fields:
    """Return the fields of a `TrajectoryState` in shadow, which any released display can read."""
    tracks = []
    for track in state["estimates"]:
        measures = _measures(track)
        sites = [_blank(SiteEstimate) | site for site in measures["sites"]]
        allowed = measures | _only(track, ("method", "annotations"))
        tracks.append(
            _blank(Estimate) | allowed | {"sites": sites, "status": "collecting", "in_shadow": True}
        )
    return _blank(TrajectoryState) | _only(state, STATE_FIELDS) | {"estimates": tracks}


def blind_borders(borders: Fields) -> Fields:
    """Return the fields of a `TrajectoryBorders` in shadow."""
    return borders_of(blind_state(borders)) | _only(borders, ("site_count",))


def blind_reading(reading: Fields, baseline: float | None) -> Fields:
    """Return the fields of a `Reading` in shadow, given its track's `blind_baseline`."""
    nrms = _nrms(reading["rms_uv"], baseline)
    return _blank(Reading) | _only(reading, READING_FIELDS) | {"nrms": nrms}


def blind_baseline(sites: Iterable[Fields]) -> float | None:
    """Return the RMS of the quieter half of the sites. The usual one would betray the entry."""
    rms_values = list(filter(None, map(_rms, sites)))
    return quiet_baseline(rms_values) if rms_values else None


def _measures(track: Fields) -> Fields:
    baseline = blind_baseline(track["sites"])
    sites = [
        _only(site, SITE_FIELDS) | {"nrms": _nrms(_rms(site), baseline)} for site in track["sites"]
    ]
    return _only(track, TRACK_FIELDS) | {"sites": sites}


@functools.cache
def _blank(model: type[Model]) -> Fields:
    """Return a model's fields with nothing in them, since the service always sends every field."""
    fields = model.model_fields.items()
    return {
        name: None if field.is_required() else field.default
        for name, field in fields
        if name not in Published.model_fields
    }


def _only(fields: Fields, names: Collection[str]) -> Fields:
    return {name: value for name, value in fields.items() if name in names}


def _rms(site: Fields) -> float | None:
    rms: float | None = site["rms_uv"] or site["rms_counts"]
    return None if site["quality"] == "unusable" else rms


def _nrms(rms: float | None, baseline: float | None) -> float | None:
    return round(rms / baseline, 3) if rms and baseline else None
