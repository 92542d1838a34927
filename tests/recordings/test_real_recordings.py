import numpy as np
import pytest
from scipy.io import loadmat

from stnlive.recordings.formats.matlab.mat5 import Mat5
from stnlive.recordings.paths import read
from tests.support.files import depths_of, layout_of, microvolts, write_mat


def test_mpx_and_its_conversion_hold_the_same_microvolts(recordings):
    (recorded,) = read(recordings / "two-electrodes")
    (converted,) = read(recordings / "two-electrodes-converted")
    assert recorded.electrodes == converted.electrodes
    assert [(e.id, e.name) for e in recorded.electrodes] == [(1, "Central"), (5, "Lateral")]
    assert depths_of(recorded) == [9.9, 9.492, 9.29]
    for electrode_id, sd_uv in ((1, 6.35), (5, 6.95)):
        signal = microvolts(recorded.sites[-1], electrode_id)
        np.testing.assert_array_equal(signal, microvolts(converted.sites[0], electrode_id))
        assert len(signal) == 221_505
        assert signal.std() == pytest.approx(sd_uv, abs=0.005)


def test_a_whole_track_is_read_in_order_without_a_complaint(recordings, caplog):
    (track,) = read(recordings / "pallidal-track")
    assert (track.name, track.rate_hz) == ("LT1", 44_000)
    assert [(e.id, e.name) for e in track.electrodes] == [(2, "Electrode 2")]
    depths_mm = depths_of(track)
    assert (len(depths_mm), depths_mm[0], depths_mm[-1]) == (15, 11.934, -6.006)
    assert depths_mm == sorted(depths_mm, reverse=True)
    for site in track.sites:
        ((_, first_sample, _, cut_short),) = layout_of(site)
        assert (first_sample, cut_short) == (0, False)
    assert not caplog.text


@pytest.mark.parametrize(("name", "sd_uv"), [("LT1D0.208F0001", 34.9), ("LT1D-0.046F0001", 19.9)])
def test_filtered_raw_is_the_devices_own_spike_band(recordings, tmp_path, name, sd_uv):
    path = recordings / "near-target" / f"{name}.mat"
    spk = microvolts(read(path)[0].sites[0])
    assert spk.std() == pytest.approx(sd_uv, abs=0.05)
    only_raw = write_mat(tmp_path / path.name, {"CRAW_01": loadmat(path)["CRAW_01___Central"][0]})
    filtered = microvolts(read(only_raw)[0].sites[0])
    assert filtered.std() == pytest.approx(spk.std(), rel=0.01)
    assert np.corrcoef(filtered, spk)[0, 1] > 0.99


def test_the_converters_numbers_are_those_that_scipy_reads(recordings):
    path = recordings / "impedance-test" / "LT1D10.000F0001.mat"
    numeric = {
        name: value
        for name, value in loadmat(path).items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
    }
    with path.open("rb") as file:
        variables = Mat5(file, "<")
        assert variables.shapes == {name: value.shape for name, value in numeric.items()}
        for name, value in numeric.items():
            np.testing.assert_array_equal(variables.get(name), value.ravel("F"))
