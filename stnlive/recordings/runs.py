"""Filters the stored runs of one site to the spike band, with every gap kept."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from stnlive.protocol.acquisition import Samples
from stnlive.recordings.segments import SampleRun, as_samples
from stnlive.recordings.trajectory import Stretch
from stnlive.workers.features.padding import padding_spans

# With 4th-order Butterworth edges this is the Neuro Omega's own SPK filter, as measured from its
# files, so SPK and filtered RAW can share a track.
SPIKE_BAND_HZ = (300.0, 9000.0)
SETTLE_S = 0.02
# A pause of any length is played as this at most: only its presence matters.
LONGEST_GAP_S = 1.0
# Channels of one file may start this far apart without any signal being lost.
START_SKEW_S = 0.01


def lay_out(runs: Sequence[SampleRun], rate_hz: float) -> list[Stretch]:
    """Place the runs, which are in recorded order, on the site's own time axis."""
    by_electrode: dict[int, list[SampleRun]] = {}
    for run in runs:
        by_electrode.setdefault(run.electrode_id, []).append(run)
    clocks = [
        electrode_runs[0].clock
        for electrode_runs in by_electrode.values()
        if electrode_runs[0].clock is not None
    ]
    longest_gap = round(LONGEST_GAP_S * rate_hz)
    laid_out: list[Stretch] = []
    for electrode_runs in by_electrode.values():
        late = 0 if electrode_runs[0].clock is None else electrode_runs[0].clock - min(clocks)
        position = min(late, longest_gap) if late > START_SKEW_S * rate_hz else 0
        previous = None
        for run in _joined(electrode_runs):
            if previous:
                jump = _jump(previous, run)
                position += longest_gap if jump is None or jump < 0 else min(jump, longest_gap)
            laid_out += _finite_runs(run, position, rate_hz)
            position += len(run.samples)
            previous = run
    return laid_out


def _jump(before: SampleRun, after: SampleRun) -> int | None:
    if before.clock is None or after.clock is None:
        return None
    return after.clock - before.clock - len(before.samples)


def _joined(runs: Sequence[SampleRun]) -> Iterator[SampleRun]:
    """Yield the runs with those that touch joined, so that the filter does not start again."""
    groups = [[runs[0]]]
    for run in runs[1:]:
        last = groups[-1][-1]
        alike = (last.uv_per_count, last.wide_band) == (run.uv_per_count, run.wide_band)
        if alike and _jump(last, run) == 0:
            groups[-1].append(run)
        else:
            groups.append([run])
    for group in groups:
        if len(group) == 1:
            yield group[0]
        else:
            samples = as_samples(np.concatenate([run.samples for run in group]))
            yield replace(group[0], samples=samples, cut_short=group[-1].cut_short)


def _finite_runs(run: SampleRun, position: int, rate_hz: float) -> list[Stretch]:
    """Split a run at its NaNs, and filter each part to the spike band if it is wide-band."""
    length = len(run.samples)
    spans = [(0, length)]
    is_whole = run.samples.dtype == np.int16 or np.isfinite(run.samples).all()
    if is_whole and not run.wide_band:
        return [Stretch(run.electrode_id, run.samples, run.uv_per_count, position, run.cut_short)]
    if not is_whole:
        finite = np.isfinite(run.samples)
        edges = np.flatnonzero(np.diff(finite, prepend=False, append=False)).reshape(-1, 2)
        # Very short runs between missing samples are of no use, and there can be very many.
        spans = edges[edges[:, 1] - edges[:, 0] >= SETTLE_S * rate_hz].tolist() or [(0, 0)]
    return [
        Stretch(
            run.electrode_id,
            spike_band(run.samples[a:b], rate_hz) if run.wide_band else run.samples[a:b],
            run.uv_per_count,
            first_sample=position + a,
            cut_short=b == spans[-1][1] and (run.cut_short or b < length),
        )
        for a, b in spans
    ]


def spike_band(samples: Samples, rate_hz: float) -> Samples:
    """Return the samples filtered causally, as the device does, with no start-up transient."""
    return BandFilter(rate_hz)(samples)


class BandFilter:
    """The filter of `spike_band`, for one unbroken signal that comes in parts."""

    def __init__(self, rate_hz: float, upper_edge: bool = True) -> None:
        """Set up the filter.

        With no `upper_edge`, signal that is in the spike band already keeps its amplitude.
        """
        self._rate_hz = rate_hz
        self._sections = _sections(rate_hz, upper_edge)
        self._state: NDArray[np.float64] | None = None
        self._offset = 0.0
        self._unsettled = 0
        """The number of samples to come in which the filter still rings from padding."""

    def __call__(self, samples: Samples) -> Samples:
        """Return the next part, filtered. Padding stays zeros, so that it is found later."""
        from scipy.signal import sosfilt

        if not len(samples):
            return samples
        lead_in = np.empty(0)
        if self._state is None:
            # The start, mirrored through its first point, carries on the offset and the slow waves.
            start = samples[: round(SETTLE_S * self._rate_hz) + 1].astype(np.float64)
            lead_in = 2 * start[0] - start[:0:-1]
            self._state = np.zeros((len(self._sections), 2))
            self._offset = lead_in[0] if len(lead_in) else start[0]
        signal = np.concatenate((lead_in, samples), dtype=np.float64)
        signal -= self._offset
        filtered, self._state = sosfilt(self._sections, signal, zi=self._state)
        band = np.asarray(filtered[-len(samples) :], np.float32)
        settled_at = self._unsettled
        band[:settled_at] = 0
        for span in padding_spans(samples):
            settled_at = span.stop + round(SETTLE_S * self._rate_hz)
            band[span.start : settled_at] = 0
        self._unsettled = max(settled_at - len(samples), 0)
        return band


@lru_cache
def _sections(rate_hz: float, upper_edge: bool) -> NDArray[np.float64]:
    from scipy.signal import butter

    low_hz, high_hz = SPIKE_BAND_HZ
    sections = [butter(4, low_hz, "highpass", fs=rate_hz, output="sos")]
    if upper_edge and high_hz < 0.45 * rate_hz:
        sections.append(butter(4, high_hz, "lowpass", fs=rate_hz, output="sos"))
    return np.vstack(sections)
