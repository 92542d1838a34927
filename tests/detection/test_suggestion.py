"""Which of several tracks is suggested, and the reason that is given."""

import pytest

from stnlive.detection.suggestion import suggest
from stnlive.protocol.estimate import Caveat, Uncertainty
from tests.support import shown

LOW = Uncertainty(top_mm=0, bottom_mm=-3, confidence="low")
DOUBTS = [
    {"stn_entry_interval": LOW},
    {"stn_exit_interval": LOW},
    {"caveats": (Caveat(code="unheard", text="Not heard"),)},
]


def track(name, dlor_mm, stn_mm, **changes):
    """An STN from +2 mm, whose deepest site is at -1 mm. A length of None was not left."""
    return shown.estimate(
        electrode=name,
        dlor_exit_mm=None if dlor_mm is None else 2 - dlor_mm,
        stn_exit_mm=None if stn_mm is None else 2 - stn_mm,
        **changes,
    )


@pytest.mark.parametrize(("dlor_mm", "expected"), [(1.5, "Long"), (1.45, "Rhythmic")])
@pytest.mark.parametrize("order", [1, -1])
def test_dlors_within_half_a_millimetre_tie_and_the_longer_stn_wins(dlor_mm, expected, order):
    found = suggest([track("Long", dlor_mm, 5), track("Rhythmic", 2, 3)][::order])
    assert (found.electrode, found.longest_stn, found.longest_dlor) == (
        expected,
        "Long",
        "Rhythmic",
    )


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_doubtful_track_is_suggested_only_if_all_are(doubt):
    best = track("A", 3, 5, **doubt)
    passed_over = suggest([best, track("B", 1, 3)])
    assert (passed_over.electrode, passed_over.reason) == (
        "B",
        "The only track with a sure STN: STN 3.0 mm, DLOR 1.0 mm. Passed over as uncertain: A.",
    )
    chosen = suggest([best, track("B", 1, 3, **doubt)])
    assert (chosen.electrode, chosen.reason) == (
        "A",
        "Longest DLOR and longest STN: STN 5.0 mm, DLOR 3.0 mm. Its finding is uncertain.",
    )


@pytest.mark.parametrize(
    ("others", "reason"),
    [
        (
            [track("B", 1, 5)],
            "Longest DLOR: STN 3.0 mm so far, DLOR 3.0 mm so far. B has 5.0 mm of STN.",
        ),
        (
            [track("B", 1, None)],
            "Longest DLOR and longest STN: STN 3.0 mm so far, DLOR 3.0 mm so far. "
            "Another track has not left the STN.",
        ),
        (
            [shown.estimate(electrode="B", stn_entry_mm=None)],
            "The only track with an STN: STN 3.0 mm so far, DLOR 3.0 mm so far.",
        ),
    ],
)
def test_a_region_that_was_not_left_counts_to_the_deepest_usable_site(others, reason):
    sites = (*shown.estimate().sites, shown.site(-4.0, 6, None))
    found = suggest([track("A", None, None, sites=sites), *others])
    assert (found.electrode, found.reason) == ("A", reason)


def test_a_dlor_that_was_left_has_its_whole_length():
    found = suggest([track("A", 2, None), track("B", 1, 2)])
    assert found.reason == "Longest DLOR and longest STN: STN 3.0 mm so far, DLOR 2.0 mm."


@pytest.mark.parametrize(
    ("more", "ending"),
    [
        ([], "No track has a DLOR."),
        ([track("C", 0, 9, **DOUBTS[0])], "No sure track has a DLOR. Passed over as uncertain: C."),
    ],
)
def test_with_no_dlor_the_longest_stn_is_suggested(more, ending):
    found = suggest([track("A", 0, 3), track("B", 0, 4), *more])
    assert (found.electrode, found.longest_dlor) == ("B", None)
    assert found.reason == f"Longest STN, 4.0 mm. {ending}"
