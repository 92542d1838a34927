"""An outside method in the form of our own: from a profile to a segmentation."""

import logging

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.core.errors import StnliveError
from stnlive.detection.baseline import quiet_baseline
from stnlive.detection.method import Track
from stnlive.detection.outside.answers import MethodError, Rows, rows_found
from stnlive.detection.outside.host import MethodLostError, Patience, host_of
from stnlive.detection.profile import Profile, Segmentation
from stnlive.protocol.detection import DetectorConfig

log = logging.getLogger(__name__)


class OutsideSegmenter:
    """An outside method, for the tracks of one trajectory."""

    def __init__(self, config: DetectorConfig, patience: Patience) -> None:
        self._name = config.method
        self._code = config.code
        self._patience = patience
        self._lost: str | None = None
        """The cause of a hang or a crash. Each further try could hold up the descent as long."""
        self._logged: set[str] = set()

    def __call__(self, profile: Profile, _: DetectorConfig) -> Segmentation:
        """Return the method's borders, or raise `MethodError`."""
        if self._lost:
            raise MethodError(self._lost)
        try:
            return Segmentation.at_rows(*self._rows(track_of(profile)))
        except MethodError as error:
            if isinstance(error, MethodLostError):
                self._lost = str(error)
            self._log_once(error)
            raise

    def _rows(self, track: Track) -> Rows:
        if self._code is None:
            raise MethodError("was not named when this analysis was started")
        if isinstance(self._code, str):
            return host_of(self._code).rows_found(track, self._patience)
        return rows_found(self._code, track)

    def _log_once(self, error: MethodError) -> None:
        if str(error) in self._logged:
            return
        self._logged.add(str(error))
        log.warning("%s", f"the method {self._name} {error}\n{error.trace}".strip())


def load(config: DetectorConfig) -> None:
    """Have an outside method ready, or raise `StnliveError` with the cause."""
    if isinstance(config.code, str):
        try:
            host_of(config.code).start(Patience())
        except MethodError as error:
            raise StnliveError(f"the method {config.method} cannot be loaded: {error}") from None


def track_of(profile: Profile) -> Track:
    """Return a profile as a method sees it. The arrays are copies, which it may change."""
    kept = profile.samples

    def read_samples(row: int) -> Doubles:
        return kept[row].read()

    return Track(
        depth_mm=profile.depth_mm.copy(),
        rms_uv=profile.rms_uv.copy(),
        nrms=profile.rms_uv / quiet_baseline(profile.rms_uv.tolist()),
        paths=profile.paths.astype(np.float64),
        envelope=profile.modulation.astype(np.float64),
        distances=profile.distances.astype(np.float64),
        psi=profile.psi.copy(),
        phi=profile.along_depth.by_row(),
        rate_hz=kept[0].rate_hz if kept else None,
        _read_samples=read_samples if kept else None,
    )
