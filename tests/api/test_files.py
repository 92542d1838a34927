"""Recordings on disk from Python, an estimate in a notebook, and the scripts in examples/."""

import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from stnlive import journal
from stnlive.api import StnliveError, analyze, analyze_path, evaluate, read
from stnlive.cli.main import main
from stnlive.protocol.acquisition import Chunk, SiteStart
from stnlive.simulators.patient import simulate_track
from stnlive.study.synthetic_set import write_set
from tests.support import shown
from tests.support.files import SPK, UV_PER_COUNT, counts, write_mpx
from tests.support.released import FORMAT_1_JOURNAL, RELEASED
from tests.support.review import rows_of

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("api") / "set"
    write_set(out, (simulate_track(0, n, "plain", 12_000, 1.5) for n in range(2)))
    return out


@pytest.fixture(scope="module")
def estimate(folder):
    (found,) = analyze_path(folder / "000-plain")
    return found


def test_samples_are_in_microvolts_with_nan_where_they_were_lost(tmp_path):
    signals = {SPK: counts(seed=1), SPK + 1: counts(seed=2)}
    write_mpx(tmp_path / "LT1D2.500F0001.mpx", signals, dropped=[1])
    (trajectory,) = read(str(tmp_path))
    (site,) = trajectory.sites
    assert (trajectory.name, trajectory.rate_hz, site.depth_mm) == ("LT1", 44_000, 2.5)
    wanted_uv = signals[SPK + 1] * UV_PER_COUNT
    wanted_uv[500:1000] = np.nan
    np.testing.assert_allclose(site.samples_uv(trajectory.electrodes[1]), wanted_uv, rtol=1e-6)
    with pytest.raises(StnliveError, match="name one of the electrodes"):
        site.samples_uv()
    assert len(read(tmp_path, electrodes=2)[0].sites[0].samples_uv()) == 2_000


@pytest.mark.parametrize(
    "path", [FORMAT_1_JOURNAL, RELEASED / "annotated.stnj"], ids=lambda p: p.stem
)
def test_a_journal_gives_every_site_and_sample_that_it_would_replay(path):
    events = list(journal.read_events(path))
    sites = [(own, site) for own in read(path) for site in own.sites]
    assert [site.depth_mm for _, site in sites] == [
        event.depth_mm for event in events if isinstance(event, SiteStart)
    ]
    chunks = [event for event in events if isinstance(event, Chunk)]
    total_uv = sum(
        (np.abs(c.samples.astype(float)).sum(axis=1) * c.uv_per_count).sum() for c in chunks
    )
    read_uv = [np.abs(site.samples_uv(name)) for own, site in sites for name in own.electrodes]
    assert sum(map(np.nansum, read_uv)) == pytest.approx(total_uv)


def test_a_path_gives_what_the_command_prints(folder, estimate, capsys):
    assert main(["analyze", str(folder / "000-plain"), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    del printed["path"]
    assert estimate.model_dump(mode="json") == printed


def test_settings_reach_both_ways_in(folder, estimate, tmp_path):
    settings = tmp_path / "doubting.toml"
    settings.write_text("[weights]\nany_stn = -900")
    (trajectory,) = read(folder / "000-plain")
    signals_uv = [site.samples_uv() for site in trajectory.sites]
    arrays = signals_uv, [site.depth_mm for site in trajectory.sites], trajectory.rate_hz
    assert analyze(*arrays).stn_entry_mm == estimate.stn_entry_mm is not None
    (by_path,) = analyze_path(folder / "000-plain", settings=settings)
    by_arrays = analyze(*arrays, settings=[str(settings)])
    assert (by_path.stn_entry_mm, by_arrays.stn_entry_mm) == (None, None)
    assert by_path.calibration == by_arrays.calibration is not None


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda f: read(f / "absent"), "no such file"),
        (lambda f: read(f), "Name those to read"),
        (lambda f: read(3), "a path must be"),
        (lambda f: read(f, rate=3), "no argument 'rate'"),
        (lambda f: read(f, rate_hz=-1), "above zero"),
        (lambda f: read(f, band="narrow"), "band: "),
        (lambda f: analyze_path(f, method="best"), "'best' is not one of adaptive"),
        (lambda f: analyze_path(f, settings="absent.toml"), "cannot read the settings"),
        (lambda f: evaluate(f, methods=["best"]), "'best' is not one of adaptive"),
        (lambda f: evaluate(f, rater="nobody"), "has no marks by nobody"),
    ],
)
def test_bad_input_names_its_cause(folder, call, cause):
    with pytest.raises(StnliveError, match=cause):
        call(folder)


def test_records_are_flat_and_alike(estimate):
    records = estimate.site_records()
    assert [record["depth_mm"] for record in records] == [s.depth_mm for s in estimate.sites]
    assert len({tuple(record) for record in records}) == 1
    assert all(np.ndim(value) == 0 for record in records for value in record.values())
    assert records[5]["psi_2"] == estimate.sites[5].psi[1]


def test_a_notebook_shows_the_borders_and_names_stay_text(estimate):
    table = estimate.model_copy(update={"electrode": "<i>x"})._repr_html_()
    assert f"<td>STN entry</td><td>{estimate.stn_entry_mm:+.2f}</td>" in table
    assert "&lt;i&gt;x" in table
    assert "STN" not in shown.estimate(target="gpi")._repr_html_()


def test_a_track_is_drawn_on_the_axes_that_are_given(estimate, tmp_path):
    axes = Figure().subplots()
    assert estimate.model_copy(update={"electrode": "$\\bad{$"}).plot(axes) is axes
    assert estimate.stn_exit_mm in [line.get_ydata()[0] for line in axes.lines]
    axes.figure.savefig(tmp_path / "track.png")


def test_drawing_says_which_extra_it_needs(estimate, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(StnliveError, match=r"stnlive\[plot\]"):
        estimate.plot()


@pytest.mark.slow
def test_the_examples_run(folder, estimate, tmp_path, monkeypatch, capsys):
    arguments = {
        "sites_to_table.py": [folder / "000-plain", tmp_path / "sites.csv"],
        "draw_track.py": [folder / "000-plain", tmp_path / "track.png"],
        "score_archive.py": [folder],
    }
    # Those that redraw the paper are run in tests/study/evaluation/test_predictions.py.
    others = set(EXAMPLES.glob("*.py")) - set(EXAMPLES.glob("paper_*.py"))
    assert {path.name for path in others} == set(arguments)
    for name, given in arguments.items():
        monkeypatch.setattr(sys, "argv", [name, *map(str, given)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    assert len(rows_of(tmp_path / "sites.csv")) == len(estimate.sites)
    assert (tmp_path / "track.png").read_bytes().startswith(b"\x89PNG")
    assert "constant: the entry is off by" in capsys.readouterr().out
