"""Puts accepted events into the right case's journal."""

import logging
import math
import secrets
import time

import stnlive
from stnlive.protocol import codec
from stnlive.protocol.acquisition import Chunk, Event, Gap, SiteStart, TrajectoryStart, signal_s
from stnlive.protocol.annotation import Setup
from stnlive.protocol.changes import SetUp
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.errors import StnliveError
from stnlive.protocol.logbook import first_setup
from stnlive.protocol.validator import EventValidator
from stnlive.recordings.journal.folder import DataFolder
from stnlive.recordings.journal.messages import Header, Mark, Stopped
from stnlive.recordings.journal.writer import JournalWriter
from stnlive.streamer.live_case import LiveCase
from stnlive.streamer.recovery import recover
from stnlive.workers.features.summary import FEATURES_VERSION

log = logging.getLogger(__name__)

GRACE_S = 5.0
"""After a kill, a finished case stays off the screens this long, in case a new surgery begins."""
ABANDONED_S = 6 * 3600.0
"""A service left running takes a case off the screens once its source has been gone this long."""


class Recorder:
    """Validates events and appends them to their case's journal."""

    def __init__(
        self, folder: DataFolder, detector: DetectorConfig, engine: str, setup: Setup | None = None
    ) -> None:
        self.validator = EventValidator()
        self.case: LiveCase | None = None
        self.resume_from: tuple[str, int] | None = None
        """The source that the journal ends with, and its last event there."""
        self._lost_before_s = 0.0
        self._folder = folder
        self._detector = detector
        self._engine = engine
        self._setup = setup or Setup()
        self._activate_at = math.inf
        # By the wall clock, which also runs while the computer sleeps.
        self._activated_at = time.time()
        if (path := folder.latest()) is None:
            return
        try:
            recovered = recover(path, engine, folder.next_path)
        except (StnliveError, OSError) as error:
            log.warning("the last journal is left as it is: %s", error)
            return
        self.case, self.validator = recovered.case, recovered.validator
        self.resume_from = recovered.source_id, recovered.seq
        if self.case.closed:
            self.close_trajectory()
        elif self.in_trajectory and not self.case.trajectories[-1].logbook.revision:
            self._set_up(self.case)
        if not self.case.inactive:
            log.info("going on with %s", path)
        elif recovered.killed_lately:
            self._activate_at = time.monotonic() + GRACE_S

    @property
    def present(self) -> LiveCase | None:
        """The case to analyse and show."""
        return None if self.case is None or self.case.inactive else self.case

    @property
    def lost_s(self) -> float:
        """The signal that could not be stored since the start, in all cases."""
        return self._lost_before_s + (self.case.journal.lost_s if self.case else 0.0)

    @property
    def returning(self) -> bool:
        """Whether a recovered case is about to be shown again."""
        return self._activate_at < math.inf

    @property
    def in_trajectory(self) -> bool:
        """Whether the present case has an open trajectory."""
        return self.present is not None and self.validator.start is not None

    def activate(self) -> None:
        """Make the recorded case the present one."""
        self._activate_at, self._activated_at = math.inf, time.time()
        if self.case is not None and not self.case.closed:
            self.case.inactive = False

    def check_timeouts(self) -> None:
        """Activate a recovered case that is due, and deactivate a closed or abandoned one."""
        case = self.case
        if time.monotonic() >= self._activate_at:
            self.activate()
        elif case is not None and (
            time.time() - self._activated_at > ABANDONED_S
            or (case.closed and not case.unfinished and not case.revised)
        ):
            case.inactive = True

    def cancel_activation(self) -> None:
        """Leave a recovered case inactive: a new source will say which case is present."""
        self._activate_at = math.inf

    def record(self, event: Event, frames: codec.Frames) -> None:
        """Store an event, given with its frames. Raises `RefusedError`, having stored nothing."""
        source_case_id, case = None, self.case
        if isinstance(event, TrajectoryStart) and case and event.case_id == case.source_case_id:
            # A source that outlives a closed case keeps its id, but the patient is another.
            case_id = secrets.token_hex(8) if case.closed else case.id
            if case_id != event.case_id:
                source_case_id, event = event.case_id, event.model_copy(update={"case_id": case_id})
                frames = codec.encode(event)
        entries = self.validator.accept(event)
        for entry in entries:
            if isinstance(entry, TrajectoryStart) and not (case and case.id == entry.case_id):
                self.case = self._begin_case(entry.case_id, source_case_id)
            self._store(entry, frames[:3] if entry is event else codec.encode(entry))
        if isinstance(event, TrajectoryStart):
            self.activate()
        elif isinstance(event, Gap) and self.case is not None:
            self.case.source_gave_up = True
        if not entries or not entries[-1].source_id:
            gap = event if isinstance(event, Gap) else None
            self.mark(event.source_id, gap.last_seq if gap else event.seq, gap is not None)

    def mark(self, source_id: str, seq: int, signal_lost: bool = False) -> None:
        """Notes that an event is dealt with, though it leaves no record."""
        if signal_lost:
            self.validator.mark_lost()
        self._append(codec.encode(Mark(source_id=source_id, seq=seq, signal_lost=signal_lost)))

    def close_site(self) -> None:
        """End the open site for a source that did not."""
        for entry in self.validator.close_site():
            self._store(entry, codec.encode(entry))

    def close_trajectory(self) -> None:
        """End the open trajectory for a source that did not."""
        for entry in self.validator.close():
            self._store(entry, codec.encode(entry))

    def close(self, on_purpose: bool) -> None:
        """Close the journal, noting whether the service was stopped on purpose."""
        if self.case is not None:
            if on_purpose and (not self.case.inactive or self.returning):
                self._append(codec.encode(Stopped()))
            self.case.journal.close()

    def _store(self, event: Event, frames: codec.Frames) -> None:
        assert self.case is not None
        if isinstance(event, SiteStart):
            frames = codec.encode(event, descent=self.validator.descent)
        if isinstance(event, Chunk):
            electrodes = len(self.case.trajectories[-1].start.electrodes)
            record = self.case.journal.append(frames, signal_s(event, electrodes))
            self.case.enter_chunk(record, int((event.end_sample + 0.5) / event.rate_hz))
        else:
            self.case.journal.append(frames)
            self.case.enter(event, self.validator.descent)
        if isinstance(event, TrajectoryStart):
            self._set_up(self.case)

    def _set_up(self, case: LiveCase) -> None:
        """Journal the latest trajectory's first setup. Its side and holes are never inherited."""
        *earlier, latest = case.trajectories
        kept = {"ben_gun", "anaesthesia", "macro_offset_mm"}
        inherited = (
            earlier[-1].logbook.setup.model_dump(include=kept, exclude_none=True) if earlier else {}
        )
        setup = first_setup(latest.start, self._setup.model_copy(update=inherited))
        change = SetUp(
            request_id=secrets.token_hex(8), case_id=case.id, descent=latest.number, setup=setup
        )
        case.journal.append(codec.encode(change))
        case.enter_change(change)

    def _append(self, frames: codec.Frames) -> None:
        if self.case is not None:
            self.case.journal.append(frames)

    def _begin_case(self, case_id: str, source_case_id: str | None) -> LiveCase:
        self.close(on_purpose=False)
        self._lost_before_s = self.lost_s
        journal = JournalWriter(self._folder.next_path(), new_path=self._folder.next_path)
        header = Header(
            software=stnlive.__version__,
            case_id=case_id,
            source_case_id=source_case_id,
            method=self._detector.method,
            target=self._detector.target,
            priors=self._detector.priors,
            engine=self._engine,
            features_version=FEATURES_VERSION,
        )
        journal.append(codec.encode(header))
        log.info("new case, journal %s", journal.path)
        return LiveCase(case_id, journal, source_case_id)
