import numpy as np
import pytest

from stnlive.core.errors import StnliveError
from stnlive.simulators.patient import CASES, demo_surgery, simulate_track, trajectory_from_levels
from stnlive.simulators.patient.demo import demo_plans
from stnlive.simulators.patient.tracks import borders_mm
from tests.support.envelope import rhythm_strength
from tests.support.files import microvolts


def test_a_site_is_the_same_whenever_it_is_loaded_and_differs_between_tracks():
    sites = simulate_track(1, 2, "plain").trajectory.sites
    first = microvolts(sites[3])
    assert len(first) == 4 * 44_000
    assert not np.array_equal(first, microvolts(sites[4]))
    for seed, index, same in [(1, 2, True), (2, 2, False), (1, 3, False)]:
        again = microvolts(simulate_track(seed, index, "plain").trajectory.sites[3])
        assert np.array_equal(first, again) == same


def test_cases_take_turns():
    assert [simulate_track(0, i).case for i in range(len(CASES) + 1)] == [*CASES, CASES[0]]


def test_another_rate_records_the_same_patient():
    tracks = [simulate_track(3, 0, rate_hz=rate_hz, site_s=0.5) for rate_hz in (24_000, 44_000)]
    slow, fast = ([microvolts(s).std() for s in t.trajectory.sites] for t in tracks)
    assert tracks[0].stn_exit_mm == tracks[1].stn_exit_mm
    assert slow == pytest.approx(fast, rel=0.1)


def test_the_shortest_sites_take_every_artifact():
    track = simulate_track(0, 0, "artifacts", rate_hz=12_345.6, site_s=0.1)
    signals = [microvolts(site) for site in track.trajectory.sites]
    assert {len(signal) for signal in signals} == {1235}
    assert min(s.std() for s in signals) < 2
    assert max(s.std() for s in signals) > 300


def test_the_demo_has_a_long_a_shorter_and_a_poor_track_on_each_side():
    for seed in range(10):
        for plans in demo_plans(seed).values():
            lengths_mm = [p.anatomy.stn.length_mm if p.anatomy.stn else 0 for p in plans]
            poor, shorter, central = *sorted(lengths_mm[1:3]), lengths_mm[0]
            assert poor < 2 < shorter < central - 0.8
            assert central == max(lengths_mm) > 5


def test_the_demo_is_a_textbook_case():
    left, right = demo_surgery(electrodes=1, rate_hz=12_000)
    plan = demo_plans(0)["LT1"][0]
    entry_mm, dlor_mm, exit_mm = borders_mm(plan)

    def typical(top_mm, bottom_mm):
        signals = [microvolts(s) for s in left.sites if bottom_mm < s.depth_mm <= top_mm]
        beta = [rhythm_strength(x, 12_000, plan.anatomy.rhythms.beta_hz) for x in signals]
        return np.median([x.std() for x in signals]), np.median(beta)

    (quiet_uv, _), (gap_uv, _) = typical(10, 7), typical(exit_mm, exit_mm - 0.8)
    dorsal_uv, dorsal_beta = typical(entry_mm, dlor_mm)
    ventral_uv, ventral_beta = typical(dlor_mm, exit_mm)
    assert (left.name, right.name) == ("LT1", "RT1")
    assert min(dorsal_uv, ventral_uv) > max(2 * quiet_uv, 1.5 * gap_uv)
    assert dorsal_beta > 3 * ventral_beta


def test_more_electrodes_leave_the_first_ones_as_they_were():
    three, five = demo_surgery()[0], demo_surgery(electrodes=5)[0]
    names = [electrode.name for electrode in five.electrodes]
    assert names == ["Central", "Anterior", "Posterior", "Medial", "Lateral"]
    assert [stretch.electrode_id for stretch in five.sites[0].load()] == [1, 2, 3, 4, 5]
    assert np.array_equal(microvolts(three.sites[0], 3), microvolts(five.sites[0], 3))


@pytest.mark.parametrize("scale", [1e-6, 1, 1e3])
def test_a_profile_gets_its_levels_in_any_unit(scale):
    depths_mm, levels = [9, 8, 7, 5, 6, 4, 3, 2], [6, 6, 6.2, 14, 6, 15, 40, 14]
    trajectory = trajectory_from_levels(depths_mm, np.multiply(levels, scale), site_s=1)
    signals = [microvolts(site) / scale for site in trajectory.sites]
    assert [site.depth_mm for site in trajectory.sites] == depths_mm
    assert [x.std() for x in signals] == pytest.approx(levels, rel=0.01)
    quiet, active, lone_peak = (np.mean((signals[i] / levels[i]) ** 4) - 3 for i in (0, 5, 6))
    assert abs(quiet) < 0.2 < active < lone_peak


def test_a_profile_may_have_one_site():
    (site,) = trajectory_from_levels([1], [8], site_s=0.5).sites
    assert microvolts(site).std() == pytest.approx(8, rel=0.01)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: simulate_track(0, 0, "plane"), "no case 'plane'"),
        (lambda: simulate_track(0, -1), "index"),
        (lambda: demo_surgery(seed=-1), "seed"),
        (lambda: demo_surgery(electrodes=6), "1 to 5 electrodes"),
        (lambda: trajectory_from_levels([], []), "at least one depth"),
        (lambda: trajectory_from_levels([1, 2], [5]), "one RMS for each"),
        (lambda: trajectory_from_levels([1], [np.nan]), "positive"),
        (lambda: trajectory_from_levels([9000], [5]), "within"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(StnliveError, match=cause):
        call()
