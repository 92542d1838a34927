"""The fit of priors and weights, on tracks made to order."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special

from stnlive.core.errors import StnliveError
from stnlive.detection.adaptive import probabilities, weights_of
from stnlive.protocol.detection import DetectorConfig, Priors
from stnlive.settings.weights import shipped_errors, shipped_weights
from stnlive.study.calibration import centre
from stnlive.study.calibration.examples import FittedTrack, examples_of, profiles_of
from stnlive.study.calibration.weights import fit_weights
from stnlive.study.evaluation.resampling import Estimated
from stnlive.study.truth import Truth
from tests.support.tracks import layered


def tracks_of(count, higher_mm=0.0, patients=None):
    """A centre whose STN lies this much above the usual."""
    rng = np.random.default_rng(count)
    tracks = []
    for n in range(count):
        entry_mm = higher_mm + rng.integers(4, 9) / 2
        exit_mm = entry_mm - rng.integers(7, 11) / 2
        layers = (entry_mm, "dlor"), (entry_mm - 2, "vmnr"), (exit_mm, "white")
        sites = layered(*layers, depths_mm=np.arange(9, -5, -0.5) + higher_mm)
        truth = Truth(entry_mm, entry_mm - 2, exit_mm)
        tracks.append(FittedTrack(f"{n % (patients or count)}", truth, *profiles_of(sites, n)))
    return tracks


def test_ten_tracks_teach_it_a_centre_that_measures_from_elsewhere():
    validation = centre.cross_validate(tracks_of(10, 9), Priors())
    errors = validation.errors["stn_entry"]
    assert errors["before"].value > 3
    assert errors["after"].value < 0.3 < errors["constant"].value
    assert validation.verdicts()[0].startswith("Entry and exit together gain")


def test_where_the_defaults_are_right_it_does_no_harm_and_says_that_there_is_no_gain():
    validation = centre.cross_validate(tracks_of(10), Priors())
    assert validation.gain_mm.value == 0
    assert validation.verdicts()[0].startswith("There is no gain")


@pytest.mark.slow
def test_fewer_tracks_and_fewer_patients_stay_nearer_the_defaults():
    centres = tracks_of(10, 4, patients=2), tracks_of(10, 4), tracks_of(40, 4)
    entries_mm = [centre.calibrate(tracks, Priors()).priors.entry_mm for tracks in centres]
    assert Priors().entry_mm < entries_mm[0] < entries_mm[1] < entries_mm[2] < 7.5


def test_no_track_is_judged_by_a_fit_that_saw_its_patient(monkeypatch):
    tracks, seen, judged = tracks_of(12, patients=4), {}, []

    def calibrate(fitted, usual):
        config = DetectorConfig(weights={"any_stn": len(seen)})
        seen[config.calibration] = {track.patient for track in fitted}
        return config

    def borders(track, config):
        judged.append((track.patient, config.calibration))
        return None, None, None

    monkeypatch.setattr(centre, "calibrate", calibrate)
    monkeypatch.setattr(centre, "_borders", borders)
    centre.cross_validate(tracks, Priors())
    assert [patient in seen[own] for patient, own in judged if own] == [False] * 12


def test_the_fit_finds_the_weights_under_which_the_labels_are_likeliest():
    examples = [own for track in tracks_of(4) for own in examples_of(track, Priors())]
    usual = weights_of(DetectorConfig())

    def log_posterior(weights):
        total = -np.square(weights - usual / 2).sum() / 2
        for example in examples:
            layouts, no_stn = probabilities(example.terms, weights)
            labelled = no_stn if example.agrees is None else layouts[example.agrees].sum()
            total += example.weight * np.log(labelled)
        return total

    fitted = fit_weights(examples, usual / 2, np.ones(len(usual))).weights
    others = [fitted + step for step in (*np.eye(len(usual)) / 2, *-np.eye(len(usual)) / 2)]
    assert log_posterior(fitted) == pytest.approx(max(map(log_posterior, [fitted, *others])))


def test_a_centres_weights_are_held_to_the_defaults_by_their_standard_errors():
    # Labels that lie 2 mm above the signal's entry pull the weights far from the defaults.
    tracks = [
        replace(track, truth=replace(track.truth, stn_entry_mm=track.truth.stn_entry_mm + 2))
        for track in tracks_of(5)
    ]
    tracks = [
        replace(track, patient=patient) for track, patient in zip(tracks, "aaaab", strict=True)
    ]
    config = centre.calibrate(tracks, Priors())
    # One patient's four tracks count as two.
    shares = 0.5, 0.5, 0.5, 0.5, 1
    examples = [
        example
        for track, share in zip(tracks, shares, strict=True)
        for example in examples_of(replace(track, weight=share), config.priors)
    ]
    defaults = np.array([shipped_weights()[name] for name in config.weights])
    errors = np.array([shipped_errors()[name] for name in config.weights])

    def loss_and_slope(moves):
        """`moves` are the distances from the defaults, in standard errors."""
        loss, slope = moves @ moves / 2, moves.copy()
        for example in examples:
            terms = example.terms
            values = np.column_stack(
                [terms.of_layouts(*terms.is_possible.nonzero()), terms.of_no_stn]
            )
            agrees = np.arange(values.shape[1]) == values.shape[1] - 1
            if example.agrees is not None:
                agrees = np.append(example.agrees[terms.is_possible], False)
            for sign, chosen in ((1, values), (-1, values[:, agrees])):
                scores = (defaults + moves * errors) @ chosen
                loss += sign * example.weight * special.logsumexp(scores)
                slope += sign * example.weight * errors * (chosen @ special.softmax(scores))
        return loss, slope

    best = optimize.minimize(loss_and_slope, np.zeros(len(defaults)), jac=True, tol=0.01)
    fitted = (np.array(list(config.weights.values())) - defaults) / errors
    assert np.linalg.norm(best.x) > 0.5, "the labels must move the weights"
    assert np.linalg.norm(fitted - best.x) < 0.2


def test_the_errors_and_gains_of_a_validation_are_means_over_tracks(monkeypatch):
    # Each track has its patient, its labels, and its borders before and after the calibration.
    table = [
        ("a", Truth(3, 1, -1), (4, 9, -1), (3, 1, -1)),
        ("a", Truth(3, 1, -1), (6, 9, -1), (3, 1, -2)),
        ("a", Truth(3, 1, -1), (8, 9, -4), (3, 1, -3)),
        ("b", Truth(5, 2, 0), (5, 9, None), (4, 2, 1)),
    ]
    tracks = [FittedTrack(patient, truth, found, ()) for patient, truth, *found in table]
    calibrated = DetectorConfig()
    monkeypatch.setattr(centre, "calibrate", lambda *_: calibrated)
    monkeypatch.setattr(centre, "_borders", lambda track, config: track.whole[config is calibrated])
    validation = centre.cross_validate(tracks, Priors())
    # Two patients give no interval.
    assert validation.errors["stn_entry"] == {
        "constant": Estimated(2, None, None, 4),
        "before": Estimated(2.25, None, None, 4),
        "after": Estimated(0.25, None, None, 4),
    }
    assert validation.errors["dlor_exit"]["before"] == Estimated(7.75, None, None, 4)
    assert validation.gain_mm == Estimated(2.75, None, None, 4)
    assert validation.over_constant_mm == Estimated(1.75, None, None, 4)


@pytest.mark.parametrize(
    ("gain_mm", "low_mm", "over_defaults", "over_constant"),
    [
        (0.5, 0.01, "Entry and exit together gain 0.50 (0.01 to 0.90) mm", "It beats"),
        (0.5, 0.004, "There is no clear gain", "It does not clearly beat"),
        (0.01, None, "There is no clear gain", "It does not clearly beat"),
        (0.004, -0.1, "There is no gain", "It is no better than"),
        (-0.49, -1, "There is no gain: for entry and exit together it is worse", "It is worse"),
    ],
)
def test_a_gain_is_clear_only_if_its_interval_as_printed_lies_above_zero(
    gain_mm, low_mm, over_defaults, over_constant
):
    gain, loss = Estimated(gain_mm, low_mm, 0.9, 10), Estimated(-1, -2, 0, 10)
    assert centre.Validation({}, gain, loss).verdicts()[0].startswith(over_defaults)
    assert centre.Validation({}, loss, gain).verdicts()[1].startswith(over_constant)


@pytest.mark.parametrize(("tracks", "with_stn", "patients"), [(9, 5, 2), (10, 4, 2), (10, 5, 1)])
def test_a_calibration_needs_ten_tracks_five_entries_and_two_patients(tracks, with_stn, patients):
    def check(tracks, with_stn, patients):
        truths = [Truth(3 if n < with_stn else None, None, None) for n in range(tracks)]
        centre.check_enough(truths, [str(n % patients) for n in range(tracks)])

    check(10, 5, 2)
    with pytest.raises(
        StnliveError, match=f"are {tracks}, {with_stn} with an entry, from {patients}"
    ):
        check(tracks, with_stn, patients)
