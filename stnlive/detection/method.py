"""The two public types of a method: the track that it is given, and the borders that it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from stnlive.core.errors import StnliveError


@dataclass(frozen=True, eq=False)
class Track:
    """One electrode's usable sites so far. Each array has a row for each site, from the top."""

    depth_mm: NDArray[np.float64]
    """The depth in mm, positive above the target. A depth that was visited twice has two rows."""
    rms_uv: NDArray[np.float64]
    """The RMS of the clean spike band in µV, or in counts if the recording has no scale."""
    nrms: NDArray[np.float64]
    """The RMS over the median of the quieter half of the sites."""
    paths: NDArray[np.float64]
    """The lower quartile of the logarithm of each of the 62 scattering paths."""
    envelope: NDArray[np.float64]
    """The power of the envelope over its squared mean, per Hz. Column k is at k Hz, up to 399."""
    distances: NDArray[np.float64]
    """The paper's squared Mahalanobis distance to each site, which has a column."""
    psi: NDArray[np.float64]
    """The paper's embedding: ψ¹, ψ² and ψ³ of the diffusion map of `distances`."""
    phi: NDArray[np.float64]
    """The two coordinates of stnlive's embedding along depth."""
    rate_hz: float | None
    """The sampling rate of `samples_uv` in Hz, or None in the live service, which has none."""
    _read_samples: Callable[[int], NDArray[np.float64]] | None = field(default=None, repr=False)
    """The reader behind `samples_uv`."""

    def samples_uv(self, row: int) -> NDArray[np.float64]:
        """Read the spike band of one site, as it was recorded.

        Parameters
        ----------
        row : int
            The site's row in the arrays.

        Returns
        -------
        numpy.ndarray, shape (n_samples,)
            The samples, in the unit of `rms_uv`. One that was lost is NaN.

        Raises
        ------
        StnliveError
            In the live service, where a method gets no samples.
        """
        if self._read_samples is None:
            raise StnliveError("a method can read samples only offline")
        return self._read_samples(range(len(self.depth_mm))[row])


@dataclass(frozen=True)
class Borders:
    """A method's answer. Each border is the depth of the first site past it, or None so far.

    A depth between two sites stands for the deeper one.
    """

    stn_entry_mm: float | None = None
    """The depth of the first site inside the STN, in mm."""
    dlor_exit_mm: float | None = None
    """The depth of the first site past the DLOR, in mm. It equals the entry if there is no DLOR."""
    stn_exit_mm: float | None = None
    """The depth of the first site past the STN, in mm."""


Method = Callable[[Track], Borders]
