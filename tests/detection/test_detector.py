"""What the detector makes of the team's word, of a recording's own facts, and of an open site."""

import dataclasses

import numpy as np
import pytest

from stnlive.detection import hmm
from stnlive.detection.activity import measure_activity
from stnlive.detection.detector import Detector, warm_up
from stnlive.detection.probability import log_sum_exp
from stnlive.detection.spectrum import envelope_db
from stnlive.protocol.acquisition import Electrode, TrajectoryStart
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.detection import OWN_METHODS, DetectorConfig
from stnlive.protocol.estimate import ENVELOPE_HZ
from stnlive.workers.features import cues
from stnlive.workers.features.summary import MODULATION_BINS
from tests.support.tracks import borders, estimate_of, layered, site, track_of

STN = [(3, "dlor"), (1, "vmnr"), (-1.5, "white")]


def detector_of(sites, config=None, **facts):
    electrodes = (Electrode(id=1, name="Central"),)
    start = TrajectoryStart(
        case_id="case", trajectory="LT1", rate_hz=44_000, electrodes=electrodes, **facts
    )
    detector = Detector(start, config or DetectorConfig())
    for depth_mm, summary in sites:
        detector.add_site(depth_mm, {1: summary})
    return detector


def codes(detector):
    return [caveat.code for caveat in detector.estimates()[0].caveats]


@pytest.mark.parametrize(
    ("targets", "setting", "target", "caveats"),
    [
        ((), "stn", "stn", []),
        (("stn",), "stn", "stn", []),
        (("gpi", "stn"), "stn", "stn", ["uncertain_target"]),
        (("gpi", "vim"), "stn", "gpi", []),
        (("stn", "gpi"), "vim", "vim", []),
    ],
)
def test_the_stn_is_sought_only_if_nothing_rules_it_out(targets, setting, target, caveats):
    detector = detector_of(layered(*STN), DetectorConfig(target=setting), targets=targets)
    (estimate,) = detector.estimates()
    assert (estimate.target, codes(detector)) == (target, caveats)
    assert (estimate.stn_entry_mm is not None) == (target == "stn")


@pytest.mark.parametrize("unit", ["µV", "counts"])
def test_a_sites_measures_are_listed_in_its_unit(unit):
    summary = site()
    features = dataclasses.replace(summary.features, rms_uv=7.0, spike_rate_hz=12.34)
    detector = detector_of([(5, dataclasses.replace(summary, features=features))], unit=unit)
    (estimate,) = detector.estimates()
    (listed,) = estimate.sites
    assert (estimate.unit, listed.spike_rate_hz) == (unit, 12.3)
    assert (listed.rms_uv, listed.rms_counts) == ((7, None) if unit == "µV" else (None, 7))


def test_excluded_sites_count_for_nothing_until_that_is_taken_back():
    sites = layered(*STN)
    detector = detector_of(sites)
    before = detector.estimates()
    said = (Annotation(id="a", kind="exclude", electrode="Central", sites=(28, 29)),)
    detector.annotate(said, Setup())
    (estimate,) = detector.estimates()
    assert borders(estimate) == borders(estimate_of(sites[:28] + sites[30:]))
    assert (estimate.stn_entry_mm, estimate.annotations) == (2.5, said)
    assert [listed.index for listed in estimate.sites if "excluded" in listed.flags] == [28, 29]
    detector.annotate((), Setup())
    assert detector.estimates() == before


def test_a_sleeping_patients_missing_dlor_gets_its_caveat():
    detector = detector_of(layered((3, "vmnr"), (-1.5, "white")))
    assert codes(detector) == []
    detector.annotate((), Setup(anaesthesia="asleep"))
    assert codes(detector) == ["asleep"]


@pytest.mark.parametrize(
    ("depth_mm", "summary", "reason", "flags"),
    [
        (-4.25, site(), "listening", ()),
        (2, site(), "not_counted", ("ascent",)),
        (-4.25, site(level=50), "artifact", ("transient",)),
    ],
)
def test_an_open_site_is_waited_for_as_its_kind_needs(depth_mm, summary, reason, flags):
    result = track_of(layered(*STN)).provisional(depth_mm, summary)
    assert (result.need.reason, result.flags) == (reason, flags)


@pytest.mark.parametrize(
    ("last_mm", "summary", "reason"),
    [(2.5, site(2.5, spiky=True, beta=4), "dlor"), (-1.75, site(), "border")],
)
def test_an_open_site_is_judged_by_the_borders_so_far(last_mm, summary, reason):
    sites = [(depth_mm, recorded) for depth_mm, recorded in layered(*STN) if depth_mm >= last_mm]
    assert track_of(sites).provisional(last_mm - 0.25, summary).need.reason == reason


def test_an_exit_into_active_tissue_is_never_of_high_confidence():
    grades = [
        estimate_of(layered(*STN[:2], (-1.5, below))).stn_exit_interval.confidence
        for below in ("white", "snr")
    ]
    assert grades[0] == "high" != grades[1]


def test_a_cells_refractory_period_alone_does_not_make_it_regular():
    profile = track_of(layered(*STN)).profile()
    # Spikes lower the slow modulation a little, the more so the more grain they give.
    slow = cues.NOISE_SLOW - 0.1 * (profile.grain - cues.NOISE_GRAIN)
    activity = measure_activity(dataclasses.replace(profile, slow=slow), may_start_inside=False)
    assert (activity.regular[activity.relative > 0.5] < 0).all()


def test_the_envelope_is_in_db_over_its_mean():
    modulation = np.ones(MODULATION_BINS, np.float32)
    modulation[19:21] = 100
    by_hz = dict(zip(ENVELOPE_HZ, envelope_db(modulation), strict=True))
    assert (by_hz[20], by_hz[50]) == (17, -3)


def test_scores_add_as_their_probabilities_do():
    scores = np.array([[0.0, -500.0], [0.0, -500.0]])
    assert log_sum_exp(scores, axis=0) == pytest.approx(np.log(2) + scores[0])


def test_the_hmms_tables_are_counted_from_states_and_travel():
    profile = track_of(layered(*STN)).profile()
    states = np.searchsorted([-3, -1, 1.5], -profile.depth_mm, "right")
    tables = hmm.train([(profile, states)])
    # One passage and one added to it, over 7 mm above the STN and one added to that.
    assert tables.change_per_mm[hmm.BEFORE, hmm.DLOR] == pytest.approx(2 / 8)
    assert tables.emission.sum(axis=1) == pytest.approx(1)
    assert tables.emission[hmm.BEFORE].argmax() == hmm.symbols(profile)[0]


def test_the_warm_up_runs_each_method_through_an_stn(monkeypatch):
    found = []
    estimates = Detector.estimates
    monkeypatch.setattr(Detector, "estimates", lambda self: found.extend(estimates(self)))
    warm_up()
    assert {e.method for e in found if e.stn_entry_mm is not None} == set(OWN_METHODS)
