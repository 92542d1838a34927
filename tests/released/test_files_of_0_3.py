"""What release 0.3.0 stored still opens whole. That release wrote these files, of synthetic signal.

| In `files-0.3.zip` | Is |
|---|---|
| `data/case-0001.stnj` | A closed case with field potentials: LT1 in the STN, RT1 in the pallidum |
| `data/case-0002.stnj` | An open case in counts, with field potentials and a region |
| `data/cases.json` | The index of both cases, with the VIM as the next target |
| `data/marks-*.csv` | Two tables of marks on the first case, of which AB's is blind |
| `nwb/`, `bids/` | The second case's exports, of format 2 |
| `centre.toml` | A calibration to ten simulated tracks and the first case's LT1 |
| `shown.json` | The last state that the release showed of each trajectory |
| `evaluated.json` | The names of the scores and columns that its `evaluate` gave |
"""

import csv
import json
import shutil
import tomllib
import zipfile

import h5py
import numpy as np
import pytest

from stnlive import api
from stnlive.cli.main import main
from stnlive.settings.file import load
from stnlive.streamer import journal
from tests.released.test_files_of_0_2 import names_in
from tests.support.released import RELEASED
from tests.support.review import reviewing
from tests.support.service import Service, wait_for

CLOSED, OPEN = "case-0001.stnj", "case-0002.stnj"
EXPORTS = ["nwb/sub-01.nwb", "bids"]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with zipfile.ZipFile(RELEASED / "files-0.3.zip") as archive:
        archive.extractall(folder)
    return folder


@pytest.fixture(scope="module")
def shown(files):
    return json.loads((files / "shown.json").read_bytes())


def part_like(released, present):
    """Return `present` without the fields that later releases have added."""
    if isinstance(released, dict):
        return {key: part_like(value, present[key]) for key, value in released.items()}
    if isinstance(released, list):
        return [part_like(*pair) for pair in zip(released, present, strict=True)]
    return present


def assert_holds(model, released):
    assert part_like(released, model.model_dump(mode="json")) == released


def assert_same_record(estimate, released):
    """The method may change. What was recorded and what the team entered may not."""
    assert_holds(estimate, {key: released[key] for key in ("target", "unit", "annotations")})
    beta_ratios = []
    for site, released_site in zip(estimate.sites, released["sites"], strict=True):
        assert (site.depth_mm, site.seconds) == (released_site["depth_mm"], 2)
        assert [lfp.contact for lfp in site.lfp] == ["micro", "macro"]
        for lfp, released_lfp in zip(site.lfp, released_site["lfp"], strict=True):
            assert lfp.depth_mm == released_lfp.get("depth_mm")
            released_beta = released_lfp.get("beta_uv2") or released_lfp["beta_counts2"]
            beta_ratios.append(lfp.beta / released_beta)
    # Beta is now measured less any artifact, and two seconds of noise can pass for one.
    lowest, *others = sorted(beta_ratios)
    assert lowest > 0.5
    assert others == pytest.approx([1] * len(others), rel=0.01)


@pytest.mark.parametrize("name", [CLOSED, OPEN])
def test_a_journal_is_read_as_it_was_shown(files, shown, name):
    messages = journal.read_shown(files / "data" / name)
    last_states = {m.descent: m for m in messages if isinstance(m, api.TrajectoryState)}
    for state, released in zip(last_states.values(), shown[name], strict=True):
        assert_holds(state, released)


@pytest.mark.parametrize("path", [f"data/{CLOSED}", f"data/{OPEN}", *EXPORTS])
def test_journals_and_exports_are_analysed_with_their_field_potentials_and_regions(
    files, shown, path
):
    states = shown[CLOSED if CLOSED in path else OPEN]
    for estimate, state in zip(api.analyze_path(files / path), states, strict=True):
        assert_same_record(estimate, state["estimates"][0])
    assert states[-1]["estimates"][0]["annotations"][-1]["region"] == "GPi"


@pytest.mark.parametrize("path", EXPORTS)
def test_an_export_of_format_2_has_its_journals_counts(files, path):
    (exported,) = api.read(files / path)
    (journaled,) = api.read(files / "data" / OPEN)
    assert exported.unit == "counts"
    assert len(exported.sites) == 3
    for site, journaled_site in zip(exported.sites, journaled.sites, strict=True):
        np.testing.assert_allclose(site.samples_uv(), journaled_site.samples_uv())


def test_a_subject_joins_the_released_bids_data_set_with_every_released_column(files, tmp_path):
    dataset = shutil.copytree(files / "bids", tmp_path / "bids")
    arguments = ["--format", "bids", "--free-text", "--out", str(dataset)]
    assert main(["export", str(files / "data" / OPEN), *arguments]) == 0
    released_files = [path for path in dataset.rglob("sub-01_*") if path.is_file()]
    assert len(released_files) == 8
    for old in released_files:
        new = dataset / old.relative_to(dataset).as_posix().replace("sub-01", "sub-02")
        if old.suffix == ".nwb":
            assert names_in(old) - names_in(new) == set()
            with h5py.File(old) as file:
                assert file["general/source_script"][()].endswith(b"format 2")
        elif old.suffix == ".json":
            assert json.loads(old.read_bytes()).keys() <= json.loads(new.read_bytes()).keys()
        else:
            assert new.read_bytes().startswith(old.read_bytes().splitlines()[0])


def test_the_service_goes_on_from_the_released_data_folder(files, shown, tmp_path):
    shutil.copytree(files / "data", tmp_path / "data")
    # Only cases.json now says that this case was closed.
    (tmp_path / "data" / CLOSED).unlink()
    with Service(tmp_path) as service, service.client() as client:
        assert wait_for(client, api.Health).next_target == "vim"
        with api.Annotator(service.link) as annotator:
            annotator.reopen(2)
            note = annotator.annotate("note", text="afterwards")
        state = wait_for(
            client, api.TrajectoryState, lambda state: note in state.estimates[0].annotations
        )
    (released,) = shown[OPEN]
    assert_holds(state.setup, released["setup"])
    assert_holds(state.estimates[0].annotations[0], released["estimates"][0]["annotations"][0])
    released_index = json.loads((files / "data" / "cases.json").read_bytes())
    index = json.loads((tmp_path / "data" / "cases.json").read_bytes())
    assert part_like(released_index["closed"], index["closed"]) == released_index["closed"] != []


@pytest.mark.parametrize("rater", ["AB", "CD"])
@pytest.mark.slow
def test_review_shows_every_released_mark_on_every_released_route(files, tmp_path, rater):
    folder = shutil.copytree(files / "data", tmp_path / "data")
    with (folder / f"marks-{rater}.csv").open(encoding="utf-8-sig") as file:
        released = [
            (row["mark"], float(row["depth_mm"]) if row["depth_mm"] else None, row["answer"])
            for row in csv.DictReader(file)
        ]
    with reviewing(folder, tmp_path, "--rater", rater) as review:
        marks = [mark for track in (0, 1) for mark in review.track(0, track)["facts"]["marks"]]
        for route in ("marks", "trace", "traces", "signal"):
            assert review.get(route, 0)[0] == 200, route
        assert review.mark(1, [{"kind": "region", "depth_mm": 2, "answer": "GPi"}])[0] == 200
    assert len(released) == 5
    assert [(mark["kind"], mark["depth_mm"], mark["answer"]) for mark in marks] == released
    assert {mark["blind"] for mark in marks} == {rater == "AB"}


def test_the_released_marks_are_scored_under_every_released_name(files):
    evaluation = api.evaluate(files / "data", methods=["adaptive"])
    (track,) = evaluation.tracks
    assert (track["stn_entry_mm_by_AB"], track["stn_entry_mm_by_CD"]) == (3, 4)
    assert (track["label_stn_entry_mm"], track["label_stn_exit_mm"]) == (3.5, -2)
    assert track["dlor_exit_labelled"] is False
    names = json.loads((files / "evaluated.json").read_bytes())
    assert set(names["tracks"]) <= track.keys()
    assert set(names["scores"]) <= evaluation.scores["adaptive"].keys()


def test_the_released_calibration_keeps_its_priors_and_fingerprints(files):
    path = files / "centre.toml"
    released = tomllib.loads(path.read_text("utf-8"))
    settings = load(path)
    assert_holds(settings.detector.priors, released["priors"])
    assert list(settings.calibration.fitted_to) == released["calibration"]["fitted_to"]
    evaluation = api.evaluate(files / "data", methods=["adaptive"], settings=path)
    assert any("was fitted to 1 of these 1 tracks" in note for note in evaluation.notes)


def test_the_released_calibration_analyses(files, shown):
    estimates = api.analyze_path(files / "data" / CLOSED, settings=files / "centre.toml")
    for estimate, state in zip(estimates, shown[CLOSED], strict=True):
        assert estimate.final
        assert_same_record(estimate, state["estimates"][0])
