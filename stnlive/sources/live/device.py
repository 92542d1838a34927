"""The interface that a device must provide to be a live source."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from stnlive.protocol import limits
from stnlive.protocol.acquisition import Electrode, Samples, StreamName


@dataclass(frozen=True)
class SignalFormat:
    """The rate, scale and layout of a device's samples."""

    rate_hz: float
    uv_per_count: float = 1.0
    layout: str = ""
    """A text that describes the channel layout, which must not change within a trajectory."""
    stream_ticks: int = 1
    """The number of ticks to one sample of a field potential."""
    macro_offset_mm: float | None = None
    """The macro contact's height above the tip, if the device knows it."""


@dataclass(frozen=True)
class SampleBlock:
    """Unbroken samples of one electrode, one for each tick of the device's clock."""

    electrode_id: int
    first_tick: int
    samples: Samples

    @property
    def end_tick(self) -> int:
        """The tick after the last sample."""
        return self.first_tick + len(self.samples)

    def cut(self, from_tick: int, to_tick: int) -> "SampleBlock":
        """Return the part between two ticks."""
        start = max(0, from_tick - self.first_tick)
        samples = self.samples[start : max(0, to_tick - self.first_tick)]
        return SampleBlock(self.electrode_id, self.first_tick + start, samples)


@dataclass(frozen=True)
class DriveReading:
    """The drive's depth at one poll."""

    depth_mm: float
    motor_stamps: tuple[int, int] | None = None
    """The time stamps of the motor's last start and stop.

    Their unit is unknown, so they are only compared with each other.
    """
    moving: bool = False
    """Whether the drive is known to have left that depth."""


@dataclass(frozen=True)
class Poll:
    """The device's answer to one poll. Ticks count samples, and never wrap."""

    tick: int
    last_seen_tick: int
    """The tick at which signal last came.

    If the link stalls, the clock runs on but the depth is no newer than this.
    """
    newest_tick: int
    """The tick at which the newest signal ends."""
    drive: DriveReading | None
    blocks: list[SampleBlock]
    live: frozenset[int]
    """The electrodes that have been delivering signal."""
    note: str = ""
    """A trouble that does not stop the recording. Like a fault, it goes to the displays."""
    stream_blocks: Sequence[tuple[StreamName, SampleBlock]] = ()
    """The field potentials. One of their ticks is `SignalFormat.stream_ticks` device ticks."""


@dataclass
class CheckResult:
    """The lines that `--check` prints, and the problems that it found."""

    lines: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


class Device(ABC):
    """A connection that gives spike-band signal and the drive's depth. No method may wait."""

    KIND: ClassVar[str]
    """The device's name on the displays."""
    TAKES_TYPED_DEPTH: ClassVar[bool] = False
    """Whether the team may type the depth while the device gives none."""
    WARM_UP_S: ClassVar[float] = 0.0
    """The time that `--check` lets the device run before it measures, in s."""

    def __init__(self, signal_format: SignalFormat, chosen: bool = False) -> None:
        self.format = signal_format
        """The format of the samples. It may change only after a `poll` that gave None."""
        self.chosen = chosen
        """Whether the user chose the electrodes, so a trajectory takes even those that are silent.
        """
        self.channel_names: dict[int, str] = {}
        """The names of the channels being read, by electrode number."""
        self.fault = ""
        """The reason why no signal flows. It is empty while the device is only connecting."""
        self.no_depth = "no drive: the device reports no depth"
        """The reason why a poll has no depth. It is empty if the rig's depth is always typed."""

    @abstractmethod
    def poll(self, now_s: float) -> Poll | None:
        """Return the new signal and the depth, or None while no signal flows."""

    @abstractmethod
    def close(self) -> None:
        """Disconnect."""

    @property
    def progress(self) -> str:
        """The device's activity while `poll` gives nothing, in words."""
        return "connecting to the device"

    @property
    def electrodes(self) -> tuple[Electrode, ...]:
        """The electrodes that a trajectory may take."""
        return named_electrodes(self.channel_names)

    def examine(self, polls: Sequence[Poll]) -> CheckResult:
        """Return what `--check` should add about this kind of device."""
        return CheckResult()


def named_electrodes(names: Mapping[int, str]) -> tuple[Electrode, ...]:
    """Return electrodes with these numbers, and with names that are short and distinct."""
    numbers = sorted(names)
    given = [(names[n] or f"Electrode {n}")[: limits.MAX_NAME_LENGTH] for n in numbers]
    if len(set(given)) < len(given):
        given = [f"{n}: {name}" for n, name in zip(numbers, given, strict=True)]
    return tuple(
        Electrode(id=number, name=name[: limits.MAX_NAME_LENGTH])
        for number, name in zip(numbers, given, strict=True)
    )
