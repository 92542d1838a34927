"""The words for an STN that was shown, and then withdrawn or moved."""

from collections.abc import Iterable

from stnlive.analysis.wording import caveat_texts, signed_mm
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.reversal import Reversal, extent_of


def reversal_word(reversal: Reversal) -> str:
    """Return what became of the STN, in two words."""
    return "STN withdrawn" if reversal.now is None else "STN moved"


def reversal_text(reversal: Reversal) -> str:
    """Return a reversal as a sentence, with the depth at which it happened."""
    was = reversal.was
    span = f"from {signed_mm(was.top_mm)} to {signed_mm(was.bottom_mm)} mm"
    open_end = "" if was.has_exit else " or deeper"
    where = f"at {signed_mm(reversal.deepest_mm)} mm"
    return f"{reversal_word(reversal)} {where}. It had been {span}{open_end}."


def standing_reversal(estimate: Estimate, reversals: Iterable[Reversal]) -> Reversal | None:
    """Return a track's latest reversal, unless the STN is back where it was."""
    of_track = [reversal for reversal in reversals if reversal.electrode == estimate.electrode]
    now = extent_of(estimate)
    is_standing = bool(of_track) and (now is None or now.is_far_from(of_track[-1].was))
    return of_track[-1] if is_standing else None


def doubt_texts(estimate: Estimate, reversals: Iterable[Reversal]) -> list[str]:
    """Return what the room must know beside a finding: its caveats, and its standing reversal.

    The report keeps every reversal.
    """
    reversal = standing_reversal(estimate, reversals)
    return [*caveat_texts(estimate), *([reversal_text(reversal)] if reversal else [])]
