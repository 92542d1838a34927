"""A small study's figures and records, worked out by hand."""

import pytest

from stnlive.planning.beta import SiteBeta
from stnlive.protocol.estimate import Caveat, Uncertainty
from stnlive.settings.theatre import Settings
from stnlive.study.evaluation.records import method_records, track_records
from stnlive.study.evaluation.resampling import Estimated
from stnlive.study.evaluation.scoring import score
from stnlive.study.evaluation.summary import Summary, worst_error
from stnlive.study.truth import Truth
from tests.support.studies import playback, studied, study_of


def scores_of(*tracks, methods=("adaptive", "constant")):
    return score(study_of(*tracks), Settings(), methods)


def labelled(entry_mm, exit_mm):
    return Truth(entry_mm, None, exit_mm, dlor_known=False)


def interval(top_mm, bottom_mm, confidence):
    return Uncertainty(top_mm=top_mm, bottom_mm=bottom_mm, confidence=confidence)


# The method's entries are off by 0.5, 1.5 and 0 mm, and its exits by a miss, 0 and 1 mm.
# The constant guess is 6 and 0 mm for patient a, and 2.5 and -1.5 mm for patient b.
TRACKS = (
    studied(
        "a", labelled(3, -1), playback(3.5, stn_entry_interval=interval(4, 3, "high")), blind=[True]
    ),
    studied(
        "a",
        labelled(2, -2),
        playback(
            3.5,
            1,
            -2,
            stn_entry_interval=interval(4, 3, "high"),
            dlor_exit_interval=interval(1, 0, "medium"),
        ),
        blind=[True, False],
    ),
    studied("b", labelled(6, 0), playback(6, None, -1, stn_exit_interval=interval(-1, -2, "low"))),
    studied("b", labelled(None, None), playback(1, stn_entry_interval=interval(2, 1, "low"))),
)


def bare(value, count):
    """Two patients give no interval."""
    return Estimated(pytest.approx(value), None, None, count)


def test_the_mean_errors_stand_beside_the_constant_guesss():
    assert Summary(scores_of(*TRACKS)).errors == {
        "STN entry": {"adaptive": bare(2 / 3, 3), "constant": bare(3.5, 3)},
        "STN exit": {"adaptive": bare(5 / 3, 3), "constant": bare(1.5, 3)},
    }


def test_a_gain_is_the_constant_guesss_error_less_the_methods():
    assert Summary(scores_of(*TRACKS)).gains == {
        "STN entry": {"adaptive": bare(17 / 6, 3)},
        "STN exit": {"adaptive": bare(-1 / 6, 3)},
    }
    for method in ("adaptive", "constant"):
        assert Summary(scores_of(*TRACKS, methods=[method])).gains == {}


def test_a_bias_is_positive_where_the_method_lies_above_the_labels():
    found = Summary(scores_of(*TRACKS)).agreements["adaptive"]
    assert {name: agreement.bias_mm for name, agreement in found.items()} == {
        "STN entry": bare(2 / 3, 3),
        "STN exit": bare(-0.5, 2),
    }


def test_how_often_intervals_and_grades_are_right():
    assert Summary(scores_of(*TRACKS)).certainties == {
        "adaptive": {
            "Intervals that hold the label": {"STN entry": bare(1 / 3, 3), "STN exit": bare(0, 1)},
            "Within 1 mm, by confidence": {"high": bare(0.5, 2), "low": bare(0.5, 2)},
        }
    }


@pytest.mark.parametrize(
    ("truth", "found_mm", "worst"),
    [
        (Truth(3, 1, -1), (3.5, 1, -2.25), (1.25, "STN exit off by 1.25 mm")),
        (Truth(3, 1, -1), (3.5, None, -2), (4, "DLOR exit missed")),
        (Truth(3, 1, None), (3, 1, -2), (4, "STN exit invented")),
        (labelled(3, -1), (3, 1, -1), (0, "as labelled")),
        (labelled(3, -1), (3, 1, 1), (2, "STN exit off by 2.00 mm")),
        (Truth(None, None, None), (), (0, "no STN, as labelled")),
        (Truth(None, None, None, False, None, False, False), (3,), (-1, "no border is labelled")),
        (Truth(None, None, -1, False, None, False), (3, 1, 0), (1, "STN exit off by 1.00 mm")),
    ],
)
def test_a_tracks_worst_error(truth, found_mm, worst):
    assert worst_error((truth, playback(*found_mm))) == worst


def assert_has(record, **expected):
    assert {key: record[key] for key in expected} == expected


def test_a_methods_record_has_its_counts_and_no_infinity():
    adaptive, constant = method_records(scores_of(*TRACKS))
    assert_has(adaptive, method="adaptive", tracks=4, patients=2, unread=0, blind_labels=2)
    assert_has(adaptive, suggested_tracks=0, contradicted_sites=0, raters=[])
    assert adaptive["entry_delay_mm"] == {"value": None, "n": 3}
    assert constant["stn_entry_mean_mm"] == {"value": 3.5, "n": 3}


def test_a_tracks_record_has_both_sets_of_borders_and_their_errors():
    records = list(track_records(scores_of(*TRACKS, methods=["adaptive"])))
    assert [(r["track_number"], r["patient_number"], r["blind"]) for r in records] == [
        (1, 1, True),
        (2, 1, False),
        (3, 2, None),
        (4, 2, None),
    ]
    assert [r["stn_entry_error_mm"] for r in records] == [0.5, 1.5, 0, None]
    assert_has(records[0], stn_entry_mm=3.5, label_stn_entry_mm=3, stn_entry_labelled=True)
    assert_has(records[0], stn_entry_top_mm=4, stn_entry_bottom_mm=3, stn_entry_confidence="high")
    assert_has(records[0], stn_exit_error_mm=4, stn_exit_top_mm=None, dlor_exit_labelled=False)


def test_a_tracks_record_says_what_was_found_on_which_electrode():
    caveats = [Caveat(code=code, text="") for code in ("short_track", "unheard")]
    found = playback(3, electrode="Central", status="in_stn", caveats=caveats, calibration="c0ffee")
    (record,) = track_records(scores_of(studied("a", labelled(3, -1), found), methods=["adaptive"]))
    assert_has(record, track="a track of a", method="adaptive", electrode="Central")
    assert_has(record, status="in_stn", caveats="short_track unheard", calibration="c0ffee")


def test_two_raters_have_their_columns_and_their_agreement():
    first = studied("a", Truth(3, 1, -1), playback(), by_rater={"AB": labelled(3, None)})
    marks = {"AB": labelled(2, None), "CD": labelled(3.5, None)}
    scores = scores_of(first, studied("b", Truth(3, 1, -1), playback(), by_rater=marks))
    columns = [(r["stn_entry_mm_by_AB"], r["stn_entry_mm_by_CD"]) for r in track_records(scores)]
    assert columns[::2] == [(3, None), (2, 3.5)]
    (pair,) = next(method_records(scores))["raters"]
    assert_has(pair, first="AB", second="CD", border="stn_entry", n=1, disputed=0)
    assert_has(pair, mean_mm=1.5, bias_mm=-1.5, within_1_mm=0)


def beta_record(truth, **labels):
    powers = [(5, 1), (4, 2), (3, 10), (2, 30), (1, 7), (0, 5), (-1, 0.5)]
    by_tip_depth = [SiteBeta(mm, power, 0.01, power >= 10, False) for mm, power in powers]
    betas = {"Central": {"micro": by_tip_depth, "macro": by_tip_depth}}
    track = studied("a", truth, playback(), betas, **labels)
    (record,) = track_records(scores_of(track, methods=["adaptive"]))
    return record


def test_beta_is_a_median_in_each_labelled_region_at_the_contacts_own_depth():
    record = beta_record(Truth(3, 1, -1), macro_offset_mm=2)
    assert_has(record, micro_beta_max_mm=2, micro_beta_above_uv2=1.5)
    assert_has(record, micro_beta_dlor_uv2=20, micro_beta_stn_uv2=8.5)
    assert_has(record, macro_beta_max_mm=4, macro_beta_above_uv2=6)
    assert_has(record, macro_beta_dlor_uv2=6, macro_beta_stn_uv2=5)


def test_beta_is_left_out_where_the_region_or_the_contacts_depth_is_not_known():
    record = beta_record(labelled(3, None))
    assert_has(record, micro_beta_dlor_uv2=None, micro_beta_stn_uv2=7, macro_beta_max_mm=None)
    assert_has(beta_record(labelled(None, None)), micro_beta_above_uv2=5, micro_beta_stn_uv2=None)
