"""Compares the tracks of one trajectory."""

from collections.abc import Sequence
from dataclasses import dataclass

from stnlive.protocol.estimate import Estimate, Suggestion, is_doubtful, is_empty_input, is_low


@dataclass(frozen=True)
class SuggestionTuning:
    """How tracks are compared."""

    tie_mm: float = 0.5
    """Difference in length within which DLORs count as equal: their ends are no better known."""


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
        return _length_text(self.stn_mm, self.inside)

    @property
    def dlor_text(self) -> str:
        return _length_text(self.dlor_mm, self.inside_dlor)


def suggest(estimates: Sequence[Estimate]) -> Suggestion | None:
    """Return the track with the longest DLOR, and among near ties the longest STN.

    A doubtful track is suggested only if every track with an STN is doubtful, and an empty input
    never is.
    """
    entered = [
        estimate
        for estimate in estimates
        if estimate.stn_entry_mm is not None and not is_empty_input(estimate)
    ]
    if len(estimates) < 2 or not entered:
        return None
    spans = [_span(estimate) for estimate in entered]
    candidates = [span for span in spans if not span.doubtful] or spans
    longest_dlor_mm = max(span.dlor_mm for span in candidates)
    ties = [span for span in candidates if span.dlor_mm >= longest_dlor_mm - SUGGESTIONS.tie_mm]
    best = _by_stn(ties)
    by_dlor = _by_dlor(spans)
    return Suggestion(
        electrode=best.electrode,
        longest_stn=_by_stn(spans).electrode,
        longest_dlor=by_dlor.electrode if by_dlor.dlor_mm else None,
        reason=_reason(best, candidates, spans) + _reservations(best, spans),
    )


def _by_stn(spans: Sequence[_Span]) -> _Span:
    return max(spans, key=lambda span: span.stn_mm)


def _by_dlor(spans: Sequence[_Span]) -> _Span:
    return max(spans, key=lambda span: span.dlor_mm)


def _reason(best: _Span, candidates: list[_Span], spans: list[_Span]) -> str:
    by_stn = _by_stn(candidates)
    by_dlor = _by_dlor(candidates)
    some_passed_over = len(candidates) < len(spans)
    lengths = f"STN {best.stn_text}, DLOR {best.dlor_text}"
    if len(candidates) == 1:
        return f"The only track with {'a sure' if some_passed_over else 'an'} STN: {lengths}."
    if not by_dlor.dlor_mm:
        tracks = "sure track" if some_passed_over else "track"
        return f"Longest STN, {best.stn_text}. No {tracks} has a DLOR."
    if best is by_dlor and best is by_stn:
        return f"Longest DLOR and longest STN: {lengths}."
    if best is by_dlor:
        return f"Longest DLOR: {lengths}. {by_stn.electrode} has {by_stn.stn_text} of STN."
    if not best.dlor_mm:
        return f"Longest STN, {best.stn_text}. No DLOR is longer than {SUGGESTIONS.tie_mm} mm."
    return f"Longer STN than {by_dlor.electrode}, and nearly as much DLOR: {lengths}."


def _reservations(best: _Span, spans: list[_Span]) -> str:
    text = ""
    if any(span.inside for span in spans if span is not best):
        text += " Another track has not left the STN."
    doubtful = [span.electrode for span in spans if span.doubtful]
    if best.doubtful:
        text += " Its finding is uncertain."
    elif doubtful:
        text += f" Passed over as uncertain: {', '.join(doubtful)}."
    return text


def _length_text(length_mm: float, is_open: bool) -> str:
    return f"{length_mm:.1f} mm so far" if is_open else f"{length_mm:.1f} mm"


def _span(estimate: Estimate) -> _Span:
    """Return an STN's lengths. A region that was not left counts to the deepest usable site."""
    entry_mm = estimate.stn_entry_mm
    assert entry_mm is not None
    exit_mm = estimate.stn_exit_mm
    if exit_mm is None:
        exit_mm = next(site.depth_mm for site in reversed(estimate.sites) if site.region)
    dlor_exit_mm = exit_mm if estimate.dlor_exit_mm is None else estimate.dlor_exit_mm
    inside = estimate.stn_exit_mm is None
    return _Span(
        electrode=estimate.electrode,
        stn_mm=entry_mm - exit_mm,
        dlor_mm=entry_mm - dlor_exit_mm,
        inside=inside,
        inside_dlor=inside and estimate.dlor_exit_mm is None,
        # Its length is what is compared, so a doubtful exit counts too.
        doubtful=is_doubtful(estimate) or is_low(estimate.stn_exit_interval),
    )
