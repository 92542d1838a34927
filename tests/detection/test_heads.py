"""The findings come first, and the sites and their field potentials after them."""

import dataclasses

import pytest

from stnlive.detection import profile, sites
from stnlive.detection.detector import Detector
from stnlive.protocol.acquisition import Electrode, TrajectoryStart
from stnlive.protocol.annotation import Setup
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.estimate import SiteLfp
from stnlive.protocol.work import ShownHistory
from tests.support.tracks import UNUSABLE, layered, site

MACRO = SiteLfp(
    contact="macro", used_seconds=4, beta_uv2=2, peak=None, spectrum_db=(), exponent=2, offset_db=0
)


def two_tracks():
    """An STN that the tip is still in beside none, with a dead site and a far too loud one."""
    electrodes = (Electrode(id=1, name="Central"), Electrode(id=2, name="Lateral"))
    start = TrajectoryStart(case_id="c", trajectory="LT1", rate_hz=44_000, electrodes=electrodes)
    detector = Detector(start, DetectorConfig())
    odd = {9.0: UNUSABLE, 8.0: site(level=30)}
    for (depth_mm, inside), (_, outside) in zip(layered((3, "dlor")), layered(), strict=True):
        if depth_mm >= 1.75:
            detector.add_site(depth_mm, {1: inside, 2: odd.get(depth_mm, outside)})
    return detector


def facts_of(detector):
    return [site.facts for draft in detector.drafts(False) for site in draft.sites]


@pytest.mark.parametrize("final", [False, True])
def test_a_head_is_the_whole_estimate_but_for_its_sites(final):
    heads = two_tracks().heads(final)
    estimates = two_tracks().estimates(final)
    assert heads == [estimate.model_copy(update={"sites": ()}) for estimate in estimates]
    assert [head.suggestion.electrode for head in heads] == ["Central"] * 2
    assert [caveat.code for caveat in heads[1].caveats] == ["ended_high"] * final


def test_heads_and_their_history_need_nothing_that_only_a_picture_does(monkeypatch):
    monkeypatch.delattr(profile, "diffusion_coordinates")
    monkeypatch.delattr(sites, "envelope_db")
    detector = two_tracks()
    assert [head.stn_entry_mm for head in detector.heads(False)] == [3, None]
    (extent,) = detector.history_after(ShownHistory()).extents["Central"]
    assert (extent.top_mm, extent.bottom_mm) == (3, 1.75)


def test_field_potentials_may_follow_their_site():
    together, apart = two_tracks(), two_tracks()
    together.add_site(1.5, {1: dataclasses.replace(site(), lfp=(MACRO,))})
    apart.add_site(1.5, {1: site()})
    heads = apart.heads(False)
    assert apart.estimates()[0].sites[-1].lfp == ()
    apart.add_lfp(1, (MACRO,))
    assert apart.heads(False) is heads
    assert apart.estimates() == together.estimates()
    assert apart.estimates()[0].sites[-1].lfp == (MACRO,)


def test_a_sites_facts_are_one_object_until_they_change():
    detector = two_tracks()
    detector.add_lfp(2, (MACRO,))
    before = facts_of(detector)
    detector.add_site(1.5, {2: site()})
    detector.annotate((), Setup(macro_offset_mm=3))
    *same, moved, _ = facts_of(detector)
    assert [id(facts) for facts in same] == [id(facts) for facts in before[:-1]]
    assert [facts.fields["lfp"][0].depth_mm for facts in (before[-1], moved)] == [None, 4.75]
