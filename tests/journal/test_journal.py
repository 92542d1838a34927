import errno
import functools
import os
from pathlib import Path

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stnlive import journal
from stnlive.core.errors import StnliveError
from stnlive.journal import records
from stnlive.journal.folder import DataFolder
from stnlive.journal.rescue import Rescue
from stnlive.journal.writer import JournalWriter
from stnlive.protocol import codec
from stnlive.protocol.acquisition import Chunk, SiteEnd, SiteStart, TrajectoryEnd, TrajectoryStart
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.validator import well_formed
from stnlive.streamer.recorder import Recorder
from stnlive.streamer.recovery import recover
from tests.support.released import FORMAT_1_JOURNAL
from tests.support.surgery import chunk, start


def surgery():
    """Two descents of three sites. A chunk's `seq` tells where it belongs."""
    events = []
    for name in ("LT1", "RT1"):
        events.append(start(trajectory=name))
        for depth_mm in (3, 2, 1):
            events += [SiteStart(depth_mm=depth_mm), chunk(0, 8), chunk(8, 8), SiteEnd()]
        events.append(TrajectoryEnd())
    return [e.model_copy(update={"source_id": "me", "seq": n}) for n, e in enumerate(events, 1)]


EVENTS = surgery()


def sites_of(events):
    """The chunks of each site and whether it is marked, by trajectory and depth."""
    sites = {}
    for event in events:
        match event:
            case TrajectoryStart():
                name = event.trajectory
            case SiteStart():
                key, chunks = (name, event.depth_mm), []
            case Chunk():
                chunks.append(event)
            case SiteEnd():
                assert key not in sites
                sites[key] = chunks, event.signal_lost
    return sites


def record_into(path, events):
    folder = DataFolder(path)
    recorder = Recorder(folder, DetectorConfig(), "numba")
    done = recorder.cases.resume_from[1] if recorder.cases.resume_from else 0
    for event in events[done:]:
        recorder.record(event, codec.encode(event))
    recorder.close(on_purpose=False)
    folder.close()
    return recorder.case.journal.path


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return record_into(tmp_path_factory.mktemp("whole"), EVENTS)


@pytest.fixture(scope="module")
def copy_with(tmp_path_factory):
    folder = tmp_path_factory.mktemp("changed")

    def write(data):
        (path := folder / "case-0001.stnj").write_bytes(data)
        return path

    return write


@functools.cache
def header_end(path):
    with path.open("rb") as file:
        header = next(records.scan(file))
    return header.offset + header.size


def assert_nothing_joined_over(path):
    read = list(journal.read_events(path))
    assert list(well_formed(read)) == read
    true_sites = sites_of(EVENTS)
    for key, (chunks, marked) in sites_of(read).items():
        assert all(one in true_sites[key][0] for one in chunks)
        assert marked or chunks == true_sites[key][0]
    return read


def test_events_come_back_as_they_were_sent(whole):
    assert list(journal.read_events(whole)) == EVENTS
    assert journal.read_header(whole).case_id == "case"


@given(st.data())
def test_cut_anywhere_it_is_read_so_far_and_then_continued(whole, copy_with, data):
    size = data.draw(st.integers(header_end(whole), whole.stat().st_size))
    path = copy_with(whole.read_bytes()[:size])
    sent = [event for event in assert_nothing_joined_over(path) if event.source_id]
    assert sent == EVENTS[: len(sent)]
    assert record_into(path.parent, EVENTS) == path
    assert list(journal.read_events(path)) == EVENTS


@given(st.data())
def test_damage_anywhere_never_passes_for_signal(whole, copy_with, data):
    content = bytearray(whole.read_bytes())
    at = data.draw(st.integers(header_end(whole), len(content) - 1))
    length = data.draw(st.sampled_from([1, 4, 60, 300, 900]))
    content[at : at + length] = bytes(byte ^ 0x55 for byte in content[at : at + length])
    path = copy_with(content)
    assert_nothing_joined_over(path)
    recover(path, "numba").case.journal.close()


def test_a_damaged_start_costs_only_its_own_descent(whole, copy_with):
    content = bytearray(whole.read_bytes())
    content[content.index(b"LT1")] ^= 1
    assert list(journal.read_events(copy_with(content))) == EVENTS[len(EVENTS) // 2 :]


def test_a_damaged_chunk_costs_only_itself_and_is_reported(whole, copy_with, caplog):
    content = bytearray(whole.read_bytes())
    content[content.index(EVENTS[2].data)] ^= 1
    expected = [*EVENTS[:2], EVENTS[3], EVENTS[4].model_copy(update={"signal_lost": True})]
    assert list(journal.read_events(copy_with(content))) == expected + EVENTS[5:]
    assert "damaged" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a stnlive journal"),
        (records.SIGNATURE, "header is damaged"),
        (
            records.SIGNATURE + records.pack([b"header", b"\x81\xa6format\x02"]),
            "format 2 needs a later stnlive",
        ),
    ],
)
def test_an_unusable_journal_is_named_and_left_alone(tmp_path, content, cause):
    (path := tmp_path / "case-0001.stnj").write_bytes(content)
    with pytest.raises(StnliveError, match=f"case-0001.stnj: .*{cause}"):
        journal.read_events(path)
    assert record_into(tmp_path, EVENTS).name == "case-0002.stnj"
    assert path.read_bytes() == content


def test_a_disk_that_stays_full_costs_the_oldest_samples_and_marks_them(whole, tmp_path):
    path = tmp_path / "not yet there" / "case.stnj"
    writer = JournalWriter(path, held_bytes=len(EVENTS[2].data) * 20)
    writer.append(codec.encode(journal.read_header(whole)))
    for event in EVENTS:
        writer.append(codec.encode(event, descent=1 + (event.seq > len(EVENTS) // 2)))
    assert writer.fault == os.strerror(errno.ENOENT)
    path.parent.mkdir()
    writer.close()
    marks = [marked for _, marked in sites_of(assert_nothing_joined_over(path)).values()]
    assert (len(marks), marks[0], marks[-1]) == (6, True, False)


class TestFormat1:
    """The file was written by version 0.1.0 from synthetic signal. Never write it again."""

    PATH = FORMAT_1_JOURNAL

    def test_its_signal_is_read(self):
        assert journal.read_header(self.PATH).format == 1
        sites = sites_of(journal.read_events(self.PATH))
        assert list(sites) == [("LT1", depth_mm) for depth_mm in (4, 3, 2)]
        assert [marked for _, marked in sites.values()] == [False, True, False]
        assert [int(chunks[0].samples[0, 5]) for chunks, _ in sites.values()] == [0, -4, 22]

    def test_what_was_shown_is_read(self):
        states = [m for m in journal.read_shown(self.PATH) if m.TYPE == "trajectory_state"]
        assert [len(state.estimates[0].sites) for state in states] == [0, 1, 2, 3, 3]
        assert states[-1].estimates[0].final

    def test_a_service_can_go_on_with_it(self, copy_with):
        case = recover(copy_with(self.PATH.read_bytes()), "numba").case
        case.journal.close()
        assert [(len(d.sites), d.shown_sites) for d in case.trajectories] == [(3, 3)]
        assert not case.unfinished


def test_a_journal_is_saved_again_where_an_open_file_cannot_be_renamed(tmp_path, monkeypatch):
    rename = Path.rename

    def as_on_windows(path, target):
        if str(path) in [file.path for file in psutil.Process().open_files()]:
            raise PermissionError(errno.EACCES, "Sharing violation")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    monkeypatch.setattr(Rescue, "_link", lambda _: None)
    (old := tmp_path / "old").write_bytes(b"the case")
    with old.open("rb") as source:
        path, copy = Rescue(source, lambda: tmp_path / "case-0002.stnj").advance(8, at_once=True)
    with copy:
        assert (path.name, copy.read()) == ("case-0002.stnj", b"the case")
