"""A study's scores as flat records, for `--json`, `--csv` and Python."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from stnlive.analysis.borders import BORDERS
from stnlive.planning.beta import median_beta, strongest_site_mm
from stnlive.protocol.annotation import macro_depth_mm
from stnlive.protocol.estimate import Estimate
from stnlive.study.evaluation.agreement import UNNAMED, sources_of
from stnlive.study.evaluation.metrics import error_mm
from stnlive.study.evaluation.playback import NOT_PLAYED
from stnlive.study.evaluation.scoring import Scores
from stnlive.study.evaluation.verdict import verdict_of
from stnlive.study.labels.track import LabelledTrack
from stnlive.study.truth import Truth

Record = dict[str, Any]


def method_records(scores: Scores) -> Iterator[Record]:
    """Yield each method's metrics, each with its value and its count."""
    study = scores.study
    counts = {
        "tracks": len(study.tracks),
        "patients": len(set(study.patients)),
        "unread": len(study.unread),
        "suggested_tracks": study.suggested,
        "contradicted_sites": study.contradicted,
        "blind_labels": sum(study.blind),
        "raters": list(rater_records(scores)),
        "left_out": [{"title": o.title, "reason": o.reason} for o in scores.omissions],
    }
    for method, metrics in scores.metrics().items():
        # JSON has no infinity.
        measures = {
            key: {"value": None if metric.value == math.inf else metric.value, "n": metric.count}
            for key, metric in metrics.items()
        }
        played = sum(playback is not NOT_PLAYED for _, playback in scores.by_method[method])
        verdict = asdict(verdict_of(scores)) if method == scores.leading else None
        yield {"method": method, **counts, "tracks": played, **measures, "verdict": verdict}


def rater_records(scores: Scores) -> Iterator[Record]:
    """Yield the agreement of each two raters on each border."""
    for pair in scores.raters:
        agreement = pair.agreement
        yield {
            "first": pair.first,
            "second": pair.second,
            "border": pair.kind,
            "n": len(agreement.pairs_mm),
            "mean_mm": agreement.distance_mm and agreement.distance_mm.value,
            "bias_mm": agreement.bias_mm and agreement.bias_mm.value,
            "within_1_mm": agreement.within_1_mm and agreement.within_1_mm.value,
            "disputed": agreement.disputed,
        }


def track_records(scores: Scores) -> Iterator[Record]:
    """Yield a record for each track and method, with both sets of borders."""
    tracks = [track for track, _ in scores.study.tracks]
    patients = {key: n for n, key in enumerate(dict.fromkeys(scores.study.patients), 1)}
    sources = sources_of(tracks)
    for index, track in enumerate(tracks):
        for method, scored in scores.by_method.items():
            if scored[index][1] is NOT_PLAYED:
                continue
            found = scored[index][1].last
            yield {
                "track": track.name,
                "method": method,
                **{f"{border.kind}_mm": border.depth_mm(found) for border in BORDERS},
                **{f"label_{b.kind}_mm": track.truth.border_mm(b.kind) for b in BORDERS},
                "track_number": index + 1,
                "patient_number": patients[track.patient],
                "electrode": found.electrode,
                "status": found.status,
                "caveats": " ".join(caveat.code for caveat in found.caveats),
                "calibration": found.calibration,
                "blind": all(track.blind) if track.blind else None,
                **_details(scored[index][0], found),
                **_beta_cells(scores, index, found.electrode),
                **_by_source(track, sources if len(sources) > 1 else []),
                "title": track.title,
            }


def _details(truth: Truth, found: Estimate) -> Record:
    details: Record = {}
    for border in BORDERS:
        kind = border.kind
        interval = border.interval(found)
        error = error_mm(truth, kind, border.depth_mm(found))
        details[f"{kind}_labelled"] = truth.is_known(kind)
        details[f"{kind}_error_mm"] = error and round(error, 4)
        for part in ("top_mm", "bottom_mm", "confidence"):
            details[f"{kind}_{part}"] = interval and getattr(interval, part)
    return details


def _beta_cells(scores: Scores, index: int, electrode: str) -> Record:
    """Return where each contact's beta is strongest, and its median in the labelled regions."""
    track, outcome = scores.study.tracks[index]
    # The constant guess names no electrode.
    electrode = electrode if len(outcome.betas) > 1 else next(iter(outcome.betas))
    offsets_mm = track.macro_offset_mm, scores.macro_offset_mm, outcome.macro_offset_mm
    offset_mm = next((mm for mm in offsets_mm if mm is not None), None)
    cells: Record = {}
    for contact, above_mm in (("micro", 0.0), ("macro", offset_mm)):
        at_tip = next((b for c, b in outcome.betas.get(electrode, {}).items() if c == contact), [])
        betas = [
            beta._replace(depth_mm=macro_depth_mm(beta.depth_mm, above_mm))
            for beta in at_tip
            if above_mm is not None
        ]
        cells[f"{contact}_beta_max_mm"] = strongest_site_mm(betas)
        for region, span_mm in _labelled_spans(track.truth).items():
            cells[f"{contact}_beta_{region}_uv2"] = span_mm and median_beta(betas, *span_mm)
    return cells


def _labelled_spans(truth: Truth) -> dict[str, tuple[float, float] | None]:
    """Return the bottom and the top of each region, or None if the labels leave it open."""
    tops_mm = {"above": math.inf, "dlor": truth.stn_entry_mm, "stn": truth.stn_entry_mm}
    spans: dict[str, tuple[float, float] | None] = dict.fromkeys(tops_mm)
    for (region, top_mm), border in zip(tops_mm.items(), BORDERS, strict=True):
        bottom_mm = truth.border_mm(border.kind)
        if top_mm is not None and truth.is_known(border.kind):
            spans[region] = -math.inf if bottom_mm is None else bottom_mm, top_mm
    return spans


def _by_source(track: LabelledTrack, sources: list[str]) -> Record:
    truths = {source: track.sources.get(source) for source in sources}
    return {
        f"{border.kind}_mm_by_{source or UNNAMED}": truth and truth.border_mm(border.kind)
        for source, truth in truths.items()
        for border in BORDERS
    }
