"""The wording of a correction of depths, whose reading at target was wrong."""

from collections.abc import Sequence

from stnlive.analysis.wording import signed_mm
from stnlive.protocol.annotation import Setup, shift_of


def shift_text(shift_mm: float) -> str:
    """Return a shift in words, such as `2 mm deeper`."""
    return f"{abs(shift_mm):g} mm {'higher' if shift_mm > 0 else 'deeper'}"


def example_text(recorded_mm: float, old_shift_mm: float, new_shift_mm: float) -> str:
    """Return what a correction does to one depth, such as `+3.00 becomes +1.00 mm`."""
    old, new = (signed_mm(recorded_mm + shift_mm) for shift_mm in (old_shift_mm, new_shift_mm))
    return f"{old} becomes {new} mm"


def correction_text(setup: Setup | None) -> str:
    """Return a report's sentences on a trajectory's corrected depths, if they were corrected."""
    shift_mm = shift_of(setup)
    if not shift_mm:
        return ""
    return (
        "The depths were corrected, since the reading at target was wrong. Every site, border, "
        f"annotation and lead is given {shift_text(shift_mm)} than it was recorded: "
        f"{example_text(0.0, 0.0, shift_mm)}. The journal keeps both."
    )


def uncorrected_texts(trajectories: Sequence[tuple[str, Setup | None, float | None]]) -> list[str]:
    """Return a warning for each trajectory that may share another's wrong reading at target.

    Each is given by its name, its setup and the reading that it was recorded with.
    """
    texts = []
    for name, setup, reading_mm in trajectories:
        is_settled = setup is not None and setup.depth_shift_mm is not None
        wrong = [(other, s) for other, s, mm in trajectories if mm == reading_mm and shift_of(s)]
        if wrong and not is_settled:
            other, other_setup = wrong[-1]
            texts.append(
                f"the depths of {name} are not corrected, although those of {other} were moved "
                f"{shift_text(shift_of(other_setup))}"
            )
    return texts
