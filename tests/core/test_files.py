"""The atomic write, and the files that are written through it."""

import errno
import os
import stat
import threading

import pytest

from stnlive.core.files import write_atomically
from stnlive.settings.bridge import BridgeSettings
from stnlive.sources.live.state import CaseState, StateFile
from stnlive.study.outputs import write_whole
from tests.support.windows import WINDOWS


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "table.csv"
    path.write_bytes(b"the old contents")
    return path


def fail_to_sync(_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_the_file_is_synced_before_it_gets_its_name_and_the_folder_after(old, monkeypatch):
    synced = []

    def note(descriptor):
        synced.append((os.fstat(descriptor).st_ino, old.read_bytes()))

    monkeypatch.setattr(os, "fsync", note)
    write_atomically(old, b"new")
    folder = [] if WINDOWS else [(old.parent.stat().st_ino, b"new")]
    assert synced == [(old.stat().st_ino, b"the old contents"), *folder]
    assert old.read_bytes() == b"new"
    assert list(old.parent.iterdir()) == [old]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(old, monkeypatch):
    monkeypatch.setattr(os, "fsync", fail_to_sync)
    with pytest.raises(OSError, match="No space"):
        write_atomically(old, b"new")
    assert old.read_bytes() == b"the old contents"
    assert list(old.parent.iterdir()) == [old]


def test_a_new_file_gets_the_default_mode(old):
    new = old.with_name("new.csv")
    write_atomically(new, b"new")
    assert (new.read_bytes(), new.stat().st_mode) == (b"new", old.stat().st_mode)


def test_a_hard_link_gets_the_new_contents(old):
    other = old.with_name("other.csv")
    other.hardlink_to(old)
    write_atomically(old, b"new")
    assert other.read_bytes() == b"new"
    assert sorted(old.parent.iterdir()) == [other, old]


def test_a_slow_disk_does_not_hold_up_a_source(tmp_path, monkeypatch):
    disk_is_free = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: disk_is_free.wait(30))
    state_file = StateFile(BridgeSettings(state_file=tmp_path / "bridge.json"))
    with state_file.saving() as save_soon:
        for descents in (1, 2, 3):
            save_soon(CaseState(descents=descents))
        was_written_at_once = state_file.path.exists()
        disk_is_free.set()
    assert not was_written_at_once
    assert state_file.load().descents == 3


# Windows has no modes or named pipes in folders, and only some of its users may make links.
if not WINDOWS:

    @pytest.mark.parametrize("mode", [0o600, 0o444, 0o664], ids=oct)
    def test_a_file_keeps_its_mode(old, mode):
        old.chmod(mode)
        write_whole(old, b"new")
        assert (old.read_bytes(), stat.S_IMODE(old.stat().st_mode)) == (b"new", mode)

    @pytest.mark.parametrize("is_dangling", [False, True])
    def test_a_symbolic_link_stays_and_its_file_is_replaced(old, is_dangling):
        link = old.parent / "elsewhere" / "link.csv"
        link.parent.mkdir()
        link.symlink_to(f"../{old.name}")
        if is_dangling:
            old.unlink()
        write_whole(link, b"new")
        assert link.is_symlink()
        assert old.read_bytes() == b"new"

    def test_a_link_to_something_that_is_no_file_is_refused(tmp_path):
        os.mkfifo(tmp_path / "pipe")
        (tmp_path / "link").symlink_to("pipe")
        with pytest.raises(OSError, match="Not an ordinary file"):
            write_atomically(tmp_path / "link", b"new")
        assert (tmp_path / "pipe").is_fifo()
