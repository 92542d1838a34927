import json

import pytest

from stnlive.analysis.wording import plans
from stnlive.cli.main import main
from stnlive.planning.placement import lay, plan_lead, with_team_borders
from stnlive.planning.sides import compare_sides
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.estimate import Caveat, Uncertainty
from stnlive.settings.choices import RULES
from stnlive.settings.leads import LeadSettings, find_lead
from tests.support import surgery
from tests.support.lfp import shown_lfp
from tests.support.shown import estimate, site, state

LEADS = LeadSettings().catalogue
RING = find_lead("medtronic-3389", LEADS)


def interval(top_mm, bottom_mm, confidence="medium"):
    return Uncertainty(top_mm=top_mm, bottom_mm=bottom_mm, confidence=confidence)


def track(**changes):
    """STN from +4 to -1, DLOR down to +2, SNr from -2, heard from +6 to -4."""
    regions = ["before"] * 2 + ["dlor"] * 2 + ["vmnr"] * 3 + ["after"] + ["snr"] * 3
    fields = {
        **{"stn_entry_mm": 4.0, "dlor_exit_mm": 2.0, "stn_exit_mm": -1.0, "final": True},
        "stn_entry_interval": interval(5, 4),
        "dlor_exit_interval": interval(3, 1),
        "stn_exit_interval": interval(0, -1.5),
        "sites": tuple(site(6.0 - index, index, region) for index, region in enumerate(regions)),
    }
    return estimate(**fields | changes)


@pytest.mark.parametrize(
    ("name", "tip_mm", "span_mm", "segments", "top"),
    [
        ("3389", 1.5, 7.5, "1111", "3"),
        ("Medtronic 3387", 1.5, 10.5, "1111", "3"),
        ("sensight-b33005", 1.0, 7.5, "1331", "3"),
        ("B33015", 1.0, 10.5, "1331", "3"),
        ("DB-2201", 1.1, 15.5, "11111111", "8"),
        ("boston-cartesia", 0.0, 7.5, "1331", "8"),
        ("cartesia x", 1.1, 11.5, "333331", "16"),
        ("boston-cartesia-hx", 1.1, 15.5, "33331111", "16"),
        ("abbott-infinity-6172", 1.0, 7.5, "1331", "4"),
        ("abbott-6173", 1.0, 10.5, "1331", "4"),
    ],
)
def test_each_lead_has_its_makers_dimensions(name, tip_mm, span_mm, segments, top):
    plan = plan_lead(track(), find_lead(name, LEADS), RULES[0], lowest_contact_mm=0.0)
    assert (plan.tip_mm, plan.levels[-1].top_mm) == (-tip_mm, span_mm)
    assert "".join(str(len(level.contacts)) for level in plan.levels) == segments
    assert plan.levels[-1].contacts == (top,)


def test_each_levels_length_in_each_region():
    levels = plan_lead(track(), RING, RULES[0], lowest_contact_mm=-4.5).levels
    lengths = [(level.stn_mm, level.dlor_mm, level.snr_mm, level.unheard_mm) for level in levels]
    assert lengths == [(0, 0, 1, 0.5), (0, 0, 0.5, 0), (1.5, 0, 0, 0), (1.5, 1, 0, 0)]


@pytest.mark.parametrize(
    ("rule", "edge_mm", "range_mm"),
    [
        ("ventral-border", -1.0, (-1.5, 0.0)),
        ("dlor-centre", -0.75, (-1.25, 0.25)),
        ("dorsal-border", -0.75, (-0.75, 0.25)),
    ],
)
def test_each_rule_and_how_far_the_intervals_move_it(rule, edge_mm, range_mm):
    proposal = plan_lead(track(), RING, rule).proposal
    assert (proposal.lowest_contact_mm, proposal.range_mm) == (edge_mm, range_mm)
    assert f"from {range_mm[1]:+.2f}".replace("+0.00", "0.00") in plans.proposal_text(proposal)
    assert plan_lead(track(), RING, rule, shift_mm=0.5).lowest_contact_mm == edge_mm + 0.5


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "changes",
    [
        {"stn_entry_mm": None, "dlor_exit_mm": None, "stn_exit_mm": None},
        {"stn_entry_interval": interval(5, 2, "low")},
        {"stn_exit_interval": interval(1, -3, "low")},
        {"caveats": (Caveat(code="unheard", text="Not heard"),)},
        {"stn_exit_mm": None, "final": False},
        {"target": "gpi"},
    ],
)
def test_doubt_proposes_nothing(rule, changes):
    plan = plan_lead(track(**changes), RING, rule)
    assert (plan.lowest_contact_mm, plan.tip_mm, plan.levels) == (None, None, ())
    assert plan.proposal.reason.startswith("No depth is proposed: ")


def test_a_sleeping_patients_missing_dlor_stops_only_the_rule_that_needs_it():
    asleep = track(dlor_exit_mm=4.0, caveats=(Caveat(code="asleep", text="Asleep"),))
    assert [plan_lead(asleep, RING, rule).lowest_contact_mm for rule in RULES] == [-1, None, -0.75]


def test_the_teams_borders_count_only_when_asked_for():
    marked = track(annotations=(Annotation(kind="stn_exit", depth_mm=0.5),))
    assert plan_lead(marked, RING, RULES[0]).lowest_contact_mm == -1
    assert plan_lead(with_team_borders(marked), RING, RULES[0]).lowest_contact_mm == 0.5
    denied = with_team_borders(track(annotations=(Annotation(kind="no_stn"),)))
    assert plan_lead(denied, RING, RULES[0]).lowest_contact_mm is None


def test_a_plan_names_its_track_and_gives_every_edge():
    plan = plan_lead(track(), find_lead("b33015", LEADS), RULES[0])
    assert (plan.trajectory, plan.electrode, plan.lead) == ("LT1", "Central", "medtronic-b33015")
    assert (plan.lowest_contact_mm, plan.tip_mm) == (-1, -2)
    edges = [(len(level.contacts), level.bottom_mm, level.top_mm) for level in plan.levels]
    assert edges == [(1, -1, 0.5), (3, 2, 3.5), (3, 5, 6.5), (1, 8, 9.5)]
    assert [level.unheard_mm for level in plan.levels] == [0, 0, 0.5, 1.5]


@pytest.mark.parametrize(
    ("rule", "count", "shift_mm", "edge_mm", "reason"),
    [
        (0, 4, -0.5, -1.5, "bottom edge of the lowest contact 0.5 mm below the STN exit (-1.00"),
        (1, 3, 0, -0.75, "middle of the second and third levels at the DLOR's centre (+3.00"),
        (1, 2, 0.5, 1.75, "contacts' middle 0.5 mm above the DLOR's centre (+3.00"),
        (1, 1, 0, 2.25, "contacts' middle at the DLOR's centre (+3.00"),
        (2, 4, 0, -0.75, "centre of the third level at the STN entry (+4.00"),
        (2, 2, 0, 1.25, "centre of the second level at the STN entry (+4.00"),
        (2, 1, 0, 3.25, "centre of the lowest level at the STN entry (+4.00"),
    ],
)
def test_each_rule_says_what_it_did_even_with_a_short_lead(rule, count, shift_mm, edge_mm, reason):
    lead = RING.model_copy(update={"levels": RING.levels[:count]})
    proposal = plan_lead(track(), lead, RULES[rule], shift_mm).proposal
    assert (proposal.rule, proposal.lowest_contact_mm) == (RULES[rule], edge_mm)
    assert proposal.reason == f"The rule {RULES[rule]} puts the {reason} mm)."


def test_a_track_that_ended_inside_counts_to_its_deepest_usable_site():
    sites = (*track().sites[:6], site(0.0, 6, None))
    inside = track(sites=sites, stn_exit_mm=None, stn_exit_interval=None)
    proposal = plan_lead(inside, RING, RULES[0]).proposal
    assert (proposal.lowest_contact_mm, proposal.range_mm) == (1, None)
    assert "the deepest site, since the track ended inside the STN" in proposal.reason


def test_a_dlor_with_no_exit_of_its_own_ends_with_the_stn():
    filled = track(dlor_exit_mm=None, dlor_exit_interval=None)
    proposal = plan_lead(filled, RING, "dlor-centre").proposal
    assert (proposal.lowest_contact_mm, proposal.range_mm) == (-2.25, (-2.5, -1.25))


@pytest.mark.parametrize(
    ("changes", "stopped", "cause"),
    [
        ({"dlor_exit_interval": interval(3, 1, "low")}, [1], "the DLOR exit, which is uncertain"),
        ({"dlor_exit_mm": 4.0}, [1], "needs a DLOR, and none was found"),
        ({"stn_exit_mm": 4.0}, [0, 1, 2], "the STN has no length"),
    ],
)
def test_each_obstacle_stops_just_the_rules_that_it_should(changes, stopped, cause):
    proposals = [plan_lead(track(**changes), RING, rule).proposal for rule in RULES]
    assert [n for n, p in enumerate(proposals) if p.lowest_contact_mm is None] == stopped
    assert proposals[1].reason.endswith(f"{cause}.")


def test_the_snr_reaches_the_first_site_past_it_and_never_into_the_teams_stn():
    passed = track(sites=(*track().sites, site(-5.0, 11, "after"), site(-6.0, 12, "after")))
    levels = plan_lead(passed, RING, RULES[0], lowest_contact_mm=-5.5).levels
    assert [level.snr_mm for level in levels] == [1, 1.5, 0, 0]
    deeper = passed.model_copy(update={"stn_exit_mm": -3.0})
    assert plan_lead(deeper, RING, RULES[0], lowest_contact_mm=-3.5).levels[0].snr_mm == 0.5


@pytest.mark.parametrize(
    ("kinds", "edge_mm"),
    [(["stn_entry"], None), (["stn_exit"], None), (["stn_entry", "stn_exit"], 0)],
)
def test_our_caveats_fall_only_if_the_team_marked_both_ends(kinds, edge_mm):
    depths_mm = {"stn_entry": 3.0, "stn_exit": 0.0}
    marked = tuple(Annotation(kind=kind, depth_mm=depths_mm[kind]) for kind in kinds)
    doubted = track(annotations=marked, caveats=(Caveat(code="unheard", text="Not heard"),))
    plan = plan_lead(with_team_borders(doubted), RING, RULES[0])
    assert (plan.lowest_contact_mm, plan.proposal.range_mm) == (edge_mm, None)


def test_a_side_is_compared_across_its_own_trajectories():
    left, right = Setup(side="left"), Setup(side="right")
    (own, other) = compare_sides(
        [
            state(track(), setup=left),
            state(track(dlor_exit_mm=-1.0), descent=2, setup=right),
            state(track(dlor_exit_mm=0.0), descent=3, setup=left),
            state(track(dlor_exit_mm=-1.0), descent=4),
        ]
    )
    assert [t.name for t in own.tracks] == ["LT1 (1) Central", "LT1 (3) Central"]
    assert (own.suggestion.electrode, other.suggestion) == ("LT1 (3) Central", None)


@pytest.mark.slow
def test_the_command_with_a_theatres_own_lead(tmp_path, capsys):
    path = surgery.recorded(tmp_path)
    settings = tmp_path / "theatre.toml"
    settings.write_text(
        '[lead]\nmodel = "ours"\n[[lead.own]]\nname = "ours"\ngap_mm = 1\ntip_mm = 0.5\n'
        'contact_mm = 2\nlevels = ["a", ["b", "c"]]'
    )
    command = ["plan", str(path), "--settings", str(settings)]
    assert main([*command, "--lowest-contact-mm", "-1.5", "--json"]) == 0
    first, _ = map(json.loads, capsys.readouterr().out.splitlines())
    assert (first["trajectory"], first["lead"], first["tip_mm"]) == ("LT1", "ours", -2.0)
    assert [(v["contacts"], v["top_mm"]) for v in first["levels"]] == [
        (["a"], 0.5),
        (["b", "c"], 3.5),
    ]
    assert main(command) == 0
    assert "lowest contact's bottom edge at" in capsys.readouterr().out
    assert main([*command, "--lead", "3390"]) == 1
    assert "not a known lead: medtronic-3389" in capsys.readouterr().err


def test_a_track_with_no_usable_site_gets_no_proposal_and_every_level_is_unheard():
    empty = estimate(sites=(), status="collecting", stn_entry_mm=None, stn_exit_mm=None)
    proposal = plan_lead(empty, RING, RULES[0]).proposal
    assert (proposal.rule, proposal.lowest_contact_mm) == (RULES[0], None)
    plan = plan_lead(empty, RING, RULES[0], 0.0, -1.0)
    assert [level.unheard_mm for level in plan.levels] == [RING.contact_mm] * 4


def with_beta(macro_offset_mm):
    """The tip hears beta from +4 to +3 mm, and the macro contact when the tip is 2 mm lower."""

    def heard(own):
        macro_mm = None if macro_offset_mm is None else own.depth_mm + macro_offset_mm
        lfp = (
            shown_lfp("micro", own.depth_mm, 900 if own.depth_mm in (4, 3) else 100, 20),
            shown_lfp("macro", macro_mm, 50 if own.depth_mm in (2, 1) else 5, 20),
        )
        return own.model_copy(update={"lfp": lfp})

    return track(sites=tuple(map(heard, track().sites)))


def test_the_leads_table_says_where_an_artifact_was_left_out():
    def heard(own):
        flags = ("pulses",) if own.depth_mm in (4, 3, 2) else ()
        lfp = shown_lfp("micro", own.depth_mm, 900 if flags else 100, 20, flags)
        return own.model_copy(update={"lfp": (lfp,)})

    own = track(sites=tuple(map(heard, track().sites)))
    cells = [row[-2] for row in plans.level_rows(own, RING, lay(own, RING, -1.25))]
    assert cells == ["100", "artifact", "100 (1 with artifact left out)", "100"]


def test_the_leads_table_gives_beta_at_each_contacts_own_depth_and_moves_nothing():
    def beta_columns(own):
        rows = plans.level_rows(own, RING, lay(own, RING, -1.25))
        columns = zip(plans.level_columns(own), *rows, strict=True)
        return {title: cells for title, *cells in columns if "beta" in title}

    tip = {"Tip beta, µV²": ["100", "900 strongest", "100", "100"]}
    assert beta_columns(track()) == {}
    assert beta_columns(with_beta(None)) == tip
    assert beta_columns(with_beta(2)) == tip | {"Macro beta, µV²": ["5", "50 strongest", "5", "5"]}


def test_no_level_is_called_the_strongest_by_a_hair():
    sites = [
        own.model_copy(update={"lfp": (shown_lfp("micro", own.depth_mm, 54.6 + own.depth_mm),)})
        for own in track().sites
    ]
    flat = track(sites=tuple(sites))
    rows = plans.level_rows(flat, RING, lay(flat, RING, -1.25))
    assert len({row[-2] for row in rows}) > 1
    assert "strongest" not in str(rows)
