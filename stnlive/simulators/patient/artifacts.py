"""Faults of the operating room, as functions on arrays.

Each takes a signal in microvolts and returns a spoilt float32 copy. `start_s` and `duration_s`
say which time span is spoilt; whatever of it lies past the end of the signal is dropped.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from stnlive.simulators.patient.firing import Series
from stnlive.simulators.patient.synthesis import UV_PER_COUNT, Signal

Kind = Literal[
    "drive_ringing",
    "movement",
    "impedance_tone",
    "stimulation",
    "clipping",
    "mains",
    "dead_channel",
]
KINDS: tuple[Kind, ...] = get_args(Kind)
FULL_SCALE_UV = 32767 * UV_PER_COUNT


def drive_ringing(
    signal_uv: ArrayLike,
    rate_hz: float,
    start_s: float = 0.0,
    duration_s: float = 0.5,
    amplitude_uv: float = 200.0,
    frequency_hz: float = 900.0,
) -> Signal:
    """Add the ringing of the electrode after a step of the drive: two modes that die away."""

    def wave(t: Series) -> Series:
        phase = 2 * np.pi * frequency_hz * t
        decay = np.exp(-4 * t / duration_s)
        return amplitude_uv * decay * (np.sin(phase) + 0.3 * decay * np.sin(2.3 * phase))

    return _add(signal_uv, rate_hz, start_s, duration_s, wave)


def movement(
    signal_uv: ArrayLike,
    rate_hz: float,
    start_s: float = 0.0,
    duration_s: float = 0.5,
    amplitude_uv: float = 150.0,
    seed: int = 0,
) -> Signal:
    """Add a cough or a touched cable: a rumble that swells and fades."""

    def wave(t: Series) -> Series:
        hz = np.fft.rfftfreq(len(t), 1 / rate_hz)
        colour = (hz / 300) ** 3 / (1 + (hz / 300) ** 4.5)
        white = np.random.default_rng(seed).standard_normal(len(t))
        rumble = np.fft.irfft(np.fft.rfft(white) * colour, len(t)) / (colour.std() or 1.0)
        return np.asarray(amplitude_uv / 2 * rumble * np.sin(np.pi * t / duration_s))

    return _add(signal_uv, rate_hz, start_s, duration_s, wave)


def impedance_tone(
    signal_uv: ArrayLike,
    rate_hz: float,
    start_s: float = 0.0,
    duration_s: float = 1.0,
    amplitude_uv: float = 2_500.0,
    frequency_hz: float = 1_000.0,
) -> Signal:
    """Add the steady sine of an impedance test."""

    def wave(t: Series) -> Series:
        return amplitude_uv * np.sin(2 * np.pi * frequency_hz * t)

    return _add(signal_uv, rate_hz, start_s, duration_s, wave)


def stimulation(
    signal_uv: ArrayLike,
    rate_hz: float,
    start_s: float = 0.0,
    duration_s: float = 2.0,
    amplitude_uv: float = 2_000.0,
    frequency_hz: float = 130.0,
) -> Signal:
    """Add test stimulation: a train of pulses, each followed by the amplifier's recovery."""

    def wave(t: Series) -> Series:
        since_ms = 1e3 * (t % (1 / frequency_hz))
        pulse = np.sin(2 * np.pi * np.minimum(since_ms / 0.35, 1))
        recovery = 0.2 * np.exp(-since_ms / 0.8) * np.sin(2 * np.pi * since_ms / 3)
        return np.asarray(amplitude_uv * (pulse - recovery))

    return _add(signal_uv, rate_hz, start_s, duration_s, wave)


def clipping(
    signal_uv: ArrayLike,
    rate_hz: float,
    start_s: float = 0.0,
    duration_s: float = 0.5,
    amplitude_uv: float = FULL_SCALE_UV,
) -> Signal:
    """Add swings that drive the amplifier against its rails, which lie at ±`amplitude_uv`."""
    spoilt = movement(signal_uv, rate_hz, start_s, duration_s, 4 * amplitude_uv)
    span = _time_slice(rate_hz, start_s, duration_s, len(spoilt))
    spoilt[span] = spoilt[span].clip(-amplitude_uv, amplitude_uv)
    return spoilt


def mains(
    signal_uv: ArrayLike,
    rate_hz: float,
    start_s: float = 0.0,
    duration_s: float = math.inf,
    amplitude_uv: float = 60.0,
    frequency_hz: float = 50.0,
) -> Signal:
    """Add hum as the spike band passes it: little fundamental, and a comb of odd harmonics."""
    cycle = np.linspace(0, 1, 2048)
    orders = np.arange(1, 40, 2)[:, None]
    weights = np.minimum(1, (orders / 5) ** 2) / orders
    shape = (weights * np.sin(2 * np.pi * orders * cycle)).sum(axis=0)
    shape *= amplitude_uv / np.abs(shape).max()

    def wave(t: Series) -> Series:
        return np.asarray(np.interp(t * frequency_hz % 1, cycle, shape))

    return _add(signal_uv, rate_hz, start_s, duration_s, wave)


def dead_channel(
    signal_uv: ArrayLike,
    rate_hz: float,
    start_s: float = 0.0,
    duration_s: float = math.inf,
    amplitude_uv: float = 0.0,
) -> Signal:
    """Simulate a lost contact for a while: a flat line, or noise with an RMS of `amplitude_uv`."""
    spoilt = np.array(signal_uv, np.float32)
    span = _time_slice(rate_hz, start_s, duration_s, len(spoilt))
    spoilt[span] = np.random.default_rng(0).normal(0, amplitude_uv, len(spoilt[span]))
    return spoilt


@dataclass(frozen=True)
class Artifact:
    """A fault that is planned for a site."""

    kind: Kind
    start_s: float
    duration_s: float
    amplitude_uv: float
    options: tuple[tuple[str, float], ...] = ()

    def spoil(self, signal_uv: Signal, rate_hz: float) -> Signal:
        """Return a copy of the signal with this artifact in it."""
        arguments = (signal_uv, rate_hz, self.start_s, self.duration_s, self.amplitude_uv)
        return _FUNCTIONS[self.kind](*arguments, **dict(self.options))


def draw_artifact(
    rng: np.random.Generator, kind: Kind, site_s: float, share: float | None = None
) -> Artifact:
    """Return an artifact of ordinary size. It covers `share` of the site, or a typical share."""
    shares, amplitudes_uv = _TYPICAL[kind]
    duration_s = site_s * (rng.uniform(*shares) if share is None else share)
    start_s = 0.0 if kind == "drive_ringing" else rng.uniform(0, site_s - duration_s)
    options: dict[Kind, tuple[str, float]] = {
        "drive_ringing": ("frequency_hz", rng.uniform(400, 2_000)),
        "movement": ("seed", int(rng.integers(2**32))),
        "mains": ("frequency_hz", float(rng.choice([50, 60]))),
    }
    amplitude_uv = float(np.exp(rng.uniform(*np.log(amplitudes_uv))))
    return Artifact(
        kind, start_s, duration_s, amplitude_uv, (options[kind],) if kind in options else ()
    )


_FUNCTIONS: dict[Kind, Callable[..., Signal]] = {
    "drive_ringing": drive_ringing,
    "movement": movement,
    "impedance_tone": impedance_tone,
    "stimulation": stimulation,
    "clipping": clipping,
    "mains": mains,
    "dead_channel": dead_channel,
}
# The range of the share of a site that is covered, and of the amplitude in microvolts.
_TYPICAL: dict[Kind, tuple[tuple[float, float], tuple[float, float]]] = {
    "drive_ringing": ((0.04, 0.25), (60, 600)),
    "movement": ((0.04, 0.3), (60, 600)),
    "impedance_tone": ((0.1, 0.4), (500, 4_000)),
    "stimulation": ((0.25, 0.7), (500, 8_000)),
    "clipping": ((0.03, 0.25), (2_000, FULL_SCALE_UV)),
    "mains": ((1, 1), (25, 150)),
    "dead_channel": ((1, 1), (0.1, 0.8)),
}


def _time_slice(rate_hz: float, start_s: float, duration_s: float, length: int) -> slice:
    first, end = (round(min(max(s * rate_hz, 0), length)) for s in (start_s, start_s + duration_s))
    return slice(first, end)


def _add(
    signal_uv: ArrayLike,
    rate_hz: float,
    start_s: float,
    duration_s: float,
    wave: Callable[[Series], Series],
) -> Signal:
    spoilt = np.array(signal_uv, np.float32)
    part = spoilt[_time_slice(rate_hz, start_s, duration_s, len(spoilt))]
    if len(part):
        part += wave(np.arange(len(part)) / rate_hz)
    return spoilt
