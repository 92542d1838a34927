"""The bridge's field potentials."""

from dataclasses import replace

import numpy as np
import pytest

from stnlive.protocol.acquisition import SiteEnd
from stnlive.recordings.trajectory import Site, SiteSignal, Stream, Stretch
from stnlive.simulators.fake_device import Fault
from stnlive.simulators.fake_device.script import UV_PER_COUNT
from tests.sources.neuro_omega.test_vendor_like import BOTH_WAYS, VENDOR
from tests.support.device import assert_delivered, noise_track, place


def with_lfp(trajectory, seconds=1, offset=0, sd=300):
    """Every site, electrode and contact has its own noise."""
    rng = np.random.default_rng(0)

    def site(bare):
        def stream(name):
            counts = rng.normal(offset, sd, (2, seconds * 1_375)).astype("i2")
            return Stream(name, 1_375, [Stretch(n, counts[n - 1], UV_PER_COUNT) for n in (1, 2)])

        signal = SiteSignal(bare.load(), [stream("lfp"), stream("macro_lfp")])
        return Site(bare.depth_mm, lambda: signal)

    return replace(trajectory, sites=[site(bare) for bare in trajectory.sites])


TRACK = with_lfp(noise_track([10, 9.5, 2]))


def recorded(rig, **behaviour):
    bridge = rig(TRACK, **behaviour)
    bridge.run(60, lambda: sum(isinstance(e, SiteEnd) for e in bridge.events) == 3)
    assert_delivered(bridge.sites, TRACK)
    return bridge.sites


@BOTH_WAYS
@pytest.mark.parametrize("stamps", ["ticks", "samples"])
def test_every_sample_arrives_at_its_site_with_its_scale(rig, behaviour, stamps):
    sites = recorded(rig, **behaviour | {"lfp_stamps": stamps})
    for got, played in zip(sites, TRACK.sites, strict=True):
        scales = {(c.rate_hz, scale) for c in got.stream_chunks for scale in c.uv_per_count}
        assert scales == {(1_375, UV_PER_COUNT)}
        for stream in played.load().streams:
            for stretch in stream.stretches:
                signal = got.signal(stretch.electrode_id, stream.name)
                np.testing.assert_array_equal(place(stretch.samples, signal), stretch.samples)


@pytest.mark.parametrize("stamps", ["unrelated", "failing"])
def test_broken_channels_are_named_and_cost_the_spike_band_nothing(rig, caplog, stamps):
    assert [site.stream_chunks for site in recorded(rig, lfp_stamps=stamps)] == [[], [], []]
    assert "Macro LFP 02 is not recorded" in caplog.text


@pytest.mark.parametrize("lost_s", [0.003, 0.015])
def test_the_librarys_padding_is_a_gap(rig, lost_s):
    track = with_lfp(noise_track([10, 9], seconds=4), seconds=4, offset=400, sd=3)
    losses = [Fault("lost", 0, 0.5 * n, lost_s) for n in range(2, 8)]
    site = rig(track, losses, **VENDOR).run_to(9).sites[0]
    for stream in ("lfp", "macro_lfp"):
        signal = site.signal(1, stream)
        assert np.isnan(signal).sum() == pytest.approx(len(losses) * lost_s * 1_375, rel=0.3)
        assert np.nanmin(signal) > 300
