"""The detector's settings, which the streamer passes on and journals."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

from pydantic import Field, PrivateAttr

from stnlive.protocol.base import Model

STN = "stn"
PAPER_LITERAL = "paper-literal"
OWN_METHODS = ("adaptive", "paper", "hmm", PAPER_LITERAL)
MethodCode = str | Callable[[Any], Any]
"""An outside method: its `module:function`, which runs in a process of its own, or the function."""
TERMS = (
    *("entry_prior", "length_prior", "exit_prior", "any_stn", "starts_inside"),
    *("sites", "activity", "thalamus", "regular_firing", "mean_level", "entry_rise", "exit_fall"),
    *("entry_distance", "exit_distance", "entry_change", "exit_change"),
)
"""The names of the adaptive method's terms, each of which has a weight."""


class Priors(Model):
    """The expected position of the STN, before any signal. Distances are along the track.

    The defaults give equal weight to the tracks that two centres labelled: see docs/method.md.
    """

    entry_mm: float = Field(default=3.3, ge=-10, le=20)
    """The mean height of the STN's top above the target. The centres have 3.6 and 3.0 mm."""
    entry_sd_mm: float = Field(default=1.8, ge=0.5, le=10)
    """The standard deviation of that height. The centres have 2.0 and 1.5 mm."""
    length_mm: float = Field(default=4.9, ge=2, le=10)
    """The mean length of a pass through the STN. The centres have 4.2 and 5.7 mm."""
    length_sd_mm: float = Field(default=1.35, ge=0.5, le=5)
    """The standard deviation of that length. The centres have 1.2 and 1.5 mm."""
    miss_share: float = Field(default=0.18, ge=0.01, le=0.9)
    """The share of tracks with no STN. The centres have 0.23 and 0.13."""
    dlor_share: float = Field(default=0.5, ge=0.1, le=0.9)
    """The DLOR's typical share of the STN's length: about its upper half."""
    no_dlor_share: float = Field(default=0.25, ge=0.01, le=0.9)
    """The share of passes with no detectable rhythm. It is set high, so that none is guessed."""
    exit_sd_mm: float = Field(default=1.8, ge=0.5, le=10)
    """The standard deviation of the exit's depth. Its mean is `entry_mm` minus `length_mm`."""


def calibration_id(figures: Mapping[str, float]) -> str:
    """Return the id of a calibration with these priors and weights."""
    return hashlib.sha256(repr(sorted(figures.items())).encode()).hexdigest()[:6]


class DetectorConfig(Model):
    """The method, the nucleus that the trajectory aims at, the priors, and any calibration."""

    method: str = "adaptive"
    target: str = STN
    """The nucleus aimed at.

    With any but the STN, sites are measured and embedded, but no border is looked for.
    """
    priors: Priors = Field(default_factory=Priors)
    weights: dict[str, float] = Field(default={})
    """The weights of a calibration, by term. Any other term has its default weight."""
    # Private, so that it is never packed: no journal or message can name code to load.
    _code: MethodCode | None = PrivateAttr(default=None)

    @property
    def code(self) -> MethodCode | None:
        """The code of an outside method, if the user named it to this process."""
        return self._code

    def can_run(self, other: "DetectorConfig") -> bool:
        """Return whether a service with these settings has the method of those."""
        return other.method in (*OWN_METHODS, self.method)

    def with_code(self, code: MethodCode | None) -> Self:
        """Return the settings with the code of their method."""
        copy = self.model_copy()
        copy._code = code
        return copy

    @property
    def calibration(self) -> str | None:
        """A short id of the calibration in use, which changes with any of its figures."""
        if not self.weights or self.method != "adaptive":
            return None
        return calibration_id(vars(self.priors) | self.weights)

    def aimed_at(self, targets: Sequence[str]) -> Self:
        """Return the settings for a recording that names these targets.

        The STN is sought only if neither the settings nor the recording rule it out.
        """
        rules_out_stn = bool(targets) and STN not in targets
        if self.target == STN and rules_out_stn:
            return self.model_copy(update={"target": targets[0]})
        return self
