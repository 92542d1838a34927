"""The few figures by which a surgeon can judge a study, each beside what needs no signal."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from stnlive.analysis.borders import BORDERS
from stnlive.protocol.uptime import live_share
from stnlive.study.columns import SHOWN
from stnlive.study.evaluation.agreement import sources_of
from stnlive.study.evaluation.constant import constant_guesses
from stnlive.study.evaluation.metrics import MISS_MM, Scored, delays_mm, error_mm, judged, was_early
from stnlive.study.evaluation.playback import NOT_PLAYED
from stnlive.study.evaluation.resampling import ByTrack, Estimated, PatientResampler
from stnlive.study.evaluation.scoring import Scores
from stnlive.study.evaluation.summary import worst_error
from stnlive.study.surgeries import Surgery
from stnlive.study.truth import UNLABELLED, Truth

WORST_CASES = 3


@dataclass(frozen=True)
class Comparison:
    """Our figure beside that of a rule which ignores the signal."""

    ours: Estimated
    patients: int
    baseline: Estimated | None = None
    gain: Estimated | None = None
    """Our advantage, on the tracks or sides that have both figures."""
    patients_needed: int | None = None
    """About how many patients would make that gain clear, if it is not and some number would."""


@dataclass(frozen=True)
class Count:
    """So many of so many."""

    count: int
    of: int


@dataclass(frozen=True)
class Leads:
    """How the suggested tracks and the proposed depths compare with the implanted leads."""

    sides: int
    blind: int
    """The number of leads that were entered in shadow, before the reveal."""
    track: Comparison | None
    """The share of sides with a choice of tracks in which the lead took the suggested one."""
    unsuggested: int
    """The number of those sides with no suggestion. They count against us."""
    depth_mm: Comparison | None
    """The distance from the proposed depth to the lead, beside the other patients' median's."""
    depth_bias_mm: float | None
    """The mean height of the proposed depth over the lead."""
    rules: tuple[str, ...]


@dataclass(frozen=True)
class Timing:
    """How soon one kind of border was shown right, to stay so."""

    right: Count
    median_mm: float | None
    """The median travel past the border until then, on the tracks where that came at all."""


@dataclass(frozen=True)
class WorstCase:
    """One patient's worst track."""

    track_number: int
    title: str
    error_mm: float
    error: str
    had_caveat: bool


@dataclass(frozen=True)
class Verdict:
    """The first page of a study."""

    method: str
    tracks: int
    patients: int
    leads: Leads | None
    borders_mm: dict[str, Comparison]
    """The mean errors by kind of border, beside the constant guess's."""
    by_source: dict[str, dict[str, Comparison]]
    """The same against the team's marks and each rater's, if there is more than one source."""
    missed: Count
    invented: Count
    timing: dict[str, Timing]
    too_early: Count
    live_share: float | None
    timed: Count
    """The descents whose journals say how long they were live."""
    worst: tuple[WorstCase, ...]


def verdict_of(scores: Scores) -> Verdict:
    """Return the verdict on a study's leading method."""
    method = scores.leading
    scored = scores.by_method[method]
    tracks = [track for track, _ in scores.study.tracks]
    patients = scores.study.patients
    played = [
        patient for patient, (_, p) in zip(patients, scored, strict=True) if p is not NOT_PLAYED
    ]
    sources = sources_of(tracks)
    by_source = {
        source: _borders(scored, [t.sources.get(source, UNLABELLED) for t in tracks], patients)
        for source in (sources if len(sources) > 1 else ())
    }
    entries = [(truth, playback) for truth, playback in scored if truth.entry_known]
    with_stn = [playback.last for truth, playback in entries if not truth.has_no_stn]
    without_stn = [playback.last for truth, playback in entries if truth.has_no_stn]
    surgeries = scores.study.surgeries if method == SHOWN else []
    uptimes = [uptime for surgery in surgeries for uptime in surgery.uptimes]
    timed = [uptime for uptime in uptimes if uptime is not None]
    return Verdict(
        method,
        len(played),
        len(set(played)),
        _leads(surgeries, scores),
        _borders(scored, [track.truth for track in tracks], patients),
        by_source,
        _count([found.stn_entry_mm is None for found in with_stn]),
        _count([found.stn_entry_mm is not None for found in without_stn]),
        {kind: _timing(delays_mm(scored, kind)) for kind in ("stn_entry", "stn_exit")},
        _count(
            [
                was_early(playback, truth.stn_entry_mm)
                for truth, playback in entries
                if playback.is_live
            ]
        ),
        live_share(timed),
        Count(len(timed), len(uptimes)),
        _worst(scores, scored),
    )


def _count(outcomes: Sequence[bool]) -> Count:
    return Count(sum(outcomes), len(outcomes))


def _borders(
    scored: Sequence[Scored], truths: Sequence[Truth], patients: Sequence[str]
) -> dict[str, Comparison]:
    """Return the errors against some labels, beside those of a constant guess from the same."""
    guesses = constant_guesses(patients, truths)
    found = {}
    for index, border in enumerate(BORDERS):
        ours_mm = [
            error_mm(judged(t, playback), border.kind, border.depth_mm(playback.last))
            for t, (_, playback) in zip(truths, scored, strict=True)
        ]
        constant_mm = [
            None if guess[index] is None else error_mm(truth, border.kind, guess[index])
            for truth, guess in zip(truths, guesses, strict=True)
        ]
        if comparison := _compare_distances(patients, ours_mm, constant_mm, MISS_MM):
            found[border.kind] = comparison
    return found


def _compare_distances(
    patients: Sequence[str], ours_mm: ByTrack, baseline_mm: ByTrack, miss_mm: float | None
) -> Comparison | None:
    if all(mm is None for mm in ours_mm):
        return None
    resampler = PatientResampler(patients)
    ours = resampler.mean_distance(ours_mm, miss_mm)
    pairs = list(zip(ours_mm, baseline_mm, strict=True))
    paired_mm = [None if own is None else other for own, other in pairs]
    gains_mm = [None if own is None or other is None else other - own for own, other in pairs]
    if all(mm is None for mm in gains_mm):
        return Comparison(ours, resampler.patients_with(ours_mm))
    baseline = resampler.mean_distance(paired_mm, miss_mm)
    return _compared(ours, baseline, resampler.sum_of_means([gains_mm]), resampler, gains_mm)


def _compared(
    ours: Estimated,
    baseline: Estimated,
    gain: Estimated,
    resampler: PatientResampler,
    gains: ByTrack,
) -> Comparison:
    needed = resampler.patients_needed(gains) if gain.finding == "unclear" else None
    return Comparison(ours, resampler.patients_with(gains), baseline, gain, needed)


def _leads(surgeries: Sequence[Surgery], scores: Scores) -> Leads | None:
    sides = [(surgery, side) for surgery in surgeries for side in surgery.sides]
    if not sides:
        return None
    patients = [surgery.patient for surgery, _ in sides]
    above_mm = []
    usual_mm = []
    for surgery, side in sides:
        proposed_mm = scores.proposed_mm(surgery, side)
        above_mm.append(None if proposed_mm is None else proposed_mm - side.lead_mm)
        others_mm = [other.lead_mm for its, other in sides if its.patient != surgery.patient]
        usual_mm.append(abs(statistics.median(others_mm) - side.lead_mm) if others_mm else None)
    distances_mm = [None if mm is None else abs(mm) for mm in above_mm]
    known_mm = [mm for mm in above_mm if mm is not None]
    with_choice = [(surgery.patient, side) for surgery, side in sides if side.tracks > 1]
    track = None
    if with_choice:
        track = _compare_tracks(
            [patient for patient, _ in with_choice],
            [side.was_suggested for _, side in with_choice],
            [side.is_central for _, side in with_choice],
        )
    return Leads(
        len(sides),
        sum(side.is_blind for _, side in sides),
        track,
        sum(not side.has_suggestion for _, side in with_choice),
        _compare_distances(patients, distances_mm, usual_mm, None),
        statistics.fmean(known_mm) if known_mm else None,
        tuple(dict.fromkeys(scores.lead_rule(surgery)[0] for surgery, _ in sides)),
    )


def _compare_tracks(
    patients: Sequence[str], suggested: Sequence[bool], central: Sequence[bool | None]
) -> Comparison:
    resampler = PatientResampler(patients)
    ours = resampler.share(suggested)
    pairs = zip(suggested, central, strict=True)
    gains = [None if other is None else float(own - other) for own, other in pairs]
    if all(gain is None for gain in gains):
        return Comparison(ours, len(set(patients)))
    return _compared(
        ours, resampler.share(central), resampler.gain_in_share(gains), resampler, gains
    )


def _timing(delays: Sequence[float]) -> Timing:
    reached_mm = [mm for mm in delays if math.isfinite(mm)]
    median_mm = statistics.median(reached_mm) if reached_mm else None
    return Timing(Count(len(reached_mm), len(delays)), median_mm)


def _worst(scores: Scores, scored: Sequence[Scored]) -> tuple[WorstCase, ...]:
    errors = [worst_error(item) for item in scored]
    by_patient: dict[str, WorstCase] = {}
    for index in sorted(range(len(scored)), key=lambda index: -errors[index][0]):
        track, _ = scores.study.tracks[index]
        size_mm, text = errors[index]
        if size_mm > 0:
            had_caveat = bool(scored[index][1].last.caveats)
            case = WorstCase(index + 1, track.title, size_mm, text, had_caveat)
            by_patient.setdefault(track.patient, case)
    return tuple(by_patient.values())[:WORST_CASES]
