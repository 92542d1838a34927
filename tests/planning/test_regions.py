"""The team's regions, and the lead along them."""

import pytest

from stnlive.annotations.anonymiser import Anonymiser
from stnlive.planning.placement import plan_lead
from stnlive.planning.regions import team_regions
from stnlive.planning.sides import compare_sides
from stnlive.protocol.annotation import Setup
from stnlive.settings.leads import LeadSettings, find_lead
from stnlive.settings.targets import target_title
from tests.support.shown import pallidal, region, state

LEAD = find_lead("3389", LeadSettings().catalogue)


def spans(*regions):
    found = team_regions(pallidal(annotations=regions))
    return [(own.name, own.top_mm, own.bottom_mm, own.end) for own in found]


def plan(*regions, rule="region-base", final=False):
    return plan_lead(pallidal(annotations=regions, final=final), LEAD, rule, region="gpi")


def test_a_newer_region_cuts_into_an_older_one():
    assert spans(region("GPi", 6, 0), region("Lamina", 3, 2)) == [
        ("GPi", 6, 3, "marked"),
        ("Lamina", 3, 2, "marked"),
        ("GPi", 2, 0, "marked"),
    ]


@pytest.mark.parametrize(("top_mm", "reached_mm"), [(6, 4), (6, -1), (7, 3), (6, 6)])
def test_a_region_named_before_it_was_left_ends_with_its_stretch(top_mm, reached_mm):
    assert spans(region("GPi", top_mm, reached_mm, True)) == [("GPi", top_mm, 0, "change")]


def test_an_open_region_stops_at_the_teams_next_one():
    assert spans(region("GPi", 2, 0), region("GPe", 6, 5, True))[0] == ("GPe", 6, 2, "marked")


@pytest.mark.parametrize(
    ("rule", "edge_mm"), [("region-base", -1), ("region-centre", -1.25), ("region-top", 1.25)]
)
def test_each_rule_goes_by_all_spans_of_the_name(rule, edge_mm):
    found = plan(region("GPi", 6, -1), region("Lamina", 3, 2), rule=rule)
    assert found.lowest_contact_mm == edge_mm
    assert "the team's GPi" in found.proposal.reason


def test_each_level_has_its_length_in_the_teams_regions():
    levels = plan(region("GPi", 6, 0), region("Lamina", 3, 2)).levels
    assert [level.regions_mm for level in levels] == [
        {"GPi": 1.5},
        {"GPi": 0.5, "Lamina": 1},
        {"GPi": 1.5},
        {},
    ]


def test_no_depth_is_proposed_without_the_teams_word():
    for regions, cause in (
        ((), "has named no"),
        ((region("GPe", 6, 0),), "has named no"),
        ((region("GPi", 0, -1, True),), "has not been reached"),
    ):
        found = plan(*regions)
        assert found.lowest_contact_mm is None
        assert cause in found.proposal.reason


def test_a_base_that_the_team_did_not_mark_is_said_to_be_so():
    by_change = plan(region("GPi", 6, 4, True)).proposal
    assert (by_change.lowest_contact_mm, by_change.range_mm) == (0, (0, 1))
    assert "has not confirmed" in by_change.reason
    assert "ended inside" in plan(region("GPi", 0, -1, True), final=True).proposal.reason


def test_a_side_is_compared_by_the_teams_regions():
    tracks = [
        pallidal(electrode=name, annotations=regions)
        for name, regions in {
            "A": [region("GPi", 4, 0), region("GPe", 14, 4)],
            "B": [region("GPi", 6, 0)],
            "C": [],
        }.items()
    ]
    (side,) = compare_sides([state(*tracks, setup=Setup(side="left"))])
    assert side.suggestion is None
    assert "LT1 B, 6.0 mm. It is not named on 1 of the 3" in side.longest


def test_a_made_up_name_counts_as_free_text():
    anonymiser = Anonymiser()
    names = [anonymiser.blanked(region(name, 6, 0)).region for name in ("GPi", "Mr X", "Y", "Mr X")]
    assert names == ["GPi", "Region 1", "Region 2", "Region 1"]


@pytest.mark.parametrize(
    ("target", "title", "longest"),
    [("gpi", "GPi", "GPi"), ("pallidum", "Pallidum", "GPi"), ("gpe", "GPe", "GPe")],
)
def test_a_target_given_by_an_alias_has_its_title_and_its_comparison(target, title, longest):
    track = pallidal(target=target, annotations=[region("GPe", 9, 6), region("GPi", 6, 0)])
    (side,) = compare_sides([state(track, setup=Setup(side="left"))])
    assert target_title(target) == title
    assert side.longest.startswith(f"Longest {longest},")
