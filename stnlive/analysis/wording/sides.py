"""The wording of a trajectory's side, wherever a fact is shown or stored."""

from stnlive.protocol.annotation import Setup
from stnlive.protocol.names import is_side_disputed, named_side


def side_text(trajectory: str, setup: Setup | None) -> str:
    """Return `left side`, `right side` or `side not set`. A journal of 0.1.0 has no setup."""
    side = named_side(trajectory) if setup is None else setup.side
    return f"{side} side" if side else "side not set"


def side_and_name_text(trajectory: str, setup: Setup | None) -> str:
    """Return a trajectory by its side and its name, such as `left side (LT1)`."""
    doubt = ""
    if is_side_disputed(trajectory, setup):
        doubt = f", whose name says {named_side(trajectory)}"
    return f"{side_text(trajectory, setup)} ({trajectory}{doubt})"


def dispute_text(trajectory: str, setup: Setup | None) -> str | None:
    """Return the warning for a trajectory whose side contradicts its name, if it does."""
    if not is_side_disputed(trajectory, setup):
        return None
    side = side_text(trajectory, setup)
    return f"{trajectory} is set to the {side}, but its name says {named_side(trajectory)}."
