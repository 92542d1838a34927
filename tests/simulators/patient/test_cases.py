import numpy as np
import pytest

from stnlive.simulators.patient import CASES
from stnlive.simulators.patient.artifacts import KINDS
from stnlive.simulators.patient.cases import plan_case
from stnlive.simulators.patient.tissue import Tissue
from stnlive.simulators.patient.tracks import borders_mm


def plans(case, count=60):
    return [plan_case(np.random.default_rng([5, i]), case, 4.0) for i in range(count)]


def regions(plan):
    tissue = Tissue(np.random.default_rng(0), plan.anatomy, plan.floor)
    return [tissue.region(depth_mm) for depth_mm in sorted(plan.depths_mm, reverse=True)]


@pytest.mark.parametrize("case", CASES)
def test_borders_are_the_first_sites_past_each_change_of_tissue(case):
    for plan in plans(case):
        depths_mm, names = [*sorted(plan.depths_mm, reverse=True), None], regions(plan)
        inside = [i for i, name in enumerate(names) if name in ("dlor", "ventral")]
        entry_mm, dlor_mm, exit_mm = borders_mm(plan)
        if case == "no_stn":
            assert (inside, entry_mm, dlor_mm, exit_mm) == ([], None, None, None)
            continue
        assert (entry_mm, exit_mm) == (depths_mm[inside[0]], depths_mm[inside[-1] + 1])
        past_dlor = max((i + 1 for i in inside if names[i] == "dlor"), default=inside[0])
        if not plan.anatomy.pocket:
            assert dlor_mm == depths_mm[past_dlor]
        assert (inside[0] == 0) == (case == "starts_inside")
        if case != "coarse":
            assert (exit_mm is None) == (case == "ends_inside")


def steps_mm(plan):
    return -np.diff(plan.depths_mm)


def spoilt_border(plan):
    past = [plan.depths_mm.index(border) for border in borders_mm(plan)[::2]]
    long = {site for site, artifact in plan.artifacts.items() if artifact.duration_s >= 2}
    return any({site - 1, site} <= long for site in past)


TRAITS = {
    "graze": lambda p: 1 <= p.anatomy.stn.length_mm <= 2,
    "no_gap": lambda p: "ventral snr" in " ".join(regions(p)),
    "no_dlor": lambda p: borders_mm(p)[0] == borders_mm(p)[1],
    "tremor": lambda p: p.anatomy.rhythms.beta_depth == 0 < p.anatomy.rhythms.tremor_share,
    "thalamus": lambda p: regions(p)[:5] == ["thalamus"] * 5 and p.anatomy.thalamus.nrms >= 1.3,
    "quiet_pocket": lambda p: any(
        name == "white" and borders_mm(p)[2] < depth_mm < borders_mm(p)[0]
        for name, depth_mm in zip(regions(p), p.depths_mm, strict=True)
    ),
    "border_artifact": spoilt_border,
    "uneven_steps": lambda p: steps_mm(p).max() > 5 * steps_mm(p).min(),
    "revisits": lambda p: 0 in steps_mm(p) and steps_mm(p).min() < 0,
    "floor_drift": lambda p: not 0.85 < p.floor.at(-2) / p.floor.at(10) < 1.3,
    "floor_step": lambda p: np.ptp(np.diff(np.log([p.floor.at(d) for d in p.depths_mm]))) > 0.2,
    "coarse": lambda p: len(p.depths_mm) == 13 and set(steps_mm(p)) == {1, 2},
    "artifacts": lambda p: {a.kind for a in p.artifacts.values()} == set(KINDS),
}


@pytest.mark.parametrize("case", TRAITS)
def test_a_case_always_shows_its_trait_and_a_plain_track_seldom(case):
    assert all(TRAITS[case](plan) for plan in plans(case))
    assert np.mean([TRAITS[case](plan) for plan in plans("plain")]) < 0.2


def test_uneven_steps_span_the_range_met_in_theatre():
    steps = np.concatenate([steps_mm(plan) for plan in plans("uneven_steps")])
    assert (steps.min(), steps.max()) == pytest.approx((0.05, 2), abs=0.002)


def test_geometry_follows_the_annotated_passes():
    nuclei = [plan.anatomy.stn for plan in plans("plain", 400)]
    assert np.percentile([n.top_mm for n in nuclei], [25, 50, 75]) == pytest.approx(
        [2.4, 3.8, 5.0], abs=0.4
    )
    assert np.percentile([n.length_mm for n in nuclei], [25, 50, 75]) == pytest.approx(
        [3.6, 4.5, 5.1], abs=0.3
    )
