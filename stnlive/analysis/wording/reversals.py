"""The words for an STN that was shown, and then withdrawn or moved."""

from collections.abc import Iterable

from stnlive.analysis.wording import caveat_texts, signed_mm
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.reversal import Reversal, extent_of


def reversal_text(reversal: Reversal) -> str:
    """Return a reversal as a sentence, with the depth at which it happened."""
    verb = "withdrawn" if reversal.now is None else "moved"
    was = reversal.was
    span = f"from {signed_mm(was.top_mm)} to {signed_mm(was.bottom_mm)} mm"
    open_end = "" if was.has_exit else " or deeper"
    return f"STN {verb} at {signed_mm(reversal.deepest_mm)} mm. It had been {span}{open_end}."


def doubt_texts(estimate: Estimate, reversals: Iterable[Reversal]) -> list[str]:
    """Return what the room must know beside a finding: its caveats, and its latest reversal.

    That is left out once the STN is back where it was. The report keeps every one.
    """
    of_track = [reversal for reversal in reversals if reversal.electrode == estimate.electrode]
    now = extent_of(estimate)
    is_standing = bool(of_track) and (now is None or now.is_far_from(of_track[-1].was))
    latest = [reversal_text(of_track[-1])] if is_standing else []
    return [*caveat_texts(estimate), *latest]
