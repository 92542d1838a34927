"""The fit of priors and weights, on tracks made to order."""

import numpy as np
import pytest

from stnlive.detection.adaptive import probabilities, weights_of
from stnlive.protocol.detection import DetectorConfig, Priors
from stnlive.study.calibration import centre
from stnlive.study.calibration.examples import FittedTrack, examples_of, profiles_of
from stnlive.study.calibration.weights import fit_weights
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
