"""A state as the difference from the one that a page holds. `changes.js` puts it together again."""

from typing import Any

from stnlive.protocol.estimate import Estimate, SiteEstimate
from stnlive.protocol.published import TrajectoryState


def state_changes(state: TrajectoryState, held: TrajectoryState | None) -> object:
    """Return a state in which each site that the page holds has only the fields that changed.

    Such a site also has `was`, its position among the sites that the page holds of its track.
    """
    if held is None or len(held.estimates) != len(state.estimates):
        return state
    return vars(state) | {
        "estimates": list(map(_track_changes, state.estimates, held.estimates)),
        "as_shown": state.as_shown and state_changes(state.as_shown, held.as_shown),
    }


def _track_changes(track: Estimate, held: Estimate) -> dict[str, Any]:
    positions = {site.index: position for position, site in enumerate(held.sites)}
    sites: list[SiteEstimate | dict[str, Any]] = []
    for site in track.sites:
        position = positions.get(site.index)
        if position is None:
            sites.append(site)
            continue
        old = vars(held.sites[position])
        changed = {name: value for name, value in vars(site).items() if value != old[name]}
        changed["was"] = position
        sites.append(changed)
    return vars(track) | {"sites": sites}
