"""A study's first page and its report, from small studies that are worked out by hand."""

import base64
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from stnlive.displays.study.first_page import first_page
from stnlive.displays.study.page import study_html
from stnlive.protocol.uptime import Uptime
from stnlive.settings.leads import LeadSettings
from stnlive.settings.theatre import Settings
from stnlive.study.evaluation.records import method_records, track_records
from stnlive.study.evaluation.scoring import score
from stnlive.study.evaluation.verdict import verdict_of
from stnlive.study.omissions import Omission
from stnlive.study.surgeries import ImplantedSide, Surgery
from stnlive.study.truth import Truth
from tests.support.studies import playback, studied, study_of
from tests.support.tracks import layered, track_of

COLUMNS = ["shown", "adaptive", "constant"]
LEAD = LeadSettings().catalogue[0]
ENDS_AT_MINUS_1 = track_of(layered((3, "vmnr"), (-1, "white"))).estimate(final=True)


def shadowed(patient, entry_mm, found_mm, **labels):
    """A track whose entry was shown from 1 mm past the mark, and is 9 mm when analysed again."""
    truth = Truth(entry_mm, None, None, dlor_known=False, exit_known=False)
    sites = [(entry_mm + 1, None), (entry_mm, None), (entry_mm - 1, found_mm)]
    given = {"shown": playback(found_mm, shown=sites)}
    usual = {"given": given, "team": truth, "team_blind": (True,), "blind": (True,)}
    return studied(patient, truth, playback(9), title=f"Case {patient}", **usual | labels)


def side(was_suggested, is_central, lead_mm, tracks=3):
    return ImplantedSide(
        tracks, was_suggested, True, is_central, LEAD, lead_mm, True, ENDS_AT_MINUS_1
    )


def scores_of(tracks, surgeries=(), methods=COLUMNS, **more):
    return score(replace(study_of(*tracks), surgeries=list(surgeries), **more), Settings(), methods)


def page_of(tracks, surgeries=()):
    scores = scores_of(tracks, surgeries)
    return first_page(scores, verdict_of(scores), {"the team": "the team", "AB": "rater 1"})


def with_errors(errors_mm):
    """The marks alternate between 1 and 3 mm, so the constant guess is off by 2 mm on each."""
    return [shadowed(str(n), 1 + n % 2 * 2, 1 + n % 2 * 2 + mm) for n, mm in enumerate(errors_mm)]


def test_the_figures_of_three_patients():
    tracks = [
        shadowed("a", 3, 3.25),
        shadowed("a", 2, None),
        shadowed("b", 4, 3),
        shadowed("c", 1, 1),
    ]
    uptimes = Uptime(descent=1, seconds=100, live_s=70), Uptime(descent=2, seconds=200, live_s=200)
    surgeries = [
        Surgery("", "", "a", (side(True, False, -1.5), side(True, True, -1)), uptimes),
        Surgery("", "", "b", (side(False, False, 0),), (None,), lead_rule=("ventral-border", 0.5)),
        Surgery("", "", "c", (side(False, True, -2, tracks=1),)),
    ]
    page = page_of(tracks, surgeries)
    # The proposals are -1, -1, -0.5 and -1. The other patients' leads are at -1, -1, -1.5 and -1.
    # The entries are off by 0.25, a miss, 1 and 0, and the constant's by 0.5, 0.5, 2 and 2.
    assert [(row.ours, row.baseline) for row in page.rows] == [
        ("2 of 3 sides (67 %)", "Always Central: 1 of 3 sides (33 %)"),
        ("0.50 mm, in 4 of 4 sides", "The usual depth: 0.75 mm"),
        ("1.31 mm, on 4 tracks", "The constant guess: 1.25 mm"),
    ]
    facts = dict(page.facts)
    assert "only one track in 1 side" in facts["The lead"]
    assert "lay 0.25 mm above the lead" in facts["The lead"]
    assert "missed on 1 of 4 tracks" in facts["Missed or invented"]
    assert "on 2 of 4 tracks, typically 1.0 mm after the tip" in facts["How early"]
    assert (
        "90 % of the time, over 2 descents. Older journals do not say for 1" in facts["Time live"]
    )
    assert [text.split(",")[0] for text in page.worst] == [
        "Case a (track 2): STN entry missed",
        "Case b (track 3): STN entry off by 1.00 mm",
    ]
    (conclusion,) = page.conclusion
    assert conclusion.startswith("Too few patients to tell (3 patients)")
    assert "So far stnlive is worse than ignoring the signal on the STN entry" in conclusion
    assert not any("(" in row.verdict for row in page.rows), "no interval below five patients"


@pytest.mark.parametrize(
    ("errors_mm", "conclusion", "verdict"),
    [
        ([0.5] * 6, "Better: ", "Better by 1.50 mm (1.50 to 1.50)."),
        ([3] * 6, "Worse: ", "Worse by 1.00 mm (1.00 to 1.00)."),
        ([0.5] * 4, "Too few", "so far better by 1.50 mm. About 5 patients would tell."),
        # The gains have a mean of 0.5 and an SD of 1.1, which takes 40 patients.
        ([0.5] * 3 + [2.5] * 3, "Too few", "by 0.50 mm (−0.65 to 1.65). About 40 patients"),
        ([1.5] * 3 + [3.5] * 3, "Too few", "so far worse by 0.50 mm (−0.65 to 1.65)"),
        ([1] * 3 + [3] * 3, "Too few", "no difference (−1.15 to 1.15). Even 500 patients"),
    ],
)
def test_better_worse_or_too_few(errors_mm, conclusion, verdict):
    page = page_of(with_errors(errors_mm))
    assert page.conclusion[0].startswith(conclusion)
    assert verdict in page.rows[0].verdict


def test_marks_made_after_the_reveal_are_said_to_flatter():
    late = shadowed("b", 3, 3, team_blind=(False,), blind=(False,))
    basis = " ".join(page_of([shadowed("a", 3, 3), late]).basis)
    assert "1 of the team's 2 marks. The rest may have followed it" in basis


def test_the_team_and_a_rater_are_each_scored_alone():
    rated = shadowed("a", 3, 3.5, by_rater={"AB": Truth(2, None, None, False, exit_known=False)})
    facts = dict(page_of([rated, shadowed("b", 1, 1)]).facts)
    assert facts["Against the team alone"] == "STN entry 0.25 mm on 2 tracks (constant 2.00)."
    assert facts["Against rater 1 alone"] == "STN entry 1.50 mm on 1 track."


def test_what_was_shown_leads_and_a_track_with_no_journal_is_only_analysed():
    tracks = [*with_errors([0.5] * 2), shadowed("folder", 2, 2, given={})]
    scores = scores_of(tracks, methods=None)
    assert [scores.title(method) for method in scores.by_method][:2] == [
        "shown",
        "adaptive, analysed again",
    ]
    shown, again, *_ = method_records(scores)
    assert (shown["tracks"], shown["stn_entry_mean_mm"]) == (2, {"value": 0.5, "n": 2})
    assert (again["tracks"], again["stn_entry_mean_mm"]) == (3, {"value": 7, "n": 3})
    assert (shown["verdict"]["tracks"], again["verdict"]) == (2, None)
    assert [r["method"] for r in track_records(scores) if r["track_number"] == 3] == COLUMNS[1:]


def test_the_report_lists_what_is_left_out_with_no_name_and_has_an_appendix():
    tracks = [
        (track, replace(outcome, result=dict.fromkeys(("adaptive", "paper", "hmm"), playback(9))))
        for track, outcome in with_errors([0.5] * 2)
    ]
    omissions = [Omission(f"Case {n}", "is a rehearsal", "Secret") for n in (7, 8)]
    html = study_html(scores_of(tracks, methods=None, omissions=omissions)).decode()
    body, appendix = re.sub(r'href="data:.*?"', "", html).split('<section id="appendix">')
    assert "Case 7; Case 8: <b>is a rehearsal.</b>" in body
    assert not re.search("Secret|a track of|paper|hmm", body)
    assert "hmm, analysed again" in appendix
    saved = re.findall(r'base64,(.*?)"', html)
    assert len(saved) > 3
    for address in saved:
        figure = ElementTree.fromstring(base64.b64decode(address))
        title, key, *_ = (text.text for text in figure.iterfind("{*}text"))
        assert title == figure.findtext("{*}title")
        assert re.match("Dots are means|Each dot is a track|The grey line", key)
