"""What a display may show between a site's `borders` and the whole state that follows them.

Words such as "at least 3 mm" need the depths and regions of the sites, which `borders` lacks. In an
ordinary step of a descent they follow from the last state. After anything else, a display waits.
"""

from stnlive.protocol.estimate import Estimate, Region, SiteEstimate, is_stn_possible, usable_sites
from stnlive.protocol.published import TrajectoryBorders, TrajectoryState


def state_ahead(held: TrajectoryState, borders: TrajectoryBorders) -> TrajectoryState | None:
    """Return the coming state as far as its borders tell it, or None if a display must wait.

    Its findings and its sites' regions are the new ones. The new site has no measures yet, and the
    other sites have their old ones.
    """
    if _circumstances(borders) != _circumstances(held):
        return None
    tracks = []
    for old, new in zip(held.estimates, borders.estimates, strict=True):
        track = _track_ahead(old, new) if borders.site_count == len(old.sites) + 1 else None
        if track is None:
            return None
        tracks.append(track)
    return held.model_copy(update={"estimates": tuple(tracks), "reversals": borders.reversals})


def _circumstances(message: TrajectoryState | TrajectoryBorders) -> object:
    """Return all that a new site leaves as it is. If any changes, the old sites may be wrong."""
    tracks = [
        (track.electrode, track.target, track.final, track.in_shadow, track.annotations)
        for track in message.estimates
    ]
    return message.case_id, message.descent, message.setup, tracks


def _track_ahead(old: Estimate, new: Estimate) -> Estimate | None:
    """Return a track's new findings with its sites, or None if they cannot be told."""
    if new.in_shadow:
        return None
    if is_stn_possible(new) and not is_stn_possible(old):
        # Only the sites say where a possible STN lies, so that caveat waits for them.
        if old.stn_entry_mm is not None:
            return None
        new = new.model_copy(update={"caveats": old.caveats})
    usable = usable_sites(old)
    added = sum(stretch.sites for stretch in new.stretches) - len(usable)
    if added == 0:
        sites = old.sites
    elif added == 1 and usable and new.stretches[-1].bottom_mm < old.sites[-1].depth_mm:
        # The last stretch ends at the deepest usable site.
        depth_mm = new.stretches[-1].bottom_mm
        sites = (*old.sites, _unmeasured_site(depth_mm, len(old.sites), usable[-1].region))
    else:
        return None
    return new.model_copy(update={"sites": tuple(_in_its_region(site, new) for site in sites)})


def _unmeasured_site(depth_mm: float, index: int, region_above: Region | None) -> SiteEstimate:
    return SiteEstimate(
        depth_mm=depth_mm,
        index=index,
        region=region_above,
        quality="good",
        flags=(),
        seconds=0.0,
        used_seconds=0.0,
        rms_uv=None,
        nrms=None,
        psi=None,
        envelope_db=None,
    )


def _in_its_region(site: SiteEstimate, track: Estimate) -> SiteEstimate:
    if site.region is None:
        return site
    region = _region_at(site.depth_mm, track)
    # No border says where the SNr is, so it stays where it was.
    is_still_snr = site.region == "snr" and (region == "after" or track.stn_entry_mm is None)
    if region == site.region or is_still_snr:
        return site
    return site.model_copy(update={"region": region})


def _region_at(depth_mm: float, track: Estimate) -> Region:
    tops: tuple[tuple[Region, float | None], ...] = (
        ("after", track.stn_exit_mm),
        ("vmnr", track.dlor_exit_mm),
        ("dlor", track.stn_entry_mm),
    )
    for region, top_mm in tops:
        if top_mm is not None and depth_mm <= top_mm:
            return region
    return "before"
