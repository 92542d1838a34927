import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from stnlive.core.errors import StnliveError
from stnlive.recordings.formats.matlab.mat5 import Mat5
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import read
from tests.support.files import UV_PER_COUNT, counts, layout_of, microvolts, write_mat


@pytest.fixture
def path(tmp_path):
    return tmp_path / "RT2D-1.250F0001.mat"


@pytest.mark.parametrize("version", ["5", "7", "7.3"])
def test_every_version_gives_the_same_counts(path, version):
    signals = {
        "CRAW_01___Central": counts(seed=1),
        "CSPK_01___Central": counts(seed=2),
        "CSPK_005": counts(seed=3),
        "CMacro_RAW_02": counts(seed=4),
        "CLFP_03": counts(seed=5),
    }
    (trajectory,) = read(write_mat(path, signals, version=version))
    assert (trajectory.name, trajectory.rate_hz) == ("RT2", 44_000)
    assert [(e.id, e.name) for e in trajectory.electrodes] == [(1, "Central"), (5, "Electrode 5")]
    for stretch, seed in zip(trajectory.sites[0].load(), (2, 3), strict=True):
        assert (stretch.samples.dtype, stretch.uv_per_count) == (np.int16, UV_PER_COUNT)
        np.testing.assert_array_equal(stretch.samples, counts(seed=seed))


@pytest.mark.parametrize("compressed", [False, True])
def test_numbers_of_every_type_are_found_among_other_variables(path, compressed):
    types = ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8")
    numeric = {f"{t}_{n}": np.arange(1, n + 1, dtype=t) for t in types for n in (0, 1, 3, 5_000)}
    others = {"text": "abc", "cell": np.array([1, "a"], object), "map": {"a": 1}, "z": 1j}
    savemat(path, others | numeric, do_compression=compressed)
    with path.open("rb") as file:
        variables = Mat5(file, "<")
        assert variables.whole
        assert variables.shapes.keys() == numeric.keys()
        for name, values in numeric.items():
            np.testing.assert_array_equal(variables.get(name), values, strict=True)


@pytest.mark.parametrize("version", ["5", "7"])
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(place=st.floats(0, 1, exclude_max=True), flip=st.integers(1, 255))
def test_a_damaged_byte_gives_a_refusal_or_a_site(path, version, place, flip):
    signal = counts(40)
    data = bytearray(write_mat(path, {"CSPK_01": signal}, version=version).read_bytes())
    data[int(place * len(data))] ^= flip
    path.write_bytes(data)
    refusal, stretches = "", []
    try:
        stretches = read(path)[0].sites[0].load()
    except StnliveError as error:
        refusal = str(error)
    assert path.name in refusal or stretches
    for stretch in (stretch for stretch in stretches if not stretch.cut_short):
        assert len(stretch.samples) == len(signal)
        if version == "7":  # Only compressed variables have a checksum.
            np.testing.assert_array_equal(stretch.samples, signal)


def test_an_empty_spk_gives_way_to_raw(path):
    write_mat(path, {"CSPK_01": counts(0), "CRAW_01": counts() + 5_000})
    assert abs(microvolts(read(path)[0].sites[0]).mean()) < 1


@pytest.mark.parametrize("name", ["CSPK_01", "CRAW_01"])
def test_a_file_of_one_sample_is_a_site(path, name):
    write_mat(path, {name: counts(1)})
    assert layout_of(read(path)[0].sites[0]) == [(1, 0, 1, False)]


@pytest.mark.parametrize("name", ["CSPK_01", "CRAW_01"])
def test_nan_samples_become_marked_gaps(path, name, caplog):
    signal = counts(6_000).astype(float)
    signal[:10] = signal[2_000:2_100] = np.nan
    signal[-5:] = np.inf
    site = read(write_mat(path, {name: signal}))[0].sites[0]
    assert layout_of(site) == [(1, 10, 1_990, False), (1, 2_100, 3_895, True)]
    assert np.isfinite(microvolts(site)).all()
    assert f"{path.name}: 115 samples are NaN" in caplog.text


@pytest.mark.parametrize("version", ["5", "7"])
def test_a_truncated_file_keeps_its_whole_channels(path, version, caplog):
    write_mat(path, {"CSPK_01": counts(), "CSPK_02": counts(9_000)}, version=version)
    path.write_bytes(path.read_bytes()[:-3_000])
    assert layout_of(read(path)[0].sites[0]) == [(1, 0, 2_000, False)]
    assert f"{path.name}: is truncated" in caplog.text


def test_a_missing_scale_is_assumed_aloud(path, caplog):
    write_mat(path, without=("_Gain", "_BitResolution"))
    assert read(path)[0].sites[0].load()[0].uv_per_count == UV_PER_COUNT
    assert "default scale is assumed" in caplog.text


def test_six_electrodes_need_a_choice(path):
    write_mat(path, {f"CSPK_{i:03d}": counts(seed=i) for i in range(1, 7)})
    with pytest.raises(StnliveError, match=r"6 electrodes.*--electrode"):
        read(path)
    (trajectory,) = read(path, ReadOptions(electrodes=("6", "electrode 2")))
    assert [row[0] for row in layout_of(trajectory.sites[0])] == [2, 6]
    with pytest.raises(StnliveError, match="no electrode 'Central', only Electrode 1"):
        read(path, ReadOptions(electrodes=("Central",)))


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: path.write_text("x" * 500), "not a MATLAB file"),
        (lambda path: savemat(path, {"results": np.eye(3)}), "holds no microelectrode signal"),
        (lambda path: write_mat(path, rate_hz=192_000), "192000 Hz is outside"),
        (lambda path: write_mat(path, without=("_KHz",)), "no CSPK_01_KHz"),
        (
            lambda path: path.write_bytes(write_mat(path, version="7.3").read_bytes()[:-900]),
            "truncated",
        ),
    ],
)
def test_an_unusable_file_is_refused_by_name(path, write, cause):
    write(path)
    with pytest.raises(StnliveError, match=f"{path.name}: .*{cause}"):
        read(path)
