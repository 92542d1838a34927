"""What a kill cannot show: that files are forced to the disk, and that a hung node is ended."""

import errno
import os
import subprocess
import sys
import time

import pytest

from stnlive.journal import writer
from stnlive.protocol.edits import CloseCase
from stnlive.settings.theatre import Settings
from stnlive.streamer import supervisor
from tests.support.desk import trajectory
from tests.support.service import TIMEOUT_S, wait_until


@pytest.fixture
def forced(monkeypatch):
    """The size of each file when it was last forced to the disk, by inode."""
    sizes = {}
    fsync = os.fsync

    def noting(descriptor):
        status = os.fstat(descriptor)
        fsync(descriptor)
        sizes[status.st_ino] = status.st_size

    monkeypatch.setattr(os, "fsync", noting)
    return sizes


def is_forced(path, forced):
    status = path.stat()
    return forced.get(status.st_ino) == status.st_size


def test_the_open_journal_is_forced_to_the_disk_again_and_again(forced, desk):
    (journal,) = desk.journals()
    wait_until(lambda: is_forced(journal, forced), "the first fsync", 10 * writer.SYNC_S)
    desk.send(trajectory(name="RT2"))
    wait_until(lambda: is_forced(journal, forced), "the next fsync", 10 * writer.SYNC_S)
    if os.name == "posix":
        assert desk.data_dir.stat().st_ino in forced


def test_a_closed_case_and_the_case_index_are_forced_whole(forced, desk):
    assert desk.ask(CloseCase, case_id=desk.cases.shown.id).error is None
    with desk.stopped(on_purpose=True):
        assert is_forced(desk.journals()[0], forced)
        assert is_forced(desk.data_dir / "cases.json", forced)


def test_a_failed_fsync_is_a_fault_and_no_change_is_confirmed_after_it(desk, monkeypatch):
    def failing(_):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "fsync", failing)
    desk.send(trajectory(name="RT2"))
    wait_until(lambda: desk.cases.shown.journal.sync_fault, "the fault", 10 * writer.SYNC_S)
    assert not desk.cases.shown.journal.safe
    assert "Input/output error" in desk.annotate("note", text="a", descent=1, depth_mm=2).error


@pytest.mark.parametrize(("beyond_s", "is_killed"), [(-1, False), (1, True)])
def test_a_node_that_is_silent_for_too_long_is_killed(monkeypatch, beyond_s, is_killed):
    settings = Settings()
    command = [sys.executable, "-c", "import sys; sys.stdin.read()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        with monkeypatch.context() as patched:
            patched.setattr(time, "monotonic", lambda: 1000.0)
            keeper = supervisor._Supervisor(settings, stopping=lambda: False, theatre=None)
            last_seen_at = 1000 - settings.service.hung_after_s - beyond_s
            node = supervisor._Child(
                "worker-1", "worker", process, last_seen_at=last_seen_at, ready=""
            )
            keeper._children = [node]
            keeper._check()
        # One that was left alive now ends by itself, with code 0.
        process.stdin.close()
        assert (process.wait(TIMEOUT_S) != 0) == is_killed
