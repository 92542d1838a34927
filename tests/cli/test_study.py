"""`calibrate`, the outputs of `evaluate`, and reports of many cases."""

import json
import shutil
import tomllib

import h5py
import pytest

from stnlive.cli.main import main
from stnlive.protocol.annotator import Annotator
from stnlive.protocol.client import Client
from stnlive.settings.file import load
from stnlive.simulators.patient import simulate_track
from stnlive.study.synthetic_set import write_set
from tests.support.released import FORMAT_1_JOURNAL, RELEASED
from tests.support.review import rows_of
from tests.support.service import Service, wait_for_final

NAME = "Secret Name"


def run(*arguments):
    return main(list(map(str, arguments)))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Ten tracks of five patients."""
    out = tmp_path_factory.mktemp("study") / NAME
    write_set(out, (simulate_track(1, n, "plain", 12_000, 1) for n in range(10)))
    head, *rows = (out / "labels.csv").read_text().splitlines()
    rows = [f"{row},{NAME} {n // 2}" for n, row in enumerate(rows)]
    (out / "labels.csv").write_text("\n".join([f"{head},Patient", *rows]))
    return out


@pytest.fixture(scope="module")
def calibration(folder):
    out = folder.parent / "centre.toml"
    assert run("calibrate", folder, "--out", out, "--jobs", 1) == 0
    return out


@pytest.mark.slow
def test_a_calibration_is_plain_toml_that_names_nobody(calibration):
    text = calibration.read_text("utf-8")
    assert set(tomllib.loads(text)) == {"priors", "weights", "calibration"}
    assert "10 tracks of 5 patients" in text
    assert not any(word in text.casefold() for word in ("secret", "plain", "study"))


@pytest.mark.slow
def test_scoring_what_was_fitted_gets_a_warning_and_a_table_and_a_report(
    folder, calibration, tmp_path, caplog
):
    table, report = tmp_path / "t.csv", tmp_path / "r.html"
    flags = "--method", "adaptive", "--method", "constant", "--jobs", 1, "--settings", calibration
    assert run("evaluate", folder, *flags, "--csv", table, "--report", report) == 0
    assert "was fitted to 10 of these 10 tracks" in caplog.text
    assert "was fitted to 10 of these 10 tracks" in report.read_text("utf-8")
    assert not any(word in report.read_text("utf-8").casefold() for word in ("secret", "-plain"))
    rows, labels = rows_of(table), rows_of(folder / "labels.csv")
    assert [(r["track"], r["label_stn_exit_mm"]) for r in rows[::2]] == [
        (r["track"], str(float(r["stn_exit_mm"]))) for r in labels
    ]
    assert rows[0]["calibration"] == load(calibration).detector.calibration
    assert rows[1]["stn_entry_mm"] == rows[3]["stn_entry_mm"] != ""


def test_the_report_is_written_even_if_the_terminal_stops_reading(tmp_path, monkeypatch):
    def close_pipe(_):
        raise BrokenPipeError

    monkeypatch.setattr("stnlive.cli.evaluate._print_tables", close_pipe)
    monkeypatch.setattr("stnlive.cli.main._drop_output", lambda: None)
    report = tmp_path / "r.html"
    flags = "--method", "shown", "--jobs", 1, "--report", report
    assert run("evaluate", RELEASED / "annotated.stnj", *flags) == 141
    assert "validation study" in report.read_text("utf-8")


@pytest.mark.parametrize("flag", ["evaluate --csv", "evaluate --report", "calibrate --out"])
def test_no_result_is_written_over_the_labels(folder, capsys, flag):
    before = (folder / "labels.csv").read_bytes()
    assert run(*flag.split(), folder / "labels.csv", folder) == 1
    assert "is not overwritten" in capsys.readouterr().err
    assert (folder / "labels.csv").read_bytes() == before


def test_too_few_tracks_are_refused_and_one_patient_has_no_constant(folder, tmp_path, capsys):
    shutil.copytree(folder / "000-plain", tmp_path / "000-plain")
    lines = (folder / "labels.csv").read_text().splitlines()[:2]
    (tmp_path / "labels.csv").write_text("\n".join(lines))
    assert run("calibrate", tmp_path, "--out", tmp_path / "centre.toml") == 1
    assert "needs at least 10 labelled tracks" in capsys.readouterr().err
    assert not (tmp_path / "centre.toml").exists()
    assert run("evaluate", tmp_path, "--report", tmp_path / "r.html") == 0
    assert "There is no baseline" in capsys.readouterr().out
    assert run("evaluate", tmp_path, "--method", "constant") == 1


@pytest.mark.slow
def test_a_calibration_goes_over_a_theatres_settings(calibration, tmp_path):
    theatre = tmp_path / "theatre.toml"
    theatre.write_text("[service]\nworkers = 3\n[priors]\nentry_mm = 19")
    both = load([theatre, calibration])
    assert (both.service.workers, both.detector) == (3, load(calibration).detector)


def test_many_cases_are_reported_and_named_only_if_asked(folder, tmp_path):
    archive = tmp_path / "archive"
    for name, source in (("2021/a b", "000-plain"), ("2022/a b", "001-plain")):
        shutil.copytree(folder / source, archive / name)
    for flags, stems in (
        ((), ["1", "2", "3"]),
        (["--name-files"], ["2021_a_b", "2022_a_b", "format-1"]),
    ):
        out = tmp_path / stems[0]
        assert run("report", archive, FORMAT_1_JOURNAL, "--out", out, *flags) == 0
        reports = sorted(out.glob("*.html"))
        assert [path.stem.removeprefix("stnlive-report-") for path in reports] == stems
        # The journal is from before calibrations.
        assert ["Calibration" in path.read_text("utf-8") for path in reports] == [True, True, False]


@pytest.mark.slow
def test_a_calibration_is_named_everywhere_and_a_corrected_replay_counts_once(
    folder, calibration, tmp_path, capsys
):
    tables = tomllib.loads(calibration.read_text("utf-8"))
    name = load(calibration).detector.calibration
    with Service(tmp_path, **tables) as service:
        source = folder / "000-plain"
        for entry_row in (10, 20):
            assert service.run("replay", source, "--speed", "max").wait() == 0
            with Client(service.link) as client, Annotator(service.link) as annotator:
                (estimate,) = wait_for_final(client).estimates
                entry_mm = estimate.sites[entry_row].depth_mm
                annotator.annotate("stn_entry", depth_mm=entry_mm, electrode="Central")
            source = min(tmp_path.rglob("*.stnj"))
        assert estimate.calibration == name
    assert run("evaluate", source.parent, "--json", "--jobs", 1, "--csv", tmp_path / "t.csv") == 0
    assert json.loads(capsys.readouterr().out.splitlines()[0])["tracks"] == 1
    assert float(rows_of(tmp_path / "t.csv")[0]["label_stn_entry_mm"]) == entry_mm
    assert run("report", source, "--out", tmp_path) == 0
    assert f"<th>Calibration</th><td>{name}</td>" in next(tmp_path.glob("*.html")).read_text(
        "utf-8"
    )
    assert run("export", source, "--out", tmp_path / "out", "--settings", calibration) == 0
    with h5py.File(next((tmp_path / "out").glob("*.nwb"))) as file:
        assert file["processing/stnlive/borders/calibration"].asstr()[0] == name
