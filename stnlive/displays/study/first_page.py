"""A study's verdict in plain words, for the report's first page and for the terminal."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from stnlive.analysis.wording import BORDER_NAMES, outside_mark
from stnlive.settings.choices import CONSTANT
from stnlive.study.columns import SHOWN
from stnlive.study.evaluation.metrics import MISS_MM, NEAR_MM, RIGHT_MM
from stnlive.study.evaluation.resampling import LEAST_PATIENTS, MOST_PATIENTS, Estimated, Finding
from stnlive.study.evaluation.scoring import Scores
from stnlive.study.evaluation.verdict import Comparison, Count, Leads, Verdict


@dataclass(frozen=True)
class Row:
    """One question, with our answer beside that of a rule which ignores the signal."""

    topic: str
    """What the conclusion calls it."""
    question: str
    ours: str
    baseline: str
    verdict: str
    comparison: Comparison

    @property
    def finding(self) -> Finding:
        """Whether we are clearly better, clearly worse, or neither."""
        return self.comparison.gain.finding if self.comparison.gain else "unclear"

    @property
    def is_behind(self) -> bool:
        """Whether we did worse on these patients, by chance or not."""
        return self.comparison.gain is not None and round(self.comparison.gain.value, 2) < 0


@dataclass(frozen=True)
class FirstPage:
    """The texts of the first page. None of them names a patient, a folder or a rater."""

    conclusion: list[str]
    basis: list[str]
    rows: list[Row]
    facts: list[tuple[str, str]]
    """The other findings, each under its heading."""
    worst: list[str]


def first_page(scores: Scores, verdict: Verdict, source_names: Mapping[str, str]) -> FirstPage:
    """Return the first page. `source_names` has what to call the team and each rater."""
    rows = [*_lead_rows(verdict.leads), *_border_rows(verdict)]
    worst = [
        f"{case.title} (track {case.track_number}): {case.error}, "
        f"{'with a caveat' if case.had_caveat else 'with no caveat'}."
        for case in verdict.worst
    ]
    facts = [(heading, text) for heading, text in _facts(verdict, source_names) if text]
    return FirstPage(
        list(_conclusion(verdict, rows)), list(_basis(scores, verdict)), rows, facts, worst
    )


def counted(count: int, noun: str) -> str:
    """Return text like `1 side` or `3 sides`."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _conclusion(verdict: Verdict, rows: list[Row]) -> Iterator[str]:
    who = "stnlive" if verdict.method in (SHOWN, "adaptive") else f"the method {verdict.method}"
    patients = counted(verdict.patients, "patient")

    def topics(finding: Finding) -> str:
        return _listed([row.topic for row in rows if row.finding == finding])

    if topics("worse"):
        yield f"Worse: {who} did worse than ignoring the signal on {topics('worse')}."
    if topics("better"):
        yield f"Better: {who} did better than ignoring the signal on {topics('better')}."
    unclear = [row for row in rows if row.finding == "unclear"]
    if not unclear:
        return
    text = f"Too few patients to tell ({patients}) on {topics('unclear')}."
    if behind := [row.topic for row in unclear if row.is_behind]:
        text += f" So far {who} is worse than ignoring the signal on {_listed(behind)}."
    needed = sorted(_rounded(n) for row in unclear if (n := row.comparison.patients_needed))
    if needed:
        numbers = " to ".join(map(str, dict.fromkeys((needed[0], needed[-1]))))
        which = "" if len(needed) == len(unclear) else " for some of these"
        text += f" About {numbers} patients would do{which}."
    if verdict.patients < LEAST_PATIENTS:
        text += f" No verdict is given with fewer than {LEAST_PATIENTS}."
    yield text


def _basis(scores: Scores, verdict: Verdict) -> Iterator[str]:
    study = scores.study
    size = f"{counted(verdict.tracks, 'track')} of {counted(verdict.patients, 'patient')}"
    method = f"the method {verdict.method}{outside_mark(verdict.method)}"
    if verdict.method == SHOWN:
        yield f"This scores what stnlive found during surgery, as its journals hold it: {size}."
    elif any(verdict.method in track.given for track, _ in study.tracks):
        yield f"This scores {method}, by the borders in its table: {size}."
    else:
        yield f"This scores {method}, run afterwards on the recordings: {size}."
    if played_back := sum(surgery.is_played_back for surgery in study.surgeries):
        yield (
            f"{played_back} of the {counted(len(study.surgeries), 'journal')} came from a replay "
            "or the simulator, not from a live patient."
        )
    if study.note_on_sources:
        yield study.note_on_sources
    yield _blindness(scores, verdict.leads)
    analyses = {analysis for surgery in study.surgeries for analysis in surgery.analyses}
    if verdict.method == SHOWN:
        shown_by = {playback.last.method for _, playback in scores.by_method[SHOWN]} - {""}
        for name in sorted(filter(outside_mark, shown_by)):
            yield f"Some or all of it was found by the method {name}{outside_mark(name)}."
    if verdict.method == SHOWN and len(analyses) > 1:
        yield f"The settings changed on the way: {len(analyses)} different ones are pooled here."
    if scores.omissions:
        yield "What was left out is listed after this, with the reasons."


def _blindness(scores: Scores, leads: Leads | None) -> str:
    tracks = [track for track, _ in scores.study.tracks]
    by_team = [is_blind for track in tracks for is_blind in track.team_blind]
    blind = scores.study.blind
    if not blind:
        return "The labels do not say whether they were made in sight of stnlive's answer."
    counts = {
        "the team's {} marks": Count(sum(by_team), len(by_team)),
        "its {} leads": Count(leads.blind, leads.sides) if leads and by_team else Count(0, 0),
        "the raters' {} marks": Count(sum(blind) - sum(by_team), len(blind) - len(by_team)),
    }
    parts = [f"{n.count} of {text.format(n.of)}" for text, n in counts.items() if n.of]
    text = f"Made before stnlive's answer was seen: {_listed(parts)}."
    if any(n.count < n.of for n in counts.values()):
        text += " The rest may have followed it, which flatters stnlive."
    return text


def _lead_rows(leads: Leads | None) -> Iterator[Row]:
    if leads and leads.track:
        track = leads.track
        baseline = (
            f"Always Central: {_sides(track.baseline)}" if track.baseline else "No holes are set"
        )
        question = "Was the suggested track the implanted one?"
        verdict = _verdict(track, is_share=True)
        yield Row("the choice of track", question, _sides(track.ours), baseline, verdict, track)
    if leads and leads.depth_mm:
        depth = leads.depth_mm
        yield Row(
            "the lead's depth",
            "How far was the proposed depth from the lead?",
            f"{depth.ours.value:.2f} mm, in {_of(Count(depth.ours.count, leads.sides), 'side')}",
            f"The usual depth: {depth.baseline.value:.2f} mm"
            if depth.baseline
            else "Needs 2 patients",
            _verdict(depth),
            depth,
        )


def _border_rows(verdict: Verdict) -> Iterator[Row]:
    for kind, errors in verdict.borders_mm.items() if verdict.method != CONSTANT else ():
        baseline = errors.baseline
        yield Row(
            f"the {BORDER_NAMES[kind]}",
            f"How far was the {BORDER_NAMES[kind]} from the mark?",
            f"{errors.ours.value:.2f} mm, on {counted(errors.ours.count, 'track')}",
            f"The constant guess: {baseline.value:.2f} mm" if baseline else "Needs 2 patients",
            _verdict(errors),
            errors,
        )


def _sides(share: Estimated) -> str:
    hits = round(share.value * share.count)
    return f"{hits} of {counted(share.count, 'side')} ({100 * share.value:.0f} %)"


def _verdict(comparison: Comparison, is_share: bool = False) -> str:
    gain = comparison.gain
    if gain is None:
        return "Nothing to compare with."
    is_behind = round(gain.value, 2) < 0
    size = gain.negated() if is_behind else gain
    factor, digits, unit = (100, 0, "points") if is_share else (1, 2, "mm")
    value, low, high = (
        None if number is None else f"{factor * number:z.{digits}f}".replace("-", "−")
        for number in (size.value, size.low, size.high)
    )
    interval = f" ({low} to {high})" if low and high else ""
    lead = f"{'worse' if is_behind else 'better'} by {value} {unit}{interval}"
    if gain.finding != "unclear":
        return f"{lead.capitalize()}."
    so_far = lead if round(gain.value, 2) else f"no difference{interval}"
    if comparison.patients_needed:
        needed = f"About {_rounded(comparison.patients_needed)} patients would tell"
    elif comparison.patients < LEAST_PATIENTS:
        needed = f"It takes at least {LEAST_PATIENTS} patients"
    else:
        needed = f"Even {MOST_PATIENTS} patients might not tell"
    return f"Cannot tell yet: so far {so_far}. {needed}."


def _rounded(patients: int) -> int:
    """Return a number of patients, rounded up so that it claims no precision."""
    step = 1 if patients <= 10 else 5 if patients <= 50 else 10 if patients <= 100 else 50
    return step * math.ceil(patients / step)


def _facts(verdict: Verdict, source_names: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    yield "The lead", " ".join(_lead_facts(verdict))
    yield "Missed or invented", " ".join(_misses(verdict))
    yield "How early", " ".join(_timing(verdict))
    yield "Time live", _time_live(verdict)
    for source, by_kind in verdict.by_source.items():
        errors = "; ".join(_error_text(kind, errors) for kind, errors in by_kind.items())
        yield f"Against {source_names[source]} alone", errors and f"{errors}."


def _error_text(kind: str, errors: Comparison) -> str:
    tracks = counted(errors.ours.count, "track")
    constant = f" (constant {errors.baseline.value:.2f})" if errors.baseline else ""
    return f"{BORDER_NAMES[kind]} {errors.ours.value:.2f} mm on {tracks}{constant}"


def _lead_facts(verdict: Verdict) -> Iterator[str]:
    leads = verdict.leads
    if leads is None:
        if verdict.method == SHOWN:
            yield "No implanted lead was entered, so neither the track nor the depth is compared."
        return
    with_choice = leads.track.ours.count if leads.track else 0
    if leads.sides > with_choice:
        yield f"There was only one track in {counted(leads.sides - with_choice, 'side')}."
    if leads.unsuggested:
        yield f"In {counted(leads.unsuggested, 'side')} no track was suggested: a wrong answer."
    unproposed = leads.sides - (leads.depth_mm.ours.count if leads.depth_mm else 0)
    if unproposed:
        yield (
            f"In {unproposed} of {counted(leads.sides, 'side')} stnlive was too unsure of the "
            "implanted track to propose a depth."
        )
    if leads.depth_bias_mm is not None:
        way = "above" if leads.depth_bias_mm > 0 else "below"
        yield (
            f"Its proposals, by the rule {' or '.join(leads.rules)}, lay "
            f"{abs(leads.depth_bias_mm):.2f} mm {way} the lead on average."
        )


def _misses(verdict: Verdict) -> Iterator[str]:
    if verdict.missed.of:
        yield (
            f"The STN was missed on {_of(verdict.missed, 'track')} that had one. "
            f"A missed border counts as an error of {MISS_MM:g} mm."
        )
    if verdict.invented.of:
        yield f"An STN was found on {_of(verdict.invented, 'track')} that had none."


def _timing(verdict: Verdict) -> Iterator[str]:
    how = f"came within {RIGHT_MM:g} mm of the mark and stayed there"
    for kind, timing in verdict.timing.items():
        if timing.right.of:
            when = ""
            if timing.median_mm is not None:
                when = f", typically {timing.median_mm:.1f} mm after the tip had passed it"
            yield f"The {BORDER_NAMES[kind]} {how} on {_of(timing.right, 'track')}{when}."
            how = "did so"
    if verdict.too_early.of:
        yield (
            f"On {_of(verdict.too_early, 'track')}, “in the STN” came over {NEAR_MM:g} mm too "
            "early, or with no STN."
        )


def _time_live(verdict: Verdict) -> str:
    if verdict.live_share is None:
        return "These journals do not say." if verdict.timed.of else ""
    # Rounded down, so that no fault hides in 100 %.
    percent = math.floor(1000 * verdict.live_share + 1e-6) / 10
    untimed = verdict.timed.of - verdict.timed.count
    rest = f" Older journals do not say for {untimed} more." if untimed else ""
    descents = counted(verdict.timed.count, "descent")
    return f"stnlive was live for {percent:g} % of the time, over {descents}.{rest}"


def _of(count: Count, noun: str) -> str:
    return f"{count.count} of {counted(count.of, noun)}"


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))
