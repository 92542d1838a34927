"""Recordings on disk: their samples, and their estimates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stnlive.api.arguments import (
    PathLike,
    SettingsFiles,
    as_path,
    config_of,
    options_of,
    settings_of,
)
from stnlive.core.errors import StnliveError
from stnlive.detection.method import Method
from stnlive.protocol.acquisition import Electrode
from stnlive.protocol.base import SignalUnit
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.published import TrajectoryState
from stnlive.protocol.validator import RefusedError
from stnlive.recordings import trajectory as stored


class Site:
    """One stop of the drive, as `read` gives it. Its samples stay on the disk until asked for."""

    def __init__(self, site: stored.Site, electrodes: tuple[Electrode, ...]) -> None:
        self._site = site
        self._ids = {electrode.name: electrode.id for electrode in electrodes}

    def __repr__(self) -> str:
        return f"Site(depth_mm={self.depth_mm})"

    @property
    def depth_mm(self) -> float:
        """The site's depth in mm, positive above the target."""
        return self._site.depth_mm

    def samples_uv(self, electrode: str | None = None) -> NDArray[np.float64]:
        """Read the spike band of one electrode.

        Parameters
        ----------
        electrode : str, optional
            The electrode's name, which a trajectory with only one does not need.

        Returns
        -------
        numpy.ndarray, shape (n_samples,)
            The samples in µV, or in counts if that is the trajectory's `unit`. One that was lost
            is NaN.

        Raises
        ------
        StnliveError
            If there is no such electrode, or the file cannot be read.
        """
        if electrode is None and len(self._ids) == 1:
            (electrode,) = self._ids
        if electrode not in self._ids:
            raise StnliveError(f"name one of the electrodes {', '.join(self._ids)}")
        return stored.joined_uv(self._site.load(), self._ids[electrode], missing=np.nan)


@dataclass(frozen=True)
class Trajectory:
    """One descent of up to five electrodes, as `read` gives it."""

    name: str
    """The trajectory's name, such as `LT1`."""
    rate_hz: float
    """The sampling rate, in Hz."""
    electrodes: tuple[str, ...]
    """The names of its electrodes."""
    unit: SignalUnit
    """The unit of its samples. With `counts`, no voltage is known."""
    sites: tuple[Site, ...]
    """Its sites, in recorded order."""


def read(path: PathLike, **reading: Any) -> list[Trajectory]:
    """Open one case: a recording, a subject of a BIDS data set, a journal or an export.

    Parameters
    ----------
    path : str or path-like
        The case's folder or file.
    **reading : optional
        What the input flags of the command line say: `electrodes` (names), `rate_hz`,
        `uv_per_count`, `depth_unit`, `depth_sign`, `band`, and `columns` (a dict such as
        `{"depth": "EDT"}`).

    Returns
    -------
    list of Trajectory
        The case's trajectories, in recorded order.

    Raises
    ------
    StnliveError
        If the path cannot be read, or holds several cases. The text names the file and the cause.
    """
    from stnlive.recordings.paths import read_recorded

    found = (recorded.trajectory for recorded in read_recorded(as_path(path), options_of(reading)))
    return [
        Trajectory(
            trajectory.name,
            trajectory.rate_hz,
            tuple(electrode.name for electrode in trajectory.electrodes),
            trajectory.unit,
            tuple(Site(site, trajectory.electrodes) for site in trajectory.sites),
        )
        for trajectory in found
    ]


def analyze_path(
    path: PathLike,
    *,
    method: str | Method | None = None,
    target: str | None = None,
    settings: SettingsFiles = None,
    **reading: Any,
) -> list[Estimate]:
    """Return the final estimates of a recording, as `stnlive analyze --json` prints them.

    Parameters
    ----------
    path : str or path-like
        A recording, a journal, an export, or a BIDS data set.
    method : str or callable, optional
        The name of one of stnlive's methods or of an installed one, or a function from a `Track`
        to `Borders`. By default it is that of the settings, or else "adaptive".
    target : str, optional
        The nucleus aimed at. By default it is that of the settings or the recording, or else "stn".
    settings : str or path-like, or a list of them, optional
        A settings file, such as `stnlive calibrate` writes. A later file overrides an earlier.
    **reading : optional
        The keywords of `read`.

    Returns
    -------
    list of Estimate
        An estimate for each electrode of each trajectory, case by case and in recorded order.

    Raises
    ------
    StnliveError
        If any case or the settings cannot be read. The text names the file and the cause.
    """
    # Imported late, so that a source or a display does not load the compiler.
    from stnlive.analysis.offline import analyze_events
    from stnlive.recordings.layouts import cases_in
    from stnlive.recordings.paths import open_events, recorded_target

    chosen = settings_of(settings, target)
    # A wrong name is refused before any file is opened.
    config_of(chosen, method)
    options = options_of(reading, target)
    estimates: list[Estimate] = []
    for case in cases_in(as_path(path)):
        events = open_events(case, options)
        config = config_of(chosen.aimed_at(recorded_target(case)), method)
        try:
            for message in analyze_events(
                events, config, chosen.service.engine, setup=chosen.setup
            ):
                if isinstance(message, TrajectoryState):
                    estimates += message.estimates
        except RefusedError as error:
            raise StnliveError(f"{case}: {error}") from None
    return estimates
