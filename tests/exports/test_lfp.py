"""Field potentials in exports and tables."""

import csv

import numpy as np
import pynwb
import pytest

from tests.support import surgery
from tests.support.exports import analysed, run
from tests.support.lfp import counts_in_mpx
from tests.support.marks import slow_but_for

CONTAINERS = {"lfp": "LFP", "macro_lfp": "MacroLFP"}
VOLTS_PER_COUNT = 2_500_000 / 2**16 / 20 * 1e-6


@pytest.mark.parametrize("folder", ["pallidal-track", "two-electrodes"])
@pytest.mark.slow
def test_an_export_holds_every_sample_of_real_files(recordings, tmp_path, folder):
    run("export", recordings / folder, "--format", "nwb", "--out", tmp_path)
    files = sorted((recordings / folder).iterdir(), key=lambda f: -float(f.name[4:-9]))
    with pynwb.NWBHDF5IO(tmp_path / "sub-01.nwb") as io:
        module = io.read().processing["ecephys"]
        for stream, name in CONTAINERS.items():
            assert isinstance(module[name], pynwb.ecephys.LFP)
            stored = [own for _, own in sorted(module[name].electrical_series.items())]
            for file, series in zip(files, stored, strict=True):
                counts = [own for (kind, _), own in counts_in_mpx(file).items() if kind == stream]
                volts = series.get_data_in_units().T
                assert (series.rate, len(volts)) == (1_375, len(counts))
                for column, own in zip(volts, counts, strict=True):
                    kept = column[~np.isnan(column)]
                    np.testing.assert_allclose(kept, own * VOLTS_PER_COUNT, rtol=1e-6)
    assert pynwb.validate(path=str(tmp_path / "sub-01.nwb")) == []


@pytest.mark.parametrize("kind", slow_but_for(["nwb"], ["nwb", "bids"]))
def test_an_export_gives_the_same_field_potentials_as_its_journal(tmp_path, kind):
    journal = surgery.recorded(tmp_path / "data")
    run("export", journal, "--format", kind, "--out", tmp_path / "out")
    stored, exported = (
        [site["lfp"] for estimate in analysed(path) for site in estimate["sites"]]
        for path in (journal, tmp_path / "out")
    )
    assert all(stored)
    assert exported == stored


@pytest.mark.slow
def test_a_studys_table_carries_the_beta_of_the_labelled_regions(tmp_path):
    run("simulate", tmp_path / "set", "--tracks", 1, "--case", "plain")
    (tmp_path / "offset.toml").write_text("[case]\nmacro_offset_mm = 3.0\n")

    def row(*flags):
        table = tmp_path / f"table{len(flags)}.csv"
        run("evaluate", tmp_path / "set", "--method", "adaptive", "--csv", table, *flags)
        with table.open(encoding="utf-8-sig") as file:
            return next(csv.DictReader(file))

    assert row()["macro_beta_dlor_uv2"] == ""
    cells = row("--settings", tmp_path / "offset.toml")
    top_mm, bottom_mm = float(cells["label_stn_entry_mm"]), float(cells["label_dlor_exit_mm"])
    for contact in ("micro", "macro"):
        inside, above = (float(cells[f"{contact}_beta_{at}_uv2"]) for at in ("dlor", "above"))
        assert inside > 2 * above
        assert bottom_mm - 0.5 <= float(cells[f"{contact}_beta_max_mm"]) <= top_mm + 0.5
