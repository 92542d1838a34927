"""A whole live source in one file: an amplifier of noise, on a rig whose depth is typed."""

import argparse
from pathlib import Path

import numpy as np

from stnlive.cli import live_source, service_flags
from stnlive.settings.live import LiveSettings
from stnlive.sources.live.device import Device, Poll, SampleBlock, SignalFormat


class NoiseDevice(Device):
    KIND = "synthetic"
    TAKES_TYPED_DEPTH = True

    def __init__(self):
        super().__init__(SignalFormat(rate_hz=12_000, uv_per_count=0.5))
        self.channel_names, self.no_depth = {1: "Central"}, ""
        self._tick = None
        self._rng = np.random.default_rng(0)

    def poll(self, now_s):
        tick = round(now_s * self.format.rate_hz)
        first_tick, self._tick = self._tick or tick, tick
        block = SampleBlock(1, first_tick, self._rng.normal(0, 20, tick - first_tick).astype("i2"))
        return Poll(tick, tick, tick, drive=None, blocks=[block], live=frozenset([1]))

    def close(self):
        self._tick = None


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--state-file", type=Path)
    service_flags.add_settings_arguments(parser)
    live_source.add_mode_arguments(parser)
    args = parser.parse_args()
    link, settings = (
        service_flags.load_settings(args).link,
        LiveSettings(state_file=args.state_file),
    )
    raise SystemExit(live_source.run_source(args, link, settings, NoiseDevice, "noise source"))
