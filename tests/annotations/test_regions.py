"""Regions are the team's: named, moved and split through the service's checks, during descents."""

import random

import pytest

from stnlive.annotations.anonymiser import Anonymiser, record_without_names
from stnlive.core.errors import StnliveError
from stnlive.planning.placement import plan_lead
from stnlive.planning.regions import team_regions
from stnlive.protocol.annotation import Setup
from stnlive.protocol.edits import Annotate, Withdraw
from stnlive.protocol.estimate import Interval, TissueChange
from stnlive.settings.leads import LeadSettings, find_lead
from tests.support import shown
from tests.support.record import Record

LEAD = find_lead("3389", LeadSettings().catalogue)
NAMES = ("Striatum", "GPe", "Lamina", "GPi", "White matter", "Optic tract")
SITES = {half / 2: shown.site(half / 2, 24 - half) for half in range(24, -13, -1)}
NO_FINDING = shown.pallidal()


class Track(Record):
    """A descent in steps of 0.5 mm from +12, and a team that acts on it as the page does."""

    def __init__(self, tip_mm=-6.0, changes_mm=()):
        super().__init__("gpi")
        self.sites_mm, self.changes_mm = [], changes_mm
        self.descend(tip_mm)

    def descend(self, tip_mm):
        new_mm = [mm for mm in SITES if mm >= tip_mm and mm not in self.sites_mm]
        self.sites_mm += new_mm
        self.record_sites(*new_mm)

    def estimate(self):
        changes = [
            TissueChange(depth_mm=mm, strength=5, interval=Interval(top_mm=mm, bottom_mm=mm))
            for mm in sorted(self.changes_mm, reverse=True)
        ]
        sites = [SITES[mm] for mm in self.sites_mm]
        fields = {"sites": sites, "changes": changes, "annotations": self.store.annotations()}
        return NO_FINDING.model_copy(update=fields)

    def regions(self):
        return team_regions(self.estimate())

    def spans(self):
        return [(region.name, region.top_mm, region.bottom_mm) for region in self.regions()]

    def names(self):
        regions = self.regions()
        return {mm: next((r.name for r in regions if r.holds(mm)), None) for mm in self.sites_mm}

    def open_ends_mm(self):
        lowest = {region.annotation_id: region for region in self.regions()}
        return {
            region.annotation_id: region.bottom_mm - 0.001 * (region.end == "open")
            for region in lowest.values()
            if self.store.entries[region.annotation_id].open_end
        }

    def name(self, name, top_mm, bottom_mm=None, site_mm=None, **head):
        site_mm = (
            (self.sites_mm[-1] if bottom_mm is None else top_mm) if site_mm is None else site_mm
        )
        fields = {"depth_mm": top_mm, "bottom_mm": bottom_mm, "named_at_mm": site_mm}
        head = {"open_ends_mm": self.open_ends_mm(), "id": name} | head
        return self.annotate("region", region=name, **fields, **head)

    def move(self, region_id, **ends):
        base = self.store.entries[region_id]
        fields = vars(base) | ends | ({"open_end": False} if "bottom_mm" in ends else {})
        return self.annotate(**fields, base=base, open_ends_mm=self.open_ends_mm())

    def proposal(self):
        return plan_lead(self.estimate(), LEAD, "region-base", region="GPi").proposal


def test_moving_the_top_of_an_open_region_leaves_its_base():
    track = Track(tip_mm=5, changes_mm=(7, 5.5))
    track.name("GPi", 5.5)
    track.descend(-6)
    track.changes_mm = (7, 5.5, 0)
    assert track.move("GPi", depth_mm=7) == ()
    assert track.spans() == [("GPi", 7, 0)]
    assert track.proposal().lowest_contact_mm == 0


@pytest.mark.parametrize("sender", ["page", "program"])
def test_a_name_given_before_its_change_appears_stays_on_its_site(sender):
    track = Track(tip_mm=6, changes_mm=(7.5,))
    if sender == "page":
        track.name("GPi", 7.5)
    else:
        track.annotate("region", region="GPi", id="GPi", depth_mm=7.5, ask=False, replaces=None)
    track.descend(3)
    track.changes_mm = (7.5, 6.5)
    assert track.spans() == [("GPi", 7.5, 3)]
    assert track.proposal().lowest_contact_mm is None
    track.descend(-6)
    track.changes_mm = (7.5, 6.5, -0.5)
    proposal = track.proposal()
    assert proposal.lowest_contact_mm == -0.5
    assert proposal.caveat == "The team has not confirmed the lower end of the GPi"
    track.move("GPi", bottom_mm=-0.5)
    assert (track.proposal().lowest_contact_mm, track.proposal().caveat) == (-0.5, "")


def test_a_lamina_outlives_a_move_of_the_nucleus_around_it():
    track = Track()
    track.name("GPi", 6.5, 0.5)
    assert track.name("Lamina", 3.5, 3) == ()
    assert track.move("GPi", bottom_mm=0) == ()
    assert track.spans() == [("GPi", 6.5, 3.5), ("Lamina", 3.5, 3), ("GPi", 3, 0)]
    track.undo()
    assert track.spans() == [("GPi", 6.5, 3.5), ("Lamina", 3.5, 3), ("GPi", 3, 0.5)]


def test_a_lamina_in_an_open_nucleus_is_not_taken_for_its_base():
    track = Track(tip_mm=5)
    track.name("GPi", 6.5)
    track.descend(-6)
    track.changes_mm = (6.5, 0)
    track.name("Lamina", 3.5, 3)
    assert track.spans() == [("GPi", 6.5, 3.5), ("Lamina", 3.5, 3), ("GPi", 3, 0)]
    track.undo()
    # A program does not say how far it saw the nucleus reach.
    track.name("Lamina", 3.5, 3, open_ends_mm={})
    assert "has not confirmed" in track.proposal().caveat


def test_a_layer_with_no_end_never_takes_the_base_of_the_nucleus_around_it():
    track = Track()
    track.name("GPi", 6.5, 0)
    track.name("Lamina", 3.5, site_mm=3.5)
    assert track.spans() == [("GPi", 6.5, 3.5), ("Lamina", 3.5, 3), ("GPi", 3, 0)]


def test_neighbours_share_a_border_whichever_way_it_moves():
    track = Track()
    track.name("GPe", 11, 6.5)
    track.name("GPi", 6.5, 0)
    assert track.move("GPe", bottom_mm=5) == (
        "This also changes the GPi: +5.00 to 0.00 mm, and no longer +6.50 to 0.00 mm.",
    )
    track.move("GPi", bottom_mm=-0.5)
    assert track.spans() == [("GPe", 11, 5), ("GPi", 5, -0.5)]
    assert len(track.move("GPi", depth_mm=4)) == 1
    stored = [(a.region, a.depth_mm, a.bottom_mm) for a in track.store.annotations()]
    assert stored == track.spans() == [("GPe", 11, 4), ("GPi", 4, -0.5)]
    assert "The GPe is now +11.00 to +5.00 mm" in track.undo()


def test_a_region_is_split_in_one_edit_however_much_of_it_goes():
    track = Track()
    track.name("GPe", 4.5, -6)
    assert "GPe: +4.50 to +3.00 mm" in track.name("GPi", 3, -6)[0]
    assert track.spans() == [("GPe", 4.5, 3), ("GPi", 3, -6)]
    track.undo()
    assert track.spans() == [("GPe", 4.5, -6)]


def test_a_region_of_which_nothing_is_left_is_named_first_and_comes_back():
    track = Track()
    track.name("GPe", 11, 6)
    track.name("Lamina", 6, 5)
    assert track.move("GPe", bottom_mm=5) == ("This removes the Lamina, +6.00 to +5.00 mm.",)
    track.undo()
    assert track.spans() == [("GPe", 11, 6), ("Lamina", 6, 5)]


def test_an_undo_spares_what_another_has_done_to_the_neighbour():
    track = Track()
    track.name("GPe", 11, -6)
    track.name("GPi", 6, -6)
    base = track.store.entries["GPe"]
    track.annotate(**vars(base) | {"depth_mm": 10}, base=base, writer="b")
    with pytest.raises(StnliveError, match="Someone has changed the GPe beside it"):
        track.undo()
    assert track.spans() == [("GPe", 10, 6), ("GPi", 6, -6)]


def test_a_region_that_an_earlier_release_hid_stays_hidden_until_an_undo():
    track = Track()
    for old in (shown.region("GPe", 6, 0), shown.region("GPi", 6, 1)):
        track.take(track.request(Annotate, annotation=old))
    assert track.spans() == [("GPi", 6, 1)]
    assert track.move("GPi6", bottom_mm=2) == ()
    assert track.spans() == [("GPi", 6, 2)]
    track.undo()
    assert track.spans() == [("GPi", 6, 1)]


def test_a_neighbours_made_up_name_and_its_electrode_are_anonymised_too():
    track = Track()
    track.name("Mr X", 11, -6)
    track.name("GPi", 6, -6)
    track.undo()
    record = Anonymiser().record_without_text([track.trajectory(1).start, *track.journal])
    edits = [e for e in record_without_names(record, Setup()) if hasattr(e, "neighbours")]
    assert [(n.region, n.electrode) for e in edits for n in e.neighbours] == 2 * [
        ("Region 1", "Electrode 1")
    ]
    assert "Mr X" not in repr(edits)


def name_at_random(track, rng, region_id):
    """Names a stretch or the lower part of a region, and gives the site at which that was."""
    site_mm = rng.choice([track.sites_mm[-1], rng.choice(track.sites_mm)])
    regions = track.regions()
    holder = next((region for region in regions if region.holds(site_mm)), None)
    name = rng.choice([name for name in NAMES if name not in {r.name for r in regions}])
    if holder is None:
        bounds = {*track.changes_mm, *(mm for r in regions for mm in (r.top_mm, r.bottom_mm))}
        top_mm = min(mm for mm in (*bounds, 12) if mm >= site_mm)
        bottom_mm = max((mm for mm in bounds if mm < site_mm), default=None)
    else:
        top_mm = site_mm
        bottom_mm = None if holder.end == "open" else holder.bottom_mm
        if rng.random() < 0.3:
            bottom_mm = site_mm - 0.5
    prompts = track.name(
        name, top_mm, bottom_mm, site_mm if bottom_mm is not None else None, id=region_id
    )
    assert track.names()[site_mm] == name
    return prompts, holder


def move_at_random(track, rng):
    """Moves one end of a region, and gives the prompts and the region."""
    region_id = rng.choice(list(track.store.entries))
    parts = [region for region in track.regions() if region.annotation_id == region_id]
    old = track.store.entries[region_id]
    if rng.random() < 0.5:
        lowest_mm = old.named_at_mm if old.open_end else old.bottom_mm + 0.5
        ends = {"depth_mm": rng.choice([mm for mm in SITES if mm >= lowest_mm])}
    else:
        ends = {"bottom_mm": rng.choice([mm for mm in (*SITES, -7) if mm < old.depth_mm])}
    prompts = track.move(region_id, **ends)
    new = track.store.entries[region_id]
    if "depth_mm" in ends:
        assert (new.depth_mm, new.open_end) == (ends["depth_mm"], old.open_end)
        assert new.open_end or new.bottom_mm == old.bottom_mm
        moved = [region for region in track.regions() if region.annotation_id == region_id]
        assert moved[-1].bottom_mm == parts[-1].bottom_mm
    else:
        assert (new.depth_mm, new.bottom_mm) == (old.depth_mm, ends["bottom_mm"])
    return prompts, region_id


def assert_no_name_has_left_its_site(track):
    regions = track.regions()
    for stored in track.store.annotations():
        assert stored.named_at_mm <= stored.depth_mm
        (holder,) = [region for region in regions if region.holds(stored.named_at_mm)]
        # Only the team's own naming of a layer inside it can take the site.
        assert holder.annotation_id == stored.id or holder.top_mm < stored.depth_mm
        assert any(r.top_mm == stored.depth_mm and r.annotation_id == stored.id for r in regions)


@pytest.mark.parametrize("seed", [*range(12), 50, 52])
def test_no_name_leaves_its_site_and_undo_restores_the_whole_state(seed):
    rng = random.Random(seed)
    track = Track(tip_mm=10)
    states = []
    for turn in range(40):
        before = dict(track.store.entries)
        act = rng.choice(["descend", "descend", "name", "name", "move", "remove", "undo"])
        if act == "descend":
            names = track.names()
            track.descend(track.sites_mm[-1] - rng.choice([0.5, 1, 2]))
            track.changes_mm = rng.sample(track.sites_mm[1:], rng.randrange(4))
            for stored in before.values():
                if names.get(stored.named_at_mm) == stored.region:
                    assert track.names()[stored.named_at_mm] == stored.region
        elif act == "undo" and states:
            track.undo()
            assert track.store.entries == states.pop()
        elif act == "remove" and before and rng.random() < 0.5:
            track.take(track.request(Withdraw, annotation_id=rng.choice(list(before))))
            states.append(before)
        elif (act == "move" and before) or (act == "name" and len(before) < len(NAMES)):
            ends_mm = track.open_ends_mm()
            if act == "move":
                prompts, region_id = move_at_random(track, rng)
            else:
                prompts, _ = name_at_random(track, rng, region_id := f"n{turn}")
            states.append(before)
            for old in before.values():
                new = track.store.entries.get(old.id)
                seen = old.depth_mm, ends_mm.get(old.id, old.bottom_mm)
                stays_open = new and new.open_end and new.depth_mm == old.depth_mm
                is_as_seen = stays_open or (new and (new.depth_mm, new.bottom_mm) == seen)
                is_announced = any(f"the {old.region}" in prompt for prompt in prompts)
                assert old.id == region_id or bool(is_as_seen) != is_announced
        assert_no_name_has_left_its_site(track)

    replayed = Track(track.sites_mm[-1])
    for edit in track.journal:
        replayed.take(edit)
    assert replayed.store.entries == track.store.entries
    while states:
        track.undo()
        assert track.store.entries == states.pop()
