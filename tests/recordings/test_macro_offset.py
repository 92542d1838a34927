"""The macro offset that `.mpx` files state."""

import math
import struct

import numpy as np
import pytest

from stnlive.analysis.offline import analyze_events
from stnlive.protocol.annotation import Setup
from stnlive.protocol.detection import DetectorConfig
from stnlive.recordings.paths import read
from stnlive.recordings.trajectory import events
from tests.support.files import MPX_END, SPK, counts, mpx_block, mpx_bytes


def folder_stating(folder, *offsets_mm, samples=None):
    for site, offset_mm in enumerate(offsets_mm):
        data = mpx_bytes({SPK: counts() if samples is None else samples}, start_s=100 + site)
        if offset_mm is not None:
            message = mpx_block(b"E", struct.pack("<7xcxh34xf6x", b"M", 522, offset_mm))
            data = data.removesuffix(MPX_END) + message + MPX_END
        (folder / f"LT1D{9 - site}.000F0001.mpx").write_bytes(data)
    return folder


@pytest.mark.parametrize(
    ("offsets_mm", "taken_mm"),
    [((None, 1.3), 1.3), ((None,), None), ((0,), None), ((math.nan,), None), ((99,), None)],
)
def test_it_is_read_from_any_file_that_states_a_possible_one(tmp_path, offsets_mm, taken_mm):
    assert read(folder_stating(tmp_path, *offsets_mm))[0].macro_offset_mm == taken_mm


def test_files_that_disagree_give_none_and_a_warning(tmp_path, caplog):
    assert read(folder_stating(tmp_path, 3, 10))[0].macro_offset_mm is None
    assert "macro offsets of 3 and 10 mm" in caplog.text


def test_samples_that_look_like_the_message_are_passed_over(tmp_path):
    samples = counts()
    samples[100:121] = np.frombuffer(struct.pack("<cxh34xf", b"M", 522, 7), "<i2")
    assert read(folder_stating(tmp_path, 3, samples=samples))[0].macro_offset_mm == 3


@pytest.mark.parametrize(("set_mm", "used_mm"), [(None, 3), (3, 3), (10, 10), (0, 0)])
def test_a_setting_holds_with_a_warning_where_it_differs(tmp_path, caplog, set_mm, used_mm):
    record = events(read(folder_stating(tmp_path, 3))[0], "case")
    *_, final = analyze_events(record, DetectorConfig(), setup=Setup(macro_offset_mm=set_mm))
    warning = f"LT1 has a macro offset of {used_mm} mm, which is used, but its files state 3 mm."
    assert final.setup.macro_offset_mm == used_mm
    assert (warning in caplog.text) == (used_mm != 3)


@pytest.mark.parametrize("folder", ["pallidal-track", "two-electrodes"])
def test_real_files_state_3_mm(recordings, folder):
    assert read(recordings / folder)[0].macro_offset_mm == 3
