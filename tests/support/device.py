"""A bridge on the fake device, stepped by hand on a virtual clock."""

from dataclasses import dataclass, field

import numpy as np

from stnlive.protocol.acquisition import (
    Chunk,
    Electrode,
    SiteEnd,
    SiteStart,
    StreamChunk,
    TrajectoryStart,
)
from stnlive.recordings.trajectory import Site, Stretch, Trajectory
from stnlive.simulators.fake_device import MAC
from stnlive.simulators.fake_device.script import RINGING, UV_PER_COUNT
from stnlive.sources.live.acquirer import Acquirer
from stnlive.sources.live.case_tracker import CaseTracker
from stnlive.sources.live.state import CaseState
from stnlive.sources.neuro_omega.connection import DeviceConnection
from stnlive.sources.neuro_omega.sdk import Sdk

RATE_HZ = 44_000
STEP_MS = 20
NAMES = {1: "Central", 2: "Lateral", 3: "Medial"}


def noise_track(depths_mm, seconds=1.0, electrodes=(1, 2)):
    """Every site and electrode has its own noise, so any mix-up shows."""

    def site(index, depth_mm):
        rng = np.random.default_rng(index)
        stretches = [
            Stretch(n, rng.normal(0, 10 * n, round(seconds * RATE_HZ)).astype("i2"), UV_PER_COUNT)
            for n in electrodes
        ]
        return Site(depth_mm, lambda: stretches)

    return Trajectory(
        "LT1",
        RATE_HZ,
        tuple(Electrode(id=n, name=NAMES[n]) for n in electrodes),
        [site(index, depth_mm) for index, depth_mm in enumerate(depths_mm)],
    )


@dataclass
class Received:
    trajectory: str
    depth_mm: float
    chunks: list = field(default_factory=list)
    signal_lost: bool | None = None
    stream_chunks: list = field(default_factory=list)

    def signal(self, electrode_id, stream=None):
        """Counts by their place in the site, with NaN where there are none."""
        chunks = [c for c in self.stream_chunks if c.stream == stream] if stream else self.chunks
        chunks = [c for c in chunks if electrode_id in c.electrodes]
        end = max((c.first_sample + c.samples.shape[1] for c in chunks), default=0)
        signal, cursor = np.full(end, np.nan), 0
        for chunk in chunks:
            assert chunk.first_sample >= cursor, "chunks overlap or are out of order"
            cursor = chunk.first_sample + chunk.samples.shape[1]
            signal[chunk.first_sample : cursor] = chunk.samples[
                chunk.electrodes.index(electrode_id)
            ]
        return signal

    @property
    def leaked(self):
        return any((np.abs(chunk.samples) == RINGING).any() for chunk in self.chunks)


def received_sites(events):
    """The sites in a run of events, whose order is checked on the way."""
    sites, start, site = [], None, None
    for event in events:
        if isinstance(event, Chunk):
            assert set(event.electrodes) <= {electrode.id for electrode in start.electrodes}
            site.chunks.append(event)
        elif isinstance(event, StreamChunk):
            site.stream_chunks.append(event)
        elif isinstance(event, SiteEnd):
            site.signal_lost, site = event.signal_lost, None
        else:
            assert site is None, f"{event!r} inside a site"
            if isinstance(event, SiteStart):
                sites.append(site := Received(start.trajectory, event.depth_mm))
            else:
                start = event if isinstance(event, TrajectoryStart) else None
    return sites


def place(recorded, signal):
    """What `signal` holds where `recorded` lies in it, found by the first 200 samples."""
    head = np.asarray(recorded[:200], float).tobytes()
    offset = signal.tobytes().find(head)
    assert offset >= 0, "the recording's start is not in the site"
    return signal[offset // 8 :][: len(recorded)]


def assert_delivered(sites, trajectory):
    """Each site came at its depth, with all of its recording and nothing from a move."""
    assert [site.depth_mm for site in sites] == [site.depth_mm for site in trajectory.sites]
    for got, played in zip(sites, trajectory.sites, strict=True):
        assert got.signal_lost is False
        assert not got.leaked
        for stretch in played.load():
            counts = np.rint(stretch.samples * (stretch.uv_per_count / UV_PER_COUNT)) + 0.0
            np.testing.assert_array_equal(place(counts, got.signal(stretch.electrode_id)), counts)


class Rig:
    def __init__(self, device, settings, state=None, mac=MAC):
        self.device = device
        self.sdk = Sdk(device.library)
        self.link = DeviceConnection(self.sdk, mac, settings)
        self.case = CaseTracker(state or CaseState(), settings)
        self.acquirer = Acquirer(self.link, self.case, settings)
        self.events = []
        self.statuses = []
        self.now_s = 0.0

    @property
    def sites(self):
        return received_sites(self.events)

    @property
    def details(self):
        return {status.detail for status in self.statuses}

    def tick(self):
        self.now_s += STEP_MS / 1000
        return self.now_s

    def run(self, seconds, until=None):
        for _ in range(round(seconds * 1000 / STEP_MS)):
            self.events += self.acquirer.step(self.tick())
            self.statuses.append(self.acquirer.status)
            if until and until():
                return self
        assert until is None, f"not reached; the bridge says {self.acquirer.status}"
        return self

    def run_to(self, depth_mm):
        """Until the drive stands settled at that depth."""

        def there():
            last = self.statuses[-30:]
            return len(last) == 30 and all(status.depth_mm == depth_mm for status in last)

        return self.run(60, there)

    def hold_up(self, seconds):
        """The device goes on while the bridge's process gets no time."""
        for _ in range(round(seconds * 1000 / STEP_MS)):
            self.tick()
            self.sdk.connected()
