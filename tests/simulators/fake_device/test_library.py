"""The fake library keeps the SDK's awkward habits, so that the bridge's tests mean something."""

import dataclasses
from ctypes import byref, c_int16, c_int32, c_uint32

import numpy as np
import pytest

from stnlive.core.errors import StnliveError
from stnlive.simulators.fake_device import MAC, Fault
from stnlive.sources.neuro_omega.sdk import Sdk, bind
from tests.support.device import noise_track, place
from tests.support.service import wait_until

SPK = (10_256, 10_257)


def test_the_link_and_the_channel_list_come_up_slowly(plug_in):
    library = plug_in(noise_track([10]), connecting_polls=2, polls_per_channel=1).library
    sdk, is_connected = Sdk(library), bind(library)["isConnected"]
    assert is_connected() == 0
    sdk.connect(MAC)
    wait_until(lambda: not sdk.searching())
    seen = [(state := is_connected(), state == 1 and sdk.channel_count()) for _ in range(6)]
    assert seen == [(2, False), (2, False), (1, 0), (1, 1), (1, 2), (1, 3)]


def test_an_aligned_read_gives_channel_after_channel_and_fails_if_one_is_silent(plug_in):
    track = noise_track([10], seconds=0.1)
    faults = [Fault("lost", 0, 0.1, 9, electrode_id=1)]
    device = plug_in(track, faults, connecting_polls=0, polls_per_channel=0, step_ms=1000)
    sdk, read = Sdk(device.library), bind(device.library)["GetAlignedData"]
    sdk.connect(MAC)
    wait_until(lambda: not sdk.searching())
    assert sdk.connected()
    for channel in SPK:
        sdk.buffer(channel)
    sdk.clear_buffers()
    samples, got = (c_int16 * 100_000)(), c_int32()
    arguments = samples, len(samples), byref(got), (c_int32 * 2)(*SPK), 2, byref(c_uint32())

    assert sdk.connected()
    assert read(*arguments) == 0
    rows = np.array(samples[: got.value], float).reshape(2, -1)
    for row, stretch in zip(rows, track.sites[0].load(), strict=True):
        np.testing.assert_array_equal(place(stretch.samples, row), stretch.samples)
    assert sdk.connected()
    assert read(*arguments) == -3


def test_a_rate_it_cannot_play_is_refused(plug_in):
    with pytest.raises(StnliveError, match="whole kHz"):
        plug_in(dataclasses.replace(noise_track([10]), rate_hz=44_100))
