"""The device's clock, whose 32 bits wrap round after 27 hours."""

CLOCK_PERIOD = 2**32


def unwrap(stamp: int, near: int) -> int:
    """Return the tick closest to `near` at which the clock reads `stamp`."""
    return near + (stamp - near + CLOCK_PERIOD // 2) % CLOCK_PERIOD - CLOCK_PERIOD // 2
