"""The analysis of one track that is given as arrays and depths."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice, zip_longest
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnlive.api import checks
from stnlive.api.arguments import SettingsFiles, config_of, settings_of
from stnlive.api.live_streams import LiveStreams
from stnlive.core.errors import StnliveError
from stnlive.detection.method import Method
from stnlive.protocol.acquisition import Event, SiteEnd, SiteStart, TrajectoryEnd
from stnlive.protocol.detection import STN
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.limits import MAX_SITES
from stnlive.protocol.published import TrajectoryState
from stnlive.recordings.descent import Fault
from stnlive.recordings.plausibility import SiteAmplitudes, is_clock, is_wide_band
from stnlive.recordings.runs import BandFilter

_DOUBTS = {
    Fault.SHUFFLED: "the depths are in no order of recording, and are read top down",
    Fault.EITHER_SIGN: "the depths run upward. If they are negative above the target, negate them",
    Fault.BELOW_TARGET: (
        "the track lies mostly below its target. If the sign is wrong, negate the depths"
    ),
    Fault.SECOND_DESCENT: (
        "the depths descend twice, and are read as one track. Give each pass by itself"
    ),
}


def analyze(
    signals_uv: Iterable[ArrayLike],
    depths_mm: Iterable[float],
    rate_hz: float,
    *,
    method: str | Method = "adaptive",
    target: str = STN,
    settings: SettingsFiles = None,
) -> Estimate:
    """Return the borders of one track, from a signal and a depth for each site.

    This runs the service's signal code, with no sockets. An LFP is measured apart, and padding is
    dropped. Doubts about the input go to the log `stnlive.api`.

    Parameters
    ----------
    signals_uv : iterable of array_like, each of shape (n_samples,)
        The signal of each site in µV, in recorded order. Lengths may differ, and a generator keeps
        only one site in memory. An array of shape (n_sites, n_samples) will do, as will the shapes
        that `scipy.io.loadmat` gives.
    depths_mm : iterable of float, shape (n_sites,)
        The depth of each site in mm, positive above the target, in the same order.
    rate_hz : float
        The sampling rate in Hz, from 12,000 to 100,000.
    method : str or callable, default "adaptive"
        The name of one of stnlive's methods or of an installed one, or a function from a `Track`
        to `Borders`.
    target : str, default "stn"
        The short name of the nucleus aimed at. With any but "stn", changes of tissue are found and
        no border is looked for.
    settings : str or path-like, or a list of them, optional
        A settings file, such as `stnlive calibrate` writes. A later file overrides an earlier. Its
        method and target give way to the two arguments above.

    Returns
    -------
    Estimate
        The track's final borders, and all its sites.

    Raises
    ------
    StnliveError
        If the input cannot be used: for instance, the signals and depths differ in number, a sample
        is not finite, the depths have the wrong sign, or the method is unknown or fails.
        The text names the cause, and the site if one is at fault.
    """
    # Imported late, so that a source or a display does not load the compiler.
    from stnlive.analysis.offline import analyze_events

    chosen = settings_of(settings, target)
    config = config_of(chosen, method)
    events = _events(signals_uv, depths_mm, rate_hz)
    messages = analyze_events(events, config, chosen.service.engine, setup=chosen.setup)
    (state,) = (message for message in messages if isinstance(message, TrajectoryState))
    return state.estimates[0]


def _events(
    signals_uv: Iterable[ArrayLike], depths_mm: Iterable[float], rate_hz: float
) -> Iterator[Event]:
    """Yield the events of one track, as a source would send them. Slow waves are split off."""
    start = checks.trajectory_start("arrays", "Trajectory", rate_hz, ["Electrode"])
    yield start
    amplitude_check = checks.amplitude_check()
    streams = LiveStreams(start.rate_hz, 1)
    filtering = False
    for index, signal_uv, site in _sites(_unwrapped(signals_uv), _unwrapped(depths_mm)):
        with _at_site(index):
            (given_uv,) = checks.as_rows(signal_uv, 1, start.rate_hz)
            band_uv = given_uv
            if is_clock(given_uv):
                raise StnliveError("its values rise steadily, so they are times and not signal")
            if is_wide_band(given_uv, start.rate_hz):
                if not filtering:
                    checks.say("the signal has slow waves, such as an LFP. They are filtered out")
                filtering = True
                band_uv = BandFilter(start.rate_hz, upper_edge=False)(given_uv)
            amplitude_check.add(index, {1: SiteAmplitudes.of(given_uv, band_uv, 1.0)})
            yield site
            yield from checks.chunks(np.asarray(band_uv, np.float32)[None], 0, start.rate_hz)
            streams.derive(given_uv[None], 0)
            yield from streams.due(at_end=True)
        yield SiteEnd()
    amplitude_check.finish()
    yield TrajectoryEnd()


def _unwrapped(items: Iterable[Any]) -> Iterable[Any]:
    """Return the items of a one-row matrix, which is how `loadmat` gives a vector or a cell array.

    A row too long to be a list of sites is one signal, and is left as it is.
    """
    if not isinstance(items, np.ndarray):
        return items
    is_one_row = items.ndim == 2 and len(items) == 1
    return items[0] if is_one_row and items.size <= MAX_SITES else items


def _sites(
    signals_uv: Iterable[Any], depths_mm: Iterable[Any]
) -> Iterator[tuple[int, Any, SiteStart]]:
    """Yield each site's index as given, its signal and its start, in an order of recording."""
    starts = []
    for index, depth_mm in enumerate(islice(depths_mm, MAX_SITES + 1)):
        with _at_site(index):
            starts.append(checks.site_start(depth_mm))
    if (
        isinstance(signals_uv, np.ndarray)
        and signals_uv.shape[1:] == (len(starts),)
        and len(signals_uv) > MAX_SITES
    ):
        signals_uv = signals_uv.T
    sites: Iterable[tuple[int, Any, SiteStart]] = _paired(signals_uv, starts)
    if starts and Fault.SHUFFLED in _judged([start.depth_mm for start in starts]):
        sites = sorted(sites, key=lambda site: -site[2].depth_mm)
    yield from sites


def _paired(
    signals_uv: Iterable[Any], starts: list[SiteStart]
) -> Iterator[tuple[int, Any, SiteStart]]:
    for index, (signal_uv, start) in enumerate(zip_longest(signals_uv, starts)):
        if signal_uv is None or start is None:
            raise StnliveError(f"site {index}: it needs both a signal and a depth")
        # An item of a cell array is wrapped once more.
        boxed = (
            isinstance(signal_uv, np.ndarray) and signal_uv.dtype == object and signal_uv.size == 1
        )
        yield index, signal_uv.item() if boxed else signal_uv, start


def _judged(depths_mm: list[float]) -> list[Fault]:
    faults = checks.check_depths(depths_mm)
    if Fault.TOO_CLOSE in faults:
        raise StnliveError("the depths span next to nothing. Are they in metres? Give them in mm")
    doubts = [_DOUBTS[fault] for fault in faults if fault in _DOUBTS]
    if doubts:
        checks.say(doubts[0])
    return faults


@contextmanager
def _at_site(index: int) -> Iterator[None]:
    try:
        yield
    except StnliveError as error:
        raise StnliveError(f"site {index}: {error}") from None
