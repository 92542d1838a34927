"""A stand-in for pylsl on a virtual clock, with senders, and a source that is stepped by hand."""

import itertools
from types import SimpleNamespace

import numpy as np

from stnlive.settings.lsl import LslSettings
from stnlive.sources.live import console
from stnlive.sources.live.acquirer import Acquirer
from stnlive.sources.live.case_tracker import CaseTracker
from stnlive.sources.live.state import CaseState
from stnlive.sources.lsl.device import LslDevice
from tests.support.device import received_sites

RATE_HZ = 24_000
STEP_S = 0.02
FORMATS = {"f4": 1, "f8": 2, "O": 3, "i4": 4, "i2": 5}
_UIDS = itertools.count()


class LostError(RuntimeError):
    pass


class Network:
    """What the source takes for the pylsl module."""

    util = SimpleNamespace(LostError=LostError, TimeoutError=TimeoutError)

    def __init__(self):
        self.now_s = 1_000.0
        self.outlets = []

    def local_clock(self):
        return self.now_s

    def ContinuousResolver(self, forget_after):
        began_s = self.now_s

        def results():
            since_s = max(began_s, self.now_s - forget_after)
            return [outlet for outlet in self.outlets if outlet.answered_s > since_s]

        return SimpleNamespace(results=results)

    def StreamInlet(self, outlet, max_buflen, recover):
        assert not recover
        return Inlet(outlet)

    def advance(self):
        self.now_s += STEP_S
        for outlet in self.outlets:
            if not outlet.closed and not outlet.unplugged:
                outlet.answered_s = self.now_s
                outlet.work()


class Inlet:
    def __init__(self, outlet):
        self.outlet, self.waiting, self.opened = outlet, [], False
        self.ready_s = outlet.network.now_s + 0.1

    def open_stream(self, timeout):
        if self._ready(timeout) and not self.opened:
            self.opened = True
            self.outlet.inlets.append(self)

    def time_correction(self, timeout):
        return self._ready(timeout) and -self.outlet.ahead_s

    def info(self, timeout):
        return self._ready(timeout) and self.outlet

    def pull_chunk(self, timeout, most, buffer=None):
        self._ready(timeout)
        if not self.waiting:
            return None if buffer is not None else [], []
        samples, stamps_s = map(np.concatenate, zip(*self.waiting, strict=True))
        self.waiting = [(samples[most:], stamps_s[most:])] if len(samples) > most else []
        if buffer is None:
            return samples[:most].tolist(), stamps_s[:most].tolist()
        buffer[: len(samples)] = samples[:most]
        return None, stamps_s[:most]

    def _ready(self, timeout):
        assert timeout == 0, "the source must never wait"
        if self.outlet.closed:
            raise LostError
        if self.outlet.network.now_s < self.ready_s:
            raise TimeoutError
        return True


class Outlet:
    """A stream, which is also its own `StreamInfo`. Its clock is `ahead_s` ahead of ours."""

    def __init__(self, network, name, channels, rate_hz=0.0, dtype="f4", ahead_s=0.0):
        self.network, self.rate_hz, self.dtype, self.ahead_s = network, rate_hz, dtype, ahead_s
        self.closed = self.unplugged = False
        self.answered_s = network.now_s
        self.inlets = []
        self._name, self._channels, self._uid = name, channels, f"uid-{next(_UIDS)}"
        network.outlets.append(self)

    def name(self):
        return self._name

    def uid(self):
        return self._uid

    def source_id(self):
        return f"id of {self._name}"

    def nominal_srate(self):
        return self.rate_hz

    def channel_count(self):
        return len(self._channels)

    def channel_format(self):
        return FORMATS[self.dtype]

    def desc(self):
        return _Node([{"label": label, "unit": unit} for label, unit in self._channels])

    def work(self):
        pass

    def push(self, samples, times_s):
        for inlet in self.inlets:
            inlet.waiting.append((np.asarray(samples, self.dtype), np.add(times_s, self.ahead_s)))


class _Node:
    def __init__(self, channels):
        self._channels = channels

    def child(self, _):
        return self

    def child_value(self, key):
        return self._channels[0][key]

    def next_sibling(self):
        return _Node(self._channels[1:])


class Drive(Outlet):
    """As OpenMER's: sent only on change, with no metadata, and negative above the target."""

    def __init__(self, network, name="electrode_depth", unit="", **options):
        super().__init__(network, name, [("", unit)], **options)

    def send(self, reading, ago_s=0.0):
        self.push([[reading]], [self.network.now_s - ago_s])


class Amplifier(Outlet):
    """Sends noise. Its samples are all kept in `made`, whether they were sent or not."""

    def __init__(
        self, network, name="amplifier", labels=("Central", "Lateral"), unit="uV", **options
    ):
        options = {"rate_hz": RATE_HZ, **options}
        super().__init__(network, name, [(label, unit) for label in labels], **options)
        self.gain = 1.0
        self.added = lambda times_s: 0.0 * times_s
        self.jitter_s = 0.0
        """With any, each chunk is stamped as it is pushed, and up to this late."""
        self.true_hz = self.rate_hz
        self.stalled = False
        self.to_drop = 0
        self.made = []
        self._held = []
        self._began_s, self._count = network.now_s, 0
        self._rng = np.random.default_rng(0)

    def work(self):
        due = int((self.network.now_s - self._began_s) * self.true_hz)
        times_s = self._began_s + np.arange(self._count, due) / self.true_hz
        noise = self._rng.normal(0, 10, (len(times_s), self.channel_count()))
        self.made.append((noise + self.added(times_s)[:, None]).astype("f4"))
        dropped = min(self.to_drop, len(times_s))
        self._count, self.to_drop = due, self.to_drop - dropped
        if dropped < len(times_s):
            self._held.append((self.made[-1][dropped:] * self.gain, times_s[dropped:]))
        while self._held and not self.stalled:
            samples, times_s = self._held.pop(0)
            if self.jitter_s:
                pushed_s = self.network.now_s + self._rng.uniform(0, self.jitter_s)
                times_s = pushed_s - np.arange(len(samples))[::-1] / self.rate_hz
            self.push(samples, times_s)

    def assert_sent(self, site):
        """Each sample of a site lies where it lay in what was made, whatever is missing."""
        for number, made in enumerate(np.concatenate(self.made).T, 1):
            got = site.signal(number).astype("f4")
            first = int(np.argmax(np.isfinite(got)))
            start = made.tobytes().find(got[first : first + 20].tobytes()) // 4 - first
            there = np.isfinite(got)
            np.testing.assert_array_equal(got[there], made[start : start + len(got)][there])


class Rig:
    def __init__(self, network, state=None, **settings):
        self.network, self.settings = network, LslSettings(**settings)
        self.device = LslDevice(network, self.settings)
        self.case = CaseTracker(state or CaseState(), self.settings)
        self.acquirer = Acquirer(self.device, self.case, self.settings)
        self.events, self.statuses = [], []

    @property
    def sites(self):
        return received_sites(self.events)

    @property
    def status(self):
        return self.acquirer.status

    @property
    def details(self):
        return " | ".join({status.detail for status in self.statuses})

    def tick(self):
        self.network.advance()
        return self.network.now_s

    def run(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.tick()
            while True:
                self.events += self.acquirer.step(self.network.now_s)
                self.statuses.append(self.status)
                if not self.acquirer.behind:
                    break
        return self

    def hold_up(self, seconds):
        """The senders go on while the source's process gets no time."""
        for _ in range(round(seconds / STEP_S)):
            self.tick()

    def descend(self, drive, *readings, seconds=2.0):
        for reading in readings:
            drive.send(reading)
            self.run(seconds)
        return self

    def type_in(self, line):
        self.events += self.acquirer.obey(console.parse(line))
        return self

    def finish(self):
        self.events += self.acquirer.finish()
        return self.sites
