"""Changes of tissue: found with no label, only once firm, and whatever the target."""

import itertools

import numpy as np
import pytest

from benchmarks import changes as benchmark
from benchmarks.labelled.tissue import TissueRecipe
from stnlive.detection.changes import CHANGES, split
from stnlive.detection.separation import SHRINKAGE, separation
from stnlive.protocol.annotation import Annotation
from stnlive.simulators.patient.pallidum import pallidal_plans, pallidal_surgery
from tests.support.tracks import (
    TISSUES,
    UNUSABLE,
    estimate_of,
    layered,
    site,
    summarise_spike_band,
    track_of,
)

NUCLEUS = (4, "vmnr"), (-1, "white")


def changes_mm(sites, **config):
    return [change.depth_mm for change in estimate_of(sites, **config).changes]


@pytest.mark.parametrize("config", [{}, {"target": "gpi"}, {"method": "paper"}, {"method": "hmm"}])
def test_every_target_and_method_has_the_same_changes(config):
    assert changes_mm(layered(*NUCLEUS), **config) == [4, -1]


def test_a_change_at_equal_loudness_is_found():
    rng = np.random.default_rng(0)
    sites = [
        (mm, site(2.5, spiky=True, regular=True, rng=rng) if mm <= 0 else summary)
        for mm, summary in layered((4, "vmnr"))
    ]
    assert changes_mm(sites) == [4, 0]


@pytest.mark.parametrize("layers", [(), ((3, "risen"),), ((11, "vmnr"),)])
def test_one_tissue_has_no_change_even_if_the_noise_steps(layers):
    found = estimate_of(layered(*layers))
    assert (found.changes, len(found.stretches)) == ((), 1)


def test_a_change_waits_for_its_third_site_and_two_odd_sites_make_none():
    sites = layered(*NUCLEUS)
    first = next(row for row, (mm, _) in enumerate(sites) if mm == 4)
    assert [changes_mm(sites[: first + count]) for count in (1, 2, 3)] == [[], [], [4]]
    assert changes_mm(layered((4, "vmnr"), (3.5, "white"))) == []


def test_stretches_cover_the_track_and_have_their_sites_medians():
    found = estimate_of(layered(*NUCLEUS))
    spans = [(s.top_mm, s.bottom_mm, s.sites) for s in found.stretches]
    assert spans == [(10, 4, 24), (4, -1, 20), (-1, -4, 13)]
    assert [s.nrms for s in found.stretches] == pytest.approx([1, 2.5, 1], abs=0.06)
    assert all(change.strength > 3 for change in found.changes)


def test_unusable_and_excluded_sites_widen_the_interval():
    sites = layered(*NUCLEUS)
    sharp = estimate_of(sites).changes[0].interval
    assert (sharp.top_mm, sharp.bottom_mm) == (4.25, 4)
    lost = [row for row, (mm, _) in enumerate(sites) if 3.5 <= mm <= 4.5]
    track = track_of(sites)
    track.annotate((Annotation(kind="exclude", sites=lost),), asleep=False)
    spoilt = [(mm, UNUSABLE if row in lost else own) for row, (mm, own) in enumerate(sites)]
    for found in (estimate_of(spoilt), track.estimate(final=True)):
        wide = found.changes[0].interval
        assert (wide.top_mm, wide.bottom_mm) == (4.75, 3.25)


def test_stops_on_the_way_up_change_nothing():
    sites = layered(*NUCLEUS)
    way_up = [(mm + 0.01, site()) for mm in np.arange(-3, 4, 0.25).tolist()]
    assert estimate_of(sites + way_up).changes == estimate_of(sites).changes


@pytest.mark.parametrize("steps_mm", [[0, 0, 0, 0, 0], [0, 0.02, 0.05, 0.08, 0.11]])
def test_many_looks_at_one_cell_are_no_stretch(steps_mm):
    rng = np.random.default_rng(0)
    looks = [(2.2 - mm, site(**TISSUES["vmnr"], rng=rng)) for mm in steps_mm]
    sites = sorted(layered(depths_mm=np.arange(10, -4, -0.5)) + looks, key=lambda pair: -pair[0])
    assert changes_mm(sites) == []


def test_no_change_falls_between_two_visits_to_one_depth():
    sites = layered(*NUCLEUS)
    row = next(row for row, (mm, _) in enumerate(sites) if mm == 4)
    found = estimate_of([*sites[:row], (4.0, site()), *sites[row:]])
    assert found.changes[0].depth_mm in (4, 3.75)
    assert found.stretches[0].sites in (24, 26)


def test_the_changes_follow_from_the_sites_alone():
    sites = layered(*NUCLEUS)
    live = track_of([])
    for depth_mm, summary in sites:
        live.provisional(depth_mm, site(4, spiky=True))
        live.add(depth_mm, summary)
        live.head()
    assert live.estimate(final=True) == estimate_of(sites)


def test_a_track_of_identical_sites_has_finite_coordinates():
    found = estimate_of([(10.0 - row, site()) for row in range(10)])
    assert np.isfinite([own.phi for own in found.sites]).all()
    assert not found.changes


def test_the_split_is_the_best_of_all():
    rng = np.random.default_rng(0)
    coordinates = rng.normal(0, 5, (9, 2))
    weight = rng.uniform(0.4, 1, 9)

    def cost(edges):
        total = 0
        for first, stop in itertools.pairwise(edges):
            part, own = coordinates[first:stop], weight[first:stop]
            squares = np.square(part - np.average(part, axis=0, weights=own)).sum(axis=1)
            total += CHANGES.stretch_cost + squares @ own
        return total

    inner = (cuts for count in range(9) for cuts in itertools.combinations(range(1, 9), count))
    best = min(([0, *cuts, 9] for cuts in inner), key=cost)
    assert len(best) > 2
    assert split(coordinates, weight) == best


def test_each_score_is_that_of_a_discriminant_without_its_site():
    rng = np.random.default_rng(0)
    sides = [rng.normal(0, 1, (5, 20)), rng.normal(0.5, 1, (7, 20))]
    residuals = np.concatenate([side - side.mean(axis=0) for side in sides])
    ridge = SHRINKAGE / (1 - SHRINKAGE) * np.square(residuals).sum() / 20
    expected = []
    for place, side in enumerate(sides):
        for row, left_out in enumerate(side):
            rest = [np.delete(s, row, axis=0) if n == place else s for n, s in enumerate(sides)]
            upper, lower = (s.mean(axis=0) for s in rest)
            within = np.concatenate([rest[0] - upper, rest[1] - lower])
            direction = np.linalg.solve(within.T @ within + ridge * np.eye(20), lower - upper)
            along = (left_out - (upper + lower) / 2) @ direction
            expected.append(along / ((lower - upper) @ direction))
    assert separation(*sides).scores == pytest.approx(expected, abs=1e-6)


def test_the_simulated_pallidum_has_its_layers_and_the_cue_works_there():
    sites = summarise_spike_band(pallidal_surgery(electrodes=1, rate_hz=24_000, site_s=3)[0])
    plan = pallidal_plans(0)["LT1"][0]
    found = estimate_of(sites, target="gpi")
    true_mm = [layer.bottom_mm for _, layer in plan.anatomy.layers]
    assert [change.depth_mm for change in found.changes] == pytest.approx(true_mm, abs=0.7)
    _, gpe, _, gpi, _ = found.stretches
    assert gpe.interval_cv > gpi.interval_cv
    needs = [
        track_of(sites[:row], target="gpi").provisional(*sites[row]).need for row in (6, 12, 35)
    ]
    assert [(need.reason, need.seconds) for need in needs] == [
        ("listening", 1),
        ("border", 3),
        ("listening", 3),
    ]


@pytest.mark.slow
@pytest.mark.usefixtures("recordings")
def test_spliced_tracks_of_other_patients_cells():
    results = [benchmark.score(TissueRecipe("held-out", index)) for index in range(32)]
    found = [r.is_found(mm, r.shown_mm[-1]) for r in results for mm in r.true_mm]
    assert np.mean(found) >= 0.92
    assert np.mean([r.has_false(r.shown_mm[-1]) for r in results]) <= 0.06
    assert np.mean([r.delay(mm) <= 5 for r in results for mm in r.true_mm]) >= 0.85
    assert np.mean([stayed for r in results for stayed in r.stayed()]) >= 0.9
