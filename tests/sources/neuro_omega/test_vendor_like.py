"""The bridge against a fake that behaves as the vendor's library does, going by its code."""

import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stnlive.protocol.acquisition import SiteEnd
from stnlive.recordings.paths import read
from stnlive.settings.bridge import BridgeSettings
from stnlive.simulators.fake_device import VENDOR_LIKE, Fault
from stnlive.sources.live import check
from stnlive.sources.live.device import SampleBlock
from stnlive.sources.live.padding import PaddingRemover
from tests.support.device import RATE_HZ, Rig, assert_delivered, noise_track

VENDOR = {key: value for key, value in vars(VENDOR_LIKE).items() if key != "step_ms"}
BOTH_WAYS = pytest.mark.parametrize("behaviour", [{}, VENDOR], ids=["plain", "vendor"])
HOLES = [Fault("lost", 0, 0.1 * n, 0.002) for n in range(1, 60)]


def passed(samples, block_size):
    """The samples after padding is removed, with NaN in its place."""
    remover, out = PaddingRemover(RATE_HZ), np.full(len(samples), np.nan)
    for first in range(0, len(samples), block_size):
        for block in remover.push(SampleBlock(1, first, samples[first : first + block_size])):
            assert np.isnan(out[block.first_tick : block.end_tick]).all()
            out[block.first_tick : block.end_tick] = block.samples
    return out


def test_every_sample_arrives(rig):
    bridge = rig(track := noise_track([10, 9.95, 2]), **VENDOR)
    bridge.run(60, lambda: sum(isinstance(e, SiteEnd) for e in bridge.events) == 3)
    assert_delivered(bridge.sites, track)


@BOTH_WAYS
def test_short_losses_are_holes_and_fail_the_check(rig, behaviour):
    bridge = rig(noise_track([10, 9], seconds=6), HOLES, **behaviour)
    bridge.run(3, lambda: bridge.acquirer.status.state == "recording")
    polls = check.listen(bridge.link, bridge.tick)
    assert "samples lost" in check.examine(bridge.link, polls, BridgeSettings()).problems[0]
    signal = bridge.run_to(9).sites[0].signal(1)
    assert np.isnan(signal[-3 * RATE_HZ : -2 * RATE_HZ]).sum() >= 9 * 88
    assert not np.lib.stride_tricks.sliding_window_view(signal == 0, 12).all(axis=1).any()


@BOTH_WAYS
@pytest.mark.parametrize("seconds", [0.3, 0.5, 0.8, 1.5])
def test_a_stall_over_the_start_of_a_move_lets_none_of_it_in(rig, behaviour, seconds):
    bridge = rig(noise_track([10, 9], seconds=2), [Fault("stall", 0, 2.35, seconds)], **behaviour)
    sites = bridge.run_to(9).run(1).sites
    assert [(site.depth_mm, site.leaked) for site in sites] == [(10, False), (9, False)]


def test_a_pulled_cable_is_a_fault_before_the_library_says_so(rig):
    bridge = rig(
        noise_track([10], seconds=9), [Fault("cable", 0, 1, 3)], **VENDOR | {"search_ms": 1}
    )
    bridge.run(3, lambda: bridge.sites)
    bridge.run(2.4, lambda: bridge.acquirer.status.state == "fault")
    bridge.run(9, lambda: len(bridge.sites) == 2)
    assert bridge.sites[0].signal_lost


def test_the_bridge_goes_on_turning_while_the_library_searches(plug_in):
    device = plug_in(noise_track([10]), **VENDOR | {"search_ms": 1_000})
    bridge = Rig(device, BridgeSettings(), mac="02:00:00:00:00:01")
    deadline = time.monotonic() + 60
    while bridge.run(0.02).acquirer.status.state != "fault":
        assert time.monotonic() < deadline
    assert len(bridge.statuses) > 5
    assert "check the cable and the MAC address" in bridge.acquirer.status.detail


@given(st.integers(1, 900), st.sampled_from([12, 55, 88, 2_000]), st.integers(7, 700))
def test_a_hole_is_cut_exactly_wherever_the_blocks_end(first, length, block_size):
    samples = np.full(3_000, 9, np.int16)
    samples[first : first + length] = samples[2_950:2_961] = 0
    expected = samples.astype(float)
    expected[first : first + length] = np.nan
    np.testing.assert_array_equal(passed(samples, block_size), expected)


def test_an_input_that_stays_flat_is_passed_on_as_flat():
    assert (passed(np.zeros(4 * RATE_HZ, np.int16), 660)[-RATE_HZ // 2 :] == 0).all()


@pytest.mark.parametrize("name", ["two-electrodes", "pallidal-track", "near-target"])
def test_real_quiet_signal_gets_no_false_hole(recordings, name):
    for site in read(recordings / name)[0].sites:
        for stretch in site.load():
            samples = np.trim_zeros(stretch.samples.astype(np.int16), "b")
            np.testing.assert_array_equal(passed(samples, 660), samples)
