import argparse
import pickle
import re

import numpy as np
import pytest
import scipy.io

from stnlive.cli.input_flags import add_input_arguments, read_options
from stnlive.cli.main import main
from stnlive.core.errors import StnliveError
from stnlive.journal import Header
from stnlive.journal.messages import StoredSiteStart
from stnlive.journal.writer import JournalWriter
from stnlive.protocol import codec
from stnlive.protocol.acquisition import Chunk, SiteEnd, SiteStart, TrajectoryStart
from stnlive.protocol.validator import EventValidator
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import open_events, open_parts
from tests.support.files import RATE, SPK, counts, write_mpx, write_track
from tests.support.windows import WINDOWS

PLAIN = ReadOptions()


def case_ids(events):
    return {event.case_id for event in events if isinstance(event, TrajectoryStart)}


def content(events):
    return [event.model_dump(exclude={"case_id", "source_id", "seq"}) for event in events]


def write_journal(path, events):
    writer = JournalWriter(path)
    header = Header(software="0", case_id="c", method="paper", engine="numba", features_version=1)
    writer.append(codec.encode(header))
    descent = 0
    for seq, event in enumerate(events, 1):
        descent += isinstance(event, TrajectoryStart)
        if isinstance(event, SiteStart):
            event = StoredSiteStart(depth_mm=event.depth_mm, descent=descent)
        writer.append(codec.encode(event.model_copy(update={"source_id": "s", "seq": seq})))
    writer.close()
    return path


@pytest.fixture
def case(tmp_path):
    folder = tmp_path / "Record 4711-X, 1970-01-31"
    return write_track(write_track(folder, [5, 4]), [3], "RT1", clocks_s=[900])


def test_a_folder_is_one_new_case_that_the_service_accepts_as_it_is(case):
    events = list(open_events(case, PLAIN))
    validator = EventValidator()
    assert [out for event in events for out in validator.accept(event)] == events
    assert [e.depth_mm for e in events if isinstance(e, SiteStart)] == [5, 4, 3]
    assert len(case_ids(events)) == 1
    assert case_ids(events) != case_ids(open_events(case, PLAIN))


def test_no_path_or_file_name_goes_on_the_wire(case):
    wire = b"".join(bytes(frame) for e in open_events(case, PLAIN) for frame in codec.encode(e))
    assert b"LT1" in wire
    assert not re.search(rb"Record|4711-X|1970-|F0001|mpx", wire)


@pytest.mark.parametrize("chunk_s", [1 / RATE, 0.001, 1.0])
def test_chunks_of_any_size_carry_every_sample_once_and_in_order(tmp_path, chunk_s):
    signals = {SPK: counts(300), SPK + 1: counts(300, seed=1), SPK + 2: counts(120, seed=2)}
    path = write_mpx(tmp_path / "LT1D1.000F0001.mpx", signals)
    received = {1: [], 2: [], 3: []}
    for chunk in (e for e in open_events(path, PLAIN, chunk_s) if isinstance(e, Chunk)):
        assert chunk.samples.shape[1] <= round(chunk_s * RATE)
        for electrode_id, row in zip(chunk.electrodes, chunk.samples, strict=True):
            assert chunk.first_sample == len(received[electrode_id])
            received[electrode_id] += row.tolist()
    assert list(received.values()) == [samples.tolist() for samples in signals.values()]


def test_only_the_site_of_a_truncated_file_is_marked(case):
    path = case / "LT1D4.000F0001.mpx"
    path.write_bytes(path.read_bytes()[:-1_200])
    ends = [e.signal_lost for e in open_events(case, PLAIN) if isinstance(e, SiteEnd)]
    assert ends == [False, True, False]


def test_parts_can_be_sent_to_other_processes_without_their_signal(case):
    sent = [pickle.dumps(part) for part in open_parts(case, PLAIN)]
    assert len(sent) == 2
    assert max(map(len, sent)) < counts().nbytes
    played = [event for part in sent for event in pickle.loads(part)()]
    assert content(played) == content(open_events(case, PLAIN))


@pytest.mark.parametrize("name", ["case-0001.stnj", "renamed.bin"])
def test_a_journal_plays_what_it_recorded_as_a_new_case(case, tmp_path, name):
    recorded = list(open_events(case, PLAIN))
    path = write_journal(tmp_path / name, recorded)
    played = list(open_events(path, PLAIN))
    assert content(played) == content(recorded)
    assert len(case_ids(played) - case_ids(recorded)) == 1
    with pytest.raises(StnliveError, match="drop the input flags"):
        open_events(path, ReadOptions(electrodes=("1",)))


def test_a_folder_stands_for_its_only_journal(case, tmp_path):
    recorded = list(open_events(case / "RT1D3.000F0001.mpx", PLAIN))
    data = tmp_path / "data"
    data.mkdir()
    write_journal(data / "case-0001.stnj", recorded)
    assert content(open_events(data, PLAIN)) == content(recorded)
    write_journal(case / "case-0001.stnj", recorded)
    assert sum(isinstance(event, SiteStart) for event in open_events(case, PLAIN)) == 3
    with pytest.raises(StnliveError, match="holds no trajectory"):
        open_events(write_journal(data / "case-0002.stnj", []), PLAIN)
    with pytest.raises(StnliveError, match=r"holds 2 journals.*case-0002\.stnj"):
        open_events(data, PLAIN)


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("missing", None, "no such file or folder"),
        ("missing.stnj", None, "[Nn]o such file"),
        # Windows takes a name that is too long for one that is not there.
        ("x" * 300, None, "no such file or folder" if WINDOWS else "name too long"),
        ("empty/", None, "the folder is empty"),
        ("scan.pdf", b"%PDF-1.7", "is not a recording"),
        ("LT1D1.000F0001.mpx", b"%PDF-1.7" * 20, "is not a Neuro Omega .mpx file"),
        ("notes.txt", b"left side first\n", "is not a manifest"),
        ("site.wav", b"RIFF", "List it in a manifest"),
        ("case.zip", b"PK", "Unpack it first"),
        ("case.lsx", b"C:\\", "Give their folder"),
        ("sites.xlsx", b"PK", "is not a manifest"),
        ("case.stnj", b"text", "not a stnlive journal"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_an_unusable_path_is_refused_before_anything_is_played(tmp_path, name, data, cause):
    path = tmp_path / name
    if data:
        path.write_bytes(data)
    elif name.endswith("/"):
        path.mkdir()
    with pytest.raises(StnliveError, match=f"{re.escape(str(path))}: .*{cause}"):
        open_events(path, PLAIN)


def test_a_refusal_is_one_line_and_a_failing_status(tmp_path, capsys):
    assert main(["report", str(tmp_path), "--out", str(tmp_path / "out")]) == 1
    printed = capsys.readouterr()
    assert not printed.out
    assert printed.err.endswith(f"{tmp_path}: the folder is empty: it holds no recordings\n")


def test_the_flags_reach_the_reader(tmp_path, capsys):
    parser = argparse.ArgumentParser()
    add_input_arguments(parser)
    assert read_options(parser.parse_args([])) == PLAIN
    np.save(tmp_path / "a.npy", np.array([counts(), counts(seed=1)]))
    (tmp_path / "manifest.csv").write_text(
        "file,depth,electrode,channel\na.npy,-2500,A,1\na.npy,-2500,B,2"
    )
    flags = "--electrode b --rate-hz 24000 --uv-per-count 0.25 --band spike"
    flags += " --depth-unit um --depth-sign negative-above"
    start, site, chunk, *_ = open_events(tmp_path, read_options(parser.parse_args(flags.split())))
    assert ([e.name for e in start.electrodes], start.rate_hz) == (["B"], 24_000)
    assert (site.depth_mm, chunk.uv_per_count) == (2.5, (0.25,))
    np.testing.assert_array_equal(chunk.samples, [counts(seed=1)])
    with pytest.raises(SystemExit):
        parser.parse_args(["--rate-hz", "nan"])
    assert "not a number above zero" in capsys.readouterr().err


@pytest.mark.parametrize("folder_name", ["case", "manifest"])
@pytest.mark.parametrize("name", ["LT1D1.000F0001.mat", "LT1D250000.0F0001.mat"])
def test_a_manifest_is_advised_once_whatever_the_folder_is_called(tmp_path, folder_name, name):
    (folder := tmp_path / folder_name).mkdir()
    scipy.io.savemat(folder / name, {"other": np.zeros(3)})
    with pytest.raises(StnliveError) as refusal:
        open_events(folder, PLAIN)
    assert str(refusal.value).count("`stnlive manifest") == 1
