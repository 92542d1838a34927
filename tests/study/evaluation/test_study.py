"""Which tracks a study counts, what it says of them, and what each method is given."""

from dataclasses import astuple, replace

import pytest

from stnlive.core.errors import StnliveError
from stnlive.protocol.detection import TERMS, DetectorConfig
from stnlive.recordings.trajectory import Trajectory
from stnlive.settings.theatre import Settings
from stnlive.study.evaluation import study
from stnlive.study.evaluation.playback import play_methods, play_track
from stnlive.study.evaluation.scoring import configs_of, score
from stnlive.study.labels.track import LabelledTrack, unreadable
from stnlive.study.truth import Truth
from tests.support.studies import playback, studied, study_of
from tests.support.tracks import UNUSABLE, layered, site, track_of

TRUTH = Truth(3, 1, -1)
TRAJECTORY = Trajectory("LT1", 24_000, (), [])
LEVELS = 1, 1.1, 2, 3, 2.5, 1.2


@pytest.fixture
def run(monkeypatch):
    """Runs a study of tracks that are each given as a patient, its sites' levels, and labels."""
    summaries = []
    monkeypatch.setattr(study, "summarise_tracks", lambda *_: {"Central": summaries.pop(0)})
    monkeypatch.setattr(study, "explanation", lambda _: "")

    def run(*tracks, more=()):
        labelled = []
        for patient, levels, labels in tracks:
            summaries.append([(5.0 - row, site(level)) for row, level in enumerate(levels)])
            name = str(len(labelled))
            labelled.append(LabelledTrack(name, TRUTH, lambda: TRAJECTORY, patient, **labels))
        return study.run_study([*more, *labelled], lambda _, sites: sites, "numba", jobs=1)

    return run


def names(found):
    return [track.name for track, _ in found.tracks]


@pytest.mark.parametrize(
    ("second_levels", "kept"),
    [
        pytest.param(LEVELS, ["1"], id="the later of two alike"),
        pytest.param([2 * level for level in LEVELS], ["1"], id="at another scale"),
        pytest.param([*LEVELS[:4], 9], ["0"], id="stopped within its fifth site"),
        pytest.param([*LEVELS[:3], 9], ["0", "1"], id="too short to tell"),
        pytest.param([*LEVELS[:5], 9], ["0", "1"], id="unlike in its last site"),
    ],
)
def test_a_signal_counts_once(run, second_levels, kept):
    found = run(("a", LEVELS, {}), ("b", second_levels, {"may_be_copy": True}))
    assert (names(found), found.copies) == (kept, 2 - len(kept))


def test_a_folder_is_a_copy_of_another_case_only_if_it_has_the_very_same_levels(run):
    assert names(run(("a", LEVELS, {}), ("b", LEVELS, {}))) == ["1"]
    assert names(run(("a", LEVELS, {"case": "x"}), ("a", LEVELS, {"case": "y"}))) == ["1"]
    assert names(run(("a", LEVELS, {}), ("b", [*LEVELS[:5], 1.201], {}))) == ["0", "1"]
    assert names(run(*[("a", LEVELS, {"may_be_copy": True})] * 2)) == ["0", "1"]


def test_a_copy_hands_its_marks_to_the_track_that_is_kept(run):
    found = run(("a", LEVELS, {"team": TRUTH}), ("b", LEVELS, {"by_rater": {"AB": Truth(4, 2, 0)}}))
    ((track, _),) = found.tracks
    assert (track.truth, list(track.sources)) == (Truth(4, 2, 0), ["the team", "AB"])


@pytest.mark.parametrize(
    ("in_shadow", "more", "entry_mm"), [(False, 0, 4), (True, 0, 3), (False, 1, 3)]
)
def test_the_team_leads_if_it_marked_in_shadow_or_more_tracks(run, in_shadow, more, entry_mm):
    both = {"team": TRUTH, "team_blind": (in_shadow,), "by_rater": {"AB": Truth(4, 2, 0)}}
    found = run(("a", LEVELS, both), *[("b", LEVELS[::-1], {"team": TRUTH})] * more)
    assert [track.truth.stn_entry_mm for track, _ in found.tracks] == [entry_mm, *[3] * more]


def test_an_entry_at_the_first_site_is_not_scored_but_the_sites_and_the_exit_are(run):
    found = run(("a", LEVELS, {"left_out": {0, 1}}))
    ((track, _),) = found.tracks
    assert (track.truth.entry_known, track.truth.exit_known) == (False, True)
    assert track.truth.inside == dict.fromkeys([3, 2, 1, 0], True)
    assert [omission.reason for omission in found.omissions] == [
        "began inside the STN, so its entry is not scored"
    ]


def test_cases_that_share_a_track_are_of_one_patient(run):
    copy = {"may_be_copy": True}
    found = run(("a", LEVELS, copy), ("a", LEVELS[::-1], copy), ("b", LEVELS, copy), ("c", [1], {}))
    assert found.patients == ["b", "b", "c"]


def test_sites_that_were_left_out_and_tracks_that_cannot_be_read_reach_no_method(run):
    found = run(("a", LEVELS, {"left_out": {1, 2}}), more=[unreadable("torn", "it is torn")])
    ((_, outcome),) = found.tracks
    assert [mm for mm, _ in outcome.result["Central"]] == list(outcome.depths_mm) == [5, 2, 1, 0]
    assert found.unread == ["torn"]
    other = run(("a", LEVELS, {}), ("b", LEVELS[::-1], {}))
    assert other.count_among(outcome.fingerprints) == 1


def test_each_track_is_read_by_the_chosen_engine_and_reported_in_turn(monkeypatch, caplog):
    def summarise_tracks(trajectory, engine, keeps_samples):
        assert (trajectory, engine) == (TRAJECTORY, "kymatio")
        return {"Central": [(5.0 - row, site(level)) for row, level in enumerate(LEVELS)]}

    def on_track(track, explanation):
        reported.append((track.name, explanation))

    monkeypatch.setattr(study, "summarise_tracks", summarise_tracks)
    monkeypatch.setattr(study, "explanation", lambda trajectory: f"read {trajectory.name}")
    first = LabelledTrack("first", TRUTH, lambda: TRAJECTORY, "a", may_be_copy=True)
    tracks = [first, unreadable("torn", "it is torn"), replace(first, name="again", patient="b")]
    reported = []
    found = study.run_study(tracks, lambda trajectory, _: trajectory.name, "kymatio", 1, on_track)
    assert [outcome.result for _, outcome in found.tracks] == ["LT1"]
    assert reported == [("first", "read LT1"), ("torn", None), ("again", "read LT1")]
    assert caplog.messages == [
        "it is torn. Track torn is not scored",
        "first has the signal of again, which alone is scored",
    ]


def test_the_notes_count_what_a_reader_should_know():
    doubted = replace(TRUTH, contradicted=2)
    raters = {"AB": TRUTH, "CD": TRUTH}
    found = study_of(
        studied("a", doubted, playback(), blind=(True, False), by_rater=raters, credit="A centre"),
        studied("a", doubted, playback(), blind=(True,), by_rater={"AB": TRUTH}),
        studied("b", TRUTH, playback(), shapes=(("one",), ("another",))),
    )
    notes = list(replace(found, copies=5).notes())
    beginnings = [
        "2 of 3 labels were made blind",
        "On 1 track(s) the label is the mean",
        "On 1 track(s) one label covers several electrodes",
        "The labels of 4 site(s) contradict",
        "5 track(s) repeat",
        "Recordings and labels: A centre.",
    ]
    assert [note[: len(start)] for note, start in zip(notes, beginnings, strict=True)] == beginnings
    (note,) = study_of(studied("a", TRUTH, playback())).notes()
    assert note == "The labels do not say whether they were made blind."


def test_the_constant_guess_needs_a_second_patient():
    alone = study_of(*[studied("a", TRUTH, playback())] * 2)
    scores = score(alone, Settings(), ["adaptive", "constant"])
    assert list(scores.by_method) == ["adaptive"]
    assert "There is no baseline" in " ".join(scores.notes)
    with pytest.raises(StnliveError, match="all tracks are of one"):
        score(alone, Settings(), ["constant"])


def test_a_calibration_is_named_and_its_own_tracks_are_counted():
    tracks = [studied(name, TRUTH, playback(), shapes=((name,),)) for name in "abc"]

    def notes(fitted_to):
        settings = Settings(weights={next(iter(TERMS)): 1}, calibration={"fitted_to": fitted_to})
        return " ".join(score(study_of(*tracks), settings, ["adaptive"]).notes)

    assert "The adaptive method uses calibration" in notes(())
    assert "fitted to 1 of these 3 tracks" in notes(tuple(tracks[1][1].fingerprints))


def test_a_calibration_is_named_though_the_settings_choose_another_method():
    settings = Settings(weights={next(iter(TERMS)): 1}, service={"method": "hmm"})
    notes = score(study_of(studied("a", TRUTH, playback())), settings, ["adaptive"]).notes
    assert "The adaptive method uses calibration" in " ".join(notes)


def test_each_method_that_looks_at_the_signal_is_played_once():
    configs = configs_of(Settings(), ["hmm", "constant", "paper", "hmm"])
    assert [config.method for config in configs] == ["hmm", "paper"]


def test_a_playback_has_what_stood_after_each_site_and_the_usable_sites_levels():
    sites = layered((3, "vmnr"), (-1, "white"), depths_mm=range(9, -5, -1))
    sites[2] = 7.0, UNUSABLE
    played = play_track(sites, DetectorConfig())
    for count, shown in enumerate(played.shown, 1):
        then = track_of(sites[:count]).estimate(final=False)
        assert astuple(shown) == (10 - count, then.status, then.stn_entry_mm, then.stn_exit_mm)
    assert (len(played.shown), played.last.stn_exit_mm, played.last.sites) == (14, -1, ())
    expected = {mm: 2.5 if -1 < mm <= 3 else 1 for mm, _ in sites if mm != 7}
    assert dict(played.levels) == pytest.approx(expected, rel=0.1)
    is_likely_stn = {mm: probability > 0.5 for mm, probability in played.probabilities}
    assert is_likely_stn == {mm: -1 < mm <= 3 for mm in expected}


def test_a_playback_has_the_reversals_that_were_shown():
    def reversals(*layers):
        sites = layered(*layers, depths_mm=[10 - n / 2 for n in range(29)])
        return play_track(sites, DetectorConfig()).reversals

    nucleus = (1, "dlor"), (-1, "vmnr"), (-3.5, "white")
    assert reversals(*nucleus) == ()
    assert reversals((6, "vmnr"), (4, "white"), *nucleus)[0].was.top_mm == 6


@pytest.mark.parametrize(("layers", "chosen"), [([(3, "dlor")], "Patchy"), ([], "Whole")])
def test_of_several_electrodes_the_one_with_an_stn_is_scored_or_else_the_most_usable(
    layers, chosen
):
    depths_mm = range(9, -2, -1)
    patchy = [(9, UNUSABLE), *layered(*layers, depths_mm=depths_mm[1:])]
    tracks = {"Patchy": patchy, "Whole": layered(depths_mm=depths_mm)}
    assert play_methods([DetectorConfig()], TRAJECTORY, tracks)["adaptive"].last.electrode == chosen


@pytest.mark.parametrize(
    ("found_mm", "verdict"),
    [
        ([2.5] * 6, "beats the middle of its own STN, by 1.50 (1.50 to 1.50) mm"),
        ([2.5, 0] * 3, "does not clearly beat"),
        ([0] * 6, "is worse than the middle of its own STN, by 1.00"),
    ],
)
def test_a_note_says_whether_the_dlor_beats_the_middle_of_the_stn(found_mm, verdict):
    truth = Truth(3, 2.5, -1)
    tracks = [studied(str(n), truth, playback(3, mm, -1)) for n, mm in enumerate(found_mm)]
    assert verdict in score(study_of(*tracks), Settings(), ["adaptive"]).notes[-1]
