"""A command's outputs appear together or not at all, and what a kill leaves is cleared away."""

import errno
import functools
import itertools
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from stnlive.core import files
from stnlive.core.errors import StnliveError
from stnlive.core.staging import publish, staged, tidy
from stnlive.displays.report.contents import ReportContents
from stnlive.displays.report.files import write_report
from stnlive.protocol import keys
from stnlive.simulators.patient.tracks import simulate_track
from stnlive.study.outputs import write_all
from stnlive.study.synthetic_set import write_set
from tests.support import shown


@functools.cache
def short_track():
    track = simulate_track(0, 0, "plain", 12_000, 1)
    return replace(track, trajectory=replace(track.trajectory, sites=track.trajectory.sites[:2]))


CASE = ReportContents("Made by hand.", {}, {1: shown.state()})
COMMANDS = {
    "report": lambda out: write_report(CASE, out),
    "keys": lambda out: keys.create_pair(out / "bridge"),
    "simulate": lambda out: write_set(out, [short_track()]),
}


@pytest.fixture(autouse=True)
def nothing_is_brand_new(monkeypatch):
    monkeypatch.setattr(files, "_BRAND_NEW_S", 0)


def names_in(folder, hidden=False):
    return sorted(p.name for p in folder.iterdir() if hidden or not p.name.startswith("."))


def before_each_rename(monkeypatch, action):
    for name in ("rename", "replace"):

        def renaming(path, target, real=getattr(Path, name)):  # noqa: B008
            action(Path(target))
            return real(path, target)

        monkeypatch.setattr(Path, name, renaming)


@pytest.mark.parametrize("command", COMMANDS)
def test_after_a_kill_at_any_step_there_is_all_or_nothing(command, tmp_path, monkeypatch):
    out = tmp_path / "out"
    kills = []

    def copy_as_a_kill_would_leave(_):
        # Windows reads no lock file that is held.
        ignored = shutil.ignore_patterns("lock")
        kills.append(shutil.copytree(out, tmp_path / str(len(kills)), ignore=ignored))

    with monkeypatch.context() as patch:
        before_each_rename(patch, copy_as_a_kill_would_leave)
        COMMANDS[command](out)
    whole = names_in(out, hidden=True)
    assert len(whole) == 2
    # Only the moment between the last two renames shows a part, and never the report's page.
    assert [names_in(killed) for killed in kills[:-1]] == [[]] * 4
    assert not any(kills[-1].glob("*.html"))
    for killed in kills:
        tidy(killed)
    assert [names_in(killed, hidden=True) for killed in kills] == [[]] * 3 + [whole] * 2


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("failing_step", [0, 4])
def test_a_failure_leaves_nothing(command, failing_step, tmp_path, monkeypatch):
    steps = itertools.count()

    def fail(_):
        if next(steps) == failing_step:
            raise OSError(errno.ENOSPC, "No space left on device")

    before_each_rename(monkeypatch, fail)
    with pytest.raises(StnliveError, match="No space left"):
        COMMANDS[command](tmp_path)
    assert names_in(tmp_path, hidden=True) == []


def test_the_next_report_clears_what_a_kill_left_and_spares_a_living_command(tmp_path):
    (tmp_path / ".stnlive-partial-07" / "files").mkdir(parents=True)
    with staged(tmp_path, "living") as drafts:
        (drafts / "a").write_text("a")
        write_report(CASE, tmp_path)
        publish(drafts, {drafts / "a": tmp_path / "a"})
    assert names_in(tmp_path, hidden=True) == ["a", "stnlive-report-1.csv", "stnlive-report-1.html"]


def test_a_report_does_not_adopt_the_annotations_of_another(tmp_path):
    (tmp_path / "stnlive-report-1-annotations.csv").write_text("another patient's")
    assert write_report(CASE, tmp_path)[0].name == "stnlive-report-2.html"


@pytest.mark.parametrize("had_table", [True, False])
def test_two_results_are_replaced_together_or_not_at_all(had_table, tmp_path, monkeypatch):
    table, page = tmp_path / "scores.csv", tmp_path / "study.html"
    old = dict.fromkeys([table, page] if had_table else [page], b"old")
    write_all(old)

    def refuse_the_page(target):
        if target.name == page.name:
            raise PermissionError(errno.EACCES, "Permission denied")

    before_each_rename(monkeypatch, refuse_the_page)
    with pytest.raises(StnliveError, match=r"study\.html: cannot be written"):
        write_all({table: b"new", page: b"new"})
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == old


def test_the_next_write_removes_abandoned_drafts_alone(tmp_path, monkeypatch):
    names = [".0123abcd.part", ".4567abcd.part", ".download.part", ".89abcdef.part"]
    for name in names:
        (tmp_path / name).write_text("draft")
    for name in names[:3]:
        os.utime(tmp_path / name, (0, 0))
    monkeypatch.setattr(files, "_BRAND_NEW_S", 600)
    with (tmp_path / names[1]).open("rb") as in_use:
        files.try_lock(in_use)
        files.write_atomically(tmp_path / "centre.toml", b"")
    assert names_in(tmp_path, hidden=True) == sorted([*names[1:], "centre.toml"])
