"""kymatio's own front ends, cut down to the filters that stnlive uses."""

import numpy as np

from stnlive.workers.scattering.paths import FIRST_ORDER_HZ, REFERENCE_RATE_HZ, SECOND_ORDER_HZ


def keep_our_filters(transform):
    """Trims a transform that was built with the J, Q and T of `bank`, and returns it."""
    transform.psi1_f = _among(transform.psi1_f, FIRST_ORDER_HZ)
    transform.psi2_f = _among(transform.psi2_f, SECOND_ORDER_HZ)
    return transform


def _among(filters, centres_hz):
    return [psi for psi in filters if np.isclose(psi["xi"] * REFERENCE_RATE_HZ, centres_hz).any()]
