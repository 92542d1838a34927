"""Arrays and depths in, an estimate out."""

from collections.abc import Iterable, Iterator
from itertools import zip_longest

from numpy.typing import ArrayLike

from stnlive.api import checks
from stnlive.protocol.acquisition import Event, SiteEnd, TrajectoryEnd
from stnlive.protocol.detection import STN, DetectorConfig
from stnlive.protocol.errors import StnliveError
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.published import TrajectoryState
from stnlive.settings.choices import METHODS, target_name


def analyze(
    signals_uv: Iterable[ArrayLike],
    depths_mm: Iterable[float],
    rate_hz: float,
    *,
    method: str = "adaptive",
    target: str = STN,
) -> Estimate:
    """The borders of one track, from a spike-band signal and a depth for each site.

    Depths are positive above the target. Raises `StnliveError` for input that cannot be used.
    """
    # Imported late, so that a source or a display does not load the compiler.
    from stnlive.analysis.offline import analyze_events

    if method not in METHODS:
        raise StnliveError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    try:
        config = DetectorConfig(method=method, target=target_name(str(target)))
    except ValueError as error:
        raise StnliveError(f"target: {error}") from None
    messages = analyze_events(_events(signals_uv, depths_mm, rate_hz), config)
    (state,) = (message for message in messages if isinstance(message, TrajectoryState))
    return state.estimates[0]


def _events(
    signals_uv: Iterable[ArrayLike], depths_mm: Iterable[float], rate_hz: float
) -> Iterator[Event]:
    start = checks.trajectory_start("arrays", "Trajectory", rate_hz, ["Electrode"])
    yield start
    for index, (signal_uv, depth_mm) in enumerate(zip_longest(signals_uv, depths_mm)):
        try:
            if signal_uv is None or depth_mm is None:
                raise StnliveError("it needs both a signal and a depth")
            yield checks.site_start(depth_mm)
            yield from checks.chunks(checks.as_rows(signal_uv, 1), 0, start.rate_hz)
        except StnliveError as error:
            raise StnliveError(f"site {index}: {error}") from None
        yield SiteEnd()
    yield TrajectoryEnd()
