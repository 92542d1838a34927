"""The size that a file states is checked against its real one, and no channel gets another's."""

import struct
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from stnlive.core.errors import StnliveError
from stnlive.recordings.formats.npz import open_matrix
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import read
from tests.support.files import counts, layout_of, microvolts, write_mat
from tests.support.formats import RATE, WRITERS, write_brainvision, write_edf, write_workbook

LENGTH = 20_000
SIGNAL = counts(LENGTH)
PAIR = {"Central": SIGNAL, "Lateral": counts(LENGTH, 1, sd=3)}
STATED = f"DataPoints={LENGTH}"
MARKERS = "Brain Vision Data Exchange Marker File\r\nMk1=New Segment,,1,1,0\r\n{}\r\n"
SIZED = [name for name in WRITERS if not name.endswith((".csv", ".txt", ".vhdr"))]


def listed(path, *cells, header="channel"):
    rows = [f"file,depth,{header}", *(f"{path.name},1,{cell}" for cell in cells or [""])]
    path.with_name("manifest.csv").write_text("\n".join(rows))
    options = ReadOptions(band="spike", uv_per_count=1, rate_hz=RATE)
    return read(path.with_name("manifest.csv"), options)[0].sites[0]


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


@pytest.mark.parametrize("kept", [600, 0.52, 0.8, -8_501])
@pytest.mark.parametrize("name", SIZED)
def test_a_truncated_file_is_named_as_that_and_gives_only_its_own_start(
    tmp_path, caplog, name, kept
):
    path = tmp_path / name
    WRITERS[name](path, SIGNAL)
    cut(path, kept if isinstance(kept, int) else int(kept * path.stat().st_size))
    try:
        site = listed(path)
        runs = site.load()
    except StnliveError as error:
        said = str(error)
    else:
        found_uv = microvolts(site)
        np.testing.assert_allclose(found_uv, SIGNAL[: len(found_uv)], atol=1e-3)
        assert runs[-1].cut_short
        said = caplog.text
    assert "truncated" in said.partition(f"{name}: ")[2]


@pytest.mark.parametrize(
    ("by_channel", "size", "lengths"),
    [
        (True, 41_000, [LENGTH, 500]),
        (True, 40_000, [LENGTH, 0]),
        (True, 30_001, [15_000, 0]),
        (False, 41_001, [10_250, 10_250]),
    ],
)
def test_no_channel_of_a_short_brainvision_file_gets_anothers_samples(
    tmp_path, caplog, by_channel, size, lengths
):
    path = tmp_path / "a.vhdr"
    write_brainvision(path, PAIR, dtype="<i2", by_channel=by_channel, settings=[STATED])
    cut(path.with_suffix(".eeg"), size)
    runs = listed(path, 1, 2).load()
    for run, signal, length in zip(runs, PAIR.values(), lengths, strict=True):
        np.testing.assert_array_equal(run.samples, signal[:length])
        assert run.cut_short == (length < LENGTH)
    assert "a.eeg: is truncated" in caplog.text


@pytest.mark.parametrize(
    ("by_channel", "settings", "size", "cause"),
    [
        (True, [], 41_002, "is truncated, and its header has no DataPoints"),
        (True, ["MarkerFile=late.vmrk"], 41_000, "is truncated, and its header has no DataPoints"),
        (True, ["DataPoints=15000"], None, "holds 20000 samples .* DataPoints .* is 15000"),
        (False, [STATED], 40_000, "truncated, or the header's NumberOfChannels"),
        (False, ["DataPoints=10000"], None, "NumberOfChannels or BinaryFormat is wrong"),
        (False, ["NumberOfChannels=1"], None, "lists 2 channel.s., but NumberOfChannels is 1"),
        (False, ["SamplingInterval=0"], None, "has no SamplingInterval above zero"),
        (False, ["DataFormat=ASCII"], None, "its samples are text"),
    ],
)
def test_brainvision_samples_that_cannot_be_placed_are_refused(
    tmp_path, by_channel, settings, size, cause
):
    path = tmp_path / "a.vhdr"
    write_brainvision(path, PAIR, dtype="<i2", by_channel=by_channel, settings=settings)
    (tmp_path / "late.vmrk").write_text(MARKERS.format("Mk2=Comment,end,19000,1,0"))
    cut(path.with_suffix(".eeg"), size)
    with pytest.raises(StnliveError, match=cause):
        listed(path, 1, 2)


def test_a_length_that_nothing_states_is_doubted_if_it_is_whole_blocks_of_a_disk(tmp_path, caplog):
    write_brainvision(tmp_path / "a.vhdr", PAIR, by_channel=True)
    listed(tmp_path / "a.vhdr", 1)
    assert not caplog.text
    cut(tmp_path / "a.eeg", 20 * 4_096)
    listed(tmp_path / "a.vhdr", 1)
    assert "ends as an interrupted copy does" in caplog.text


@pytest.mark.parametrize(
    ("settings", "data"),
    [
        (["UseBigEndianOrder=YES"], SIGNAL.astype(">i2").tobytes()),
        (["BinaryFormat=INT_32"], SIGNAL.astype("<i4").tobytes()),
        ([STATED, "DataOffset=3", "TrailerSize=2"], b"abc" + SIGNAL.tobytes() + b"de"),
    ],
    ids=["big-endian", "32 bits", "offset"],
)
def test_other_forms_of_brainvision_samples(tmp_path, caplog, settings, data):
    write_brainvision(tmp_path / "a.vhdr", {"A": SIGNAL}, dtype="<i2", settings=settings)
    (tmp_path / "a.eeg").write_bytes(data)
    np.testing.assert_array_equal(microvolts(listed(tmp_path / "a.vhdr")), SIGNAL)
    assert not caplog.text


@pytest.mark.parametrize(("named", "stored"), [("old.dat", "a.eeg"), ("old.eeg", "a.dat")])
def test_renamed_samples_are_found_but_never_another_headers(tmp_path, named, stored):
    path = tmp_path / "a.vhdr"
    write_brainvision(path, {"A": SIGNAL}, settings=[f"DataFile={named}"])
    path.with_suffix(".eeg").rename(tmp_path / stored)
    np.testing.assert_array_equal(microvolts(listed(tmp_path / stored)), SIGNAL)
    (tmp_path / stored).rename(tmp_path / named)
    np.testing.assert_array_equal(microvolts(listed(path)), SIGNAL)
    (tmp_path / "old.vhdr").touch()
    with pytest.raises(StnliveError, match=r"a\.eeg, is missing"):
        listed(path)


def test_a_new_segment_is_a_gap_and_takes_no_time_in_a_table_of_times(tmp_path):
    path = tmp_path / "a.vhdr"
    write_brainvision(path, {"A": SIGNAL})
    path.with_suffix(".vmrk").write_text(MARKERS.format("Mk2=New Segment,,5001,1,0"))
    assert layout_of(listed(path)) == [(1, 0, 5_000, False), (1, 5_000 + RATE, 15_000, False)]
    (tmp_path / "m.csv").write_text("file,depth,start_s\na.vhdr,2,0.1\na.vhdr,1,0.4")
    first, second = read(tmp_path / "m.csv", ReadOptions(band="spike"))[0].sites
    assert [length for _, _, length, _ in layout_of(first)] == [2_500, 5_000]
    np.testing.assert_array_equal(microvolts(second), SIGNAL[10_000:])


def stale_wav(path):
    WRITERS["plain.wav"](path, SIGNAL)
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, 40, LENGTH)
    path.write_bytes(data)


def twice_saved_npy(path):
    with path.open("wb") as file:
        np.save(file, SIGNAL)
        np.save(file, -SIGNAL)


LONGER = {
    "a.wav": stale_wav,
    "a.npy": twice_saved_npy,
    "a.edf": lambda path: write_edf(path, SIGNAL, changes=[(236, b"7 ")]),
    "a.vhdr": lambda path: write_brainvision(path, {"A": SIGNAL}, settings=["DataPoints=15000"]),
}


@pytest.mark.parametrize("name", LONGER)
def test_a_file_that_is_longer_than_it_says_is_named(tmp_path, caplog, name):
    LONGER[name](tmp_path / name)
    np.testing.assert_array_equal(microvolts(listed(tmp_path / name)), SIGNAL)
    assert "its header" in caplog.text


def test_an_edf_header_with_padding_is_not_read_as_samples(tmp_path, caplog):
    path = tmp_path / "a.edf"
    write_edf(path, SIGNAL, changes=[(184, b"1024")])
    path.write_bytes(path.read_bytes()[:512] + bytes(512) + path.read_bytes()[512:])
    np.testing.assert_array_equal(microvolts(listed(path)), SIGNAL)
    assert not caplog.text


def test_what_is_left_of_a_matlab_file_does_not_pass_for_the_lost_signal(tmp_path):
    savemat(tmp_path / "a.mat", {"lfp": SIGNAL[::8], "spikes": SIGNAL})
    cut(tmp_path / "a.mat", -100)
    with pytest.raises(StnliveError, match="is truncated or damaged"):
        listed(tmp_path / "a.mat")


@pytest.mark.parametrize("header", ["channel", "electrode"])
def test_an_electrode_that_a_devices_file_has_lost_costs_no_other(tmp_path, caplog, header):
    path = tmp_path / "a.mat"
    write_mat(path, {"CSPK_01": SIGNAL, "CSPK_02": -SIGNAL}, rate_hz=RATE)
    cut(path, -LENGTH)
    assert [run.electrode_id for run in listed(path, 1, 2, header=header).load()] == [1]
    assert "is truncated or damaged, and has no channel '2'" in caplog.text


def test_nwb_samples_need_a_time_stamp_each(tmp_path):
    WRITERS["timed.nwb"](tmp_path / "a.nwb", SIGNAL)
    with h5py.File(tmp_path / "a.nwb", "a") as file:
        series = file["acquisition/ElectricalSeries"]
        series["timestamps"] = series.pop("timestamps")[:500]
    with pytest.raises(
        StnliveError, match=r"none of its signal .* 20000 samples, and 500 time stamps"
    ):
        listed(tmp_path / "a.nwb").load()


def test_truncated_archives_are_named_as_that(tmp_path):
    np.save(tmp_path / "data.npy", np.zeros((3, 1_000)))
    with zipfile.ZipFile(tmp_path / "data.npz", "w") as archive:
        archive.writestr("data.npy", (tmp_path / "data.npy").read_bytes()[:-8])
    for size in (None, 5_000):
        cut(tmp_path / "data.npz", size)
        with pytest.raises(StnliveError, match="npz: is truncated"):
            open_matrix(tmp_path / "data.npz", "data")
    write_workbook(tmp_path / "manifest.xlsx", a=[["file", "depth"]])
    cut(tmp_path / "manifest.xlsx", -100)
    with pytest.raises(StnliveError, match="xlsx: is truncated"):
        read(tmp_path / "manifest.xlsx")


def test_a_wav_header_whose_channels_do_not_fit_its_frames_is_refused(tmp_path):
    WRITERS["plain.wav"](tmp_path / "a.wav", SIGNAL)
    data = bytearray((tmp_path / "a.wav").read_bytes())
    data[22] = 2
    (tmp_path / "a.wav").write_bytes(data)
    with pytest.raises(StnliveError, match="of 16 bits in frames of 2 bytes"):
        listed(tmp_path / "a.wav", 1)
