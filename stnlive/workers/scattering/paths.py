"""The scattering paths that exist, and their order in a frame."""

REFERENCE_RATE_HZ = 44_000.0
FIRST_ORDER_HZ = tuple(3850.0 / 2 ** (k / 2) for k in range(8))
"""The centres of the first-order wavelets, in Hz.

They are half octaves down to 340 Hz: the part of the spike band that 12 kHz input still holds.
"""
SECOND_ORDER_HZ = tuple(240.625 / 2**k for k in range(7))
"""The centres of the second-order wavelets, in Hz.

They are octaves down to 3.8 Hz, so that tremor and beta in the envelope are both reached.
"""

PATHS: tuple[tuple[int, int | None], ...] = (
    *((first, None) for first in range(len(FIRST_ORDER_HZ))),
    *(
        (first, second)
        for first in range(len(FIRST_ORDER_HZ))
        for second in range(len(SECOND_ORDER_HZ))
        # As in kymatio: the two lowest bands are too narrow to carry the fastest modulation.
        if not (first >= 6 and second == 0)
    ),
)
"""The paths, as indices into the two tuples above. None marks order 1."""
