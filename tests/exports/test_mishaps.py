"""An export is whole or absent, and bad input is refused with its cause."""

import shutil
import subprocess
import sys

import h5py
import psutil
import pytest

from stnlive.cli.main import main
from stnlive.core.errors import StnliveError
from stnlive.core.staging import PREFIX, staged
from stnlive.recordings.paths import read
from tests.support.disks import limit_file_size
from tests.support.exports import analysed, run
from tests.support.marks import needs_file_size_limit, needs_sigterm
from tests.support.service import Command, wait_until


def refusal(capsys, *arguments):
    assert main([str(argument) for argument in arguments]) == 1
    return capsys.readouterr().err


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_nothing_is_overwritten(short_journal, tmp_path, capsys):
    (tmp_path / "sub-01.nwb").write_text("mine")
    (tmp_path / "sub-02_markers.csv").write_text("mine")
    with staged(tmp_path, "03"):
        assert run("export", short_journal, "--out", tmp_path)[0].endswith("sub-04.nwb")
    command = "export", short_journal, "--out"
    assert "has a subject 01 already" in refusal(capsys, *command, tmp_path, "--subject", "01")
    assert "is no BIDS data set" in refusal(capsys, *command, tmp_path, "--format", "bids")
    assert "is a file, not a folder" in refusal(capsys, *command, tmp_path / "sub-01.nwb")
    assert (tmp_path / "sub-01.nwb").read_text() == "mine"
    assert len(names_in(tmp_path)) == 4
    assert "holds 2 exported cases" in refusal_of_reading(tmp_path)


def refusal_of_reading(path):
    with pytest.raises(StnliveError) as caught:
        [site.load() for trajectory in read(path) for site in trajectory.sites]
    return str(caught.value)


@pytest.mark.parametrize(("form", "most_bytes"), [("nwb", 100_000), ("bids", 1_000_000)])
@pytest.mark.slow
@needs_file_size_limit
def test_a_full_disk_is_said_and_leaves_nothing(journal, tmp_path, monkeypatch, form, most_bytes):
    # The limit would also fail the file of coverage, with a traceback of its own.
    monkeypatch.delenv("COVERAGE_PROCESS_START", raising=False)

    def cap():
        limit_file_size(psutil.Process(), most_bytes)

    command = [sys.executable, "-m", "stnlive", "export", journal, "--format", form]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, preexec_fn=cap)
    assert (done.returncode, names_in(tmp_path)) == (1, [])
    assert done.stderr.endswith("cannot export into .: File too large\n")
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("how", ["Ctrl-C", pytest.param("SIGTERM", marks=needs_sigterm), "kill"])
@pytest.mark.slow
def test_an_export_that_is_stopped_leaves_no_export(journal, short_journal, tmp_path, how):
    out = tmp_path / "out"
    command = Command(["export", journal, "--out", out], tmp_path / "export")
    try:
        wait_until(lambda: any(out.rglob("signal")), "the writing to begin")
        stop = {
            "Ctrl-C": command.interrupt,
            "SIGTERM": command.process.terminate,
            "kill": command.kill,
        }
        # The export is held still, or it could finish before the signal is on its way.
        writer = command.family()[0]
        writer.suspend()
        stop[how]()
        if how != "kill":
            writer.resume()
        assert command.wait() != 0
    finally:
        command.kill()
    assert names_in(out) == ([f"{PREFIX}01"] if how == "kill" else [])
    assert not any(out.rglob("*.nwb"))
    run("export", short_journal, "--out", out)
    assert names_in(out) == ["sub-01.nwb", "sub-01_markers.csv"]


@pytest.mark.parametrize("grows", [True, False])
@pytest.mark.slow
def test_a_journal_may_grow_meanwhile_but_not_shrink(journal, tmp_path, monkeypatch, capsys, grows):
    from stnlive.exports import files

    whole, path = journal.read_bytes(), tmp_path / "case.stnj"
    before, after = (whole[:900_000], whole)[:: 1 if grows else -1]
    path.write_bytes(before)
    expected, markers_csv = analysed(path), files.markers_csv
    monkeypatch.setattr(files, "markers_csv", lambda c: path.write_bytes(after) and markers_csv(c))
    if grows:
        assert analysed(run("export", path, "--out", tmp_path / "out")[0]) == expected
    else:
        assert "changed while" in refusal(capsys, "export", path, "--out", tmp_path / "out")
        assert names_in(tmp_path / "out") == []


def test_damaged_foreign_and_later_files_are_refused(exported, tmp_path):
    path = tmp_path / "case.nwb"
    assert "no such file" in refusal_of_reading(path)
    path.write_bytes(exported.read_bytes()[:500_000])
    assert "cannot be read as an export" in refusal_of_reading(path)
    shutil.copy(exported, path)
    with h5py.File(path) as file:
        offset = file["acquisition/descent_01_site_0004/data"].id.get_chunk_info(0).byte_offset
    with path.open("r+b") as file:
        file.seek(offset + 100)
        file.write(b"damage")
    assert "cannot be read as an export" in refusal_of_reading(path)
    for script, cause in [("stnlive export, format 99", "a later stnlive"), ("x", "a manifest")]:
        with h5py.File(path, "r+") as file:
            file["general/source_script"][()] = script
        assert cause in refusal_of_reading(path)


@pytest.mark.parametrize(("command", "package"), [(["export", "x"], "pynwb"), (["lsl"], "pylsl")])
def test_a_missing_extra_is_answered_with_its_command(monkeypatch, capsys, command, package):
    monkeypatch.setitem(sys.modules, package, None)
    assert f"{sys.executable} -m pip install {package}" in refusal(capsys, *command)
