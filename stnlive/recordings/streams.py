"""Turns the runs of one site into its field potentials.

A fault in them never affects the spike band.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import get_args

from stnlive.protocol import limits
from stnlive.protocol.acquisition import StreamName
from stnlive.recordings.low_band import LowBand
from stnlive.recordings.runs import lay_out
from stnlive.recordings.segments import SampleRun
from stnlive.recordings.trajectory import Stream, Stretch

_Part = tuple[float, Stretch]
"""A run with its rate in Hz."""


def site_streams(
    runs: Sequence[SampleRun], rate_hz: float, say: Callable[[str], None]
) -> Iterator[Stream]:
    """Yield a site's field potentials.

    An electrode with no LFP channel gets one from its wide band.
    """
    with_lfp = {run.electrode_id for run in runs if run.stream and run.stream[0] == "lfp"}
    wide = [r for r in runs if r.stream is None and r.wide_band and r.electrode_id not in with_lfp]
    named = [*runs, *(replace(run, stream=("lfp", rate_hz)) for run in wide)]
    for name in get_args(StreamName):
        parts: list[_Part] = []
        for stream in dict.fromkeys(r.stream for r in named if r.stream and r.stream[0] == name):
            of_rate = [run for run in named if run.stream == stream]
            is_sound = limits.MIN_STREAM_RATE_HZ <= stream[1] <= limits.MAX_RATE_HZ and all(
                0 < run.uv_per_count <= limits.MAX_UV_PER_COUNT for run in of_rate
            )
            if is_sound:
                parts += _parts(of_rate, stream[1])
            else:
                say("a field potential has an impossible rate or scale, and is left out")
        if parts:
            yield _stream(name, parts, say)


def _parts(runs: Sequence[SampleRun], rate_hz: float) -> Iterator[_Part]:
    laid_out = lay_out([replace(run, wide_band=False) for run in runs], rate_hz)
    if rate_hz < limits.MAX_STREAM_RATE_HZ:
        yield from ((rate_hz, run) for run in laid_out)
        return
    bands = {run.electrode_id: LowBand(rate_hz) for run in laid_out}
    for run in laid_out:
        band = bands[run.electrode_id]
        band.restart()
        first, means = band.push(run.samples, run.first_sample)
        if len(means):
            yield band.rate_hz, replace(run, samples=means, first_sample=first)


def _stream(name: StreamName, parts: list[_Part], say: Callable[[str], None]) -> Stream:
    """Return the parts as one stream, which has one rate and no sample twice."""
    rate_hz = parts[0][0]
    ends: dict[int, int] = {}
    kept = []
    for run_hz, run in parts:
        if run_hz == rate_hz and run.first_sample >= ends.get(run.electrode_id, 0):
            kept.append(run.until(int(limits.MAX_SITE_S * rate_hz)))
            ends[run.electrode_id] = run.first_sample + len(run.samples)
    if len(kept) < len(parts):
        say(f"its field potentials have several rates. Only those at {rate_hz:g} Hz are read")
    return Stream(name, rate_hz, kept)
