"""Field potentials for tests: made ones, and those of a real file, read without the product."""

import struct
from collections import defaultdict

import numpy as np
import scipy.signal

from stnlive.protocol.acquisition import StreamChunk
from stnlive.protocol.estimate import LFP_HZ, LfpPeak, SiteLfp
from stnlive.workers.features.lfp import LfpAccumulator

RATE_HZ = 1_375
FIRST_CHANNELS = {"lfp": 10_000, "macro_lfp": 10_005}


def falling_noise_uv(seed, seconds=4.0, exponent=2.0, rate_hz=RATE_HZ):
    """Noise whose density is 100 µV²/Hz at 1 Hz, and falls with this power of the frequency."""
    length = round(seconds * rate_hz)
    # Longer than needed, so that its ends do not meet.
    hz = np.maximum(np.fft.rfftfreq(2 * length, 1 / rate_hz), 0.25)
    white = np.fft.rfft(np.random.default_rng(seed).standard_normal(2 * length))
    return np.fft.irfft(white * np.sqrt(100 * hz**-exponent * rate_hz / 2))[:length]


def sine_uv(hz, amplitude_uv, seconds=4.0, rate_hz=RATE_HZ):
    return amplitude_uv * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)


def stream_chunk(rows_uv, first_sample=0, **changes):
    rows = np.atleast_2d(rows_uv).astype("<f4")
    fields = {"stream": "lfp", "electrodes": (1, 2)[: len(rows)], "rate_hz": RATE_HZ}
    fields |= {"uv_per_count": (1.0,) * len(rows), "dtype": "float32", "data": rows.tobytes()}
    return StreamChunk(first_sample=first_sample, **fields | changes)


def measured(*chunks, site_flags=()):
    accumulator = LfpAccumulator()
    for chunk in chunks:
        accumulator.push(chunk, 0)
    return accumulator.finish(site_flags)


def measure(signal_uv, **changes):
    (only,) = measured(stream_chunk(signal_uv, **changes))
    return only


def scipys_beta_uv2(signal_uv):
    _, density = scipy.signal.welch(signal_uv, RATE_HZ, nperseg=RATE_HZ, detrend="linear")
    return np.trapezoid(density[13:31])


def shown_lfp(contact, depth_mm, beta_uv2, peak_hz=None, flags=()):
    """A published measure, made by hand."""
    peak = peak_hz and LfpPeak(frequency_hz=peak_hz, height_db=8)
    flat = {"spectrum_db": (0,) * len(LFP_HZ), "exponent": 0, "offset_db": 0, "peak": peak}
    return SiteLfp(
        contact=contact, depth_mm=depth_mm, used_seconds=4, beta_uv2=beta_uv2, flags=flags, **flat
    )


def without_lfp(estimates):
    def bare(estimate):
        sites = tuple(site.model_copy(update={"lfp": ()}) for site in estimate.sites)
        return estimate.model_copy(update={"sites": sites})

    return tuple(map(bare, estimates))


def counts_in_mpx(path):
    """The samples of a file's LFP channels, by stream and electrode."""
    data, at, blocks = path.read_bytes(), 0, defaultdict(list)
    while at + 6 <= len(data) and (length := struct.unpack_from("<H", data, at)[0]) != 0xFFFF:
        if data[at + 2 : at + 3] == b"5":
            channel = struct.unpack_from("<h", data, at + 4)[0]
            blocks[channel].append(data[at + 6 : at + length - 4])
        at += length
    return {
        (stream, number): np.frombuffer(b"".join(blocks[first + number - 1]), "<i2")
        for stream, first in FIRST_CHANNELS.items()
        for number in range(1, 6)
        if first + number - 1 in blocks
    }
