"""Compares the tracks of one trajectory."""

from collections.abc import Sequence
from dataclasses import dataclass

from stnlive.protocol.estimate import Estimate, Suggestion, is_doubtful, is_low


@dataclass(frozen=True)
class SuggestionTuning:
    """How tracks are compared."""

    tie_mm: float = 0.5
    """DLORs closer in length than this count as equal: their ends are no better known."""


SUGGESTIONS = SuggestionTuning()


@dataclass(frozen=True)
class _Span:
    electrode: str
    stn_mm: float
    dlor_mm: float
    inside: bool
    inside_dlor: bool
    doubtful: bool

    @property
    def stn_text(self) -> str:
        return f"{self.stn_mm:.1f} mm{' so far' * self.inside}"

    @property
    def dlor_text(self) -> str:
        return f"{self.dlor_mm:.1f} mm{' so far' * self.inside_dlor}"


def suggest(estimates: Sequence[Estimate]) -> Suggestion | None:
    """Return the track with the longest DLOR, and among near ties the longest STN.

    A doubtful track is suggested only if every track with an STN is doubtful.
    """
    spans = [span for estimate in estimates if (span := _span(estimate))]
    if len(estimates) < 2 or not spans:
        return None
    found, spans = spans, [span for span in spans if not span.doubtful] or spans
    by_stn = max(spans, key=lambda span: span.stn_mm)
    by_dlor = max(spans, key=lambda span: span.dlor_mm)
    close = [span for span in spans if span.dlor_mm >= by_dlor.dlor_mm - SUGGESTIONS.tie_mm]
    best = max(close, key=lambda span: span.stn_mm)
    lengths = f"STN {best.stn_text}, DLOR {best.dlor_text}"
    if len(spans) == 1:
        reason = f"The only track with {'a sure' if found[1:] else 'an'} STN: {lengths}."
    elif not by_dlor.dlor_mm:
        reason = f"Longest STN, {best.stn_text}. No {'sure ' * (found != spans)}track has a DLOR."
    elif best is by_dlor and best is by_stn:
        reason = f"Longest DLOR and longest STN: {lengths}."
    elif best is by_dlor:
        reason = f"Longest DLOR: {lengths}. {by_stn.electrode} has {by_stn.stn_text} of STN."
    elif not best.dlor_mm:
        reason = f"Longest STN, {best.stn_text}. No DLOR is longer than {SUGGESTIONS.tie_mm} mm."
    else:
        reason = f"Longer STN than {by_dlor.electrode}, and nearly as much DLOR: {lengths}."
    if any(span.inside for span in found if span is not best):
        reason += " Another track has not left the STN."
    if best.doubtful:
        reason += " Its finding is uncertain."
    elif passed_over := [span.electrode for span in found if span.doubtful]:
        reason += f" Passed over as uncertain: {', '.join(passed_over)}."
    longest_dlor = max(found, key=lambda span: span.dlor_mm)
    return Suggestion(
        electrode=best.electrode,
        longest_stn=max(found, key=lambda span: span.stn_mm).electrode,
        longest_dlor=longest_dlor.electrode if longest_dlor.dlor_mm else None,
        reason=reason,
    )


def _span(estimate: Estimate) -> _Span | None:
    """A region that has not been left counts down to the deepest usable site."""
    if (entry_mm := estimate.stn_entry_mm) is None:
        return None
    exit_mm = estimate.stn_exit_mm
    if exit_mm is None:
        exit_mm = next(site.depth_mm for site in reversed(estimate.sites) if site.region)
    dlor_exit_mm = exit_mm if estimate.dlor_exit_mm is None else estimate.dlor_exit_mm
    inside = estimate.stn_exit_mm is None
    inside_dlor = inside and estimate.dlor_exit_mm is None
    # Its length is what is compared, so a doubtful exit counts too.
    doubtful = is_doubtful(estimate) or is_low(estimate.stn_exit_interval)
    lengths_mm = entry_mm - exit_mm, entry_mm - dlor_exit_mm
    return _Span(estimate.electrode, *lengths_mm, inside, inside_dlor, doubtful)
