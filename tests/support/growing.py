"""The states of one descent, site by site, from the real detector on summaries made to order."""

import functools

from tests.support import shown
from tests.support.tracks import UNUSABLE, layered, track_of

DEPTHS_MM = [8 - 0.5 * step for step in range(27)]


@functools.cache
def growing_states():
    """Central crosses the STN into the SNr, and has one unusable site. Lateral finds nothing."""
    crossing = layered((4, "dlor"), (2, "vmnr"), (-1, "white"), (-3, "snr"), depths_mm=DEPTHS_MM)
    crossing[13] = crossing[13][0], UNUSABLE
    central, lateral = track_of([]), track_of([])
    states = []
    for first, second in zip(crossing, layered(depths_mm=DEPTHS_MM), strict=True):
        central.add(*first)
        lateral.add(*second)
        beside = lateral.estimate(final=False).model_copy(update={"electrode": "Lateral"})
        states.append(shown.state(central.estimate(final=False), beside))
    return states


def first_step_with(border):
    """The states before and after Central first shows a border, such as `stn_exit_mm`."""
    states = growing_states()
    at = next(i for i, s in enumerate(states) if getattr(s.estimates[0], border) is not None)
    return states[at - 1], states[at]
