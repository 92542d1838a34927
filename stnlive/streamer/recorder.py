"""The recording of accepted events in the right case's journal."""

import logging
import secrets

import stnlive
from stnlive.annotations.edit_checks import checked_target
from stnlive.core.errors import StnliveError
from stnlive.journal.case_index import ClosedCase
from stnlive.journal.folder import DataFolder
from stnlive.journal.messages import CaseFacts, Header, Mark, Stopped
from stnlive.journal.writer import JournalWriter
from stnlive.protocol import codec
from stnlive.protocol.acquisition import (
    BENCH,
    REHEARSAL,
    Chunk,
    Event,
    Gap,
    SiteStart,
    StreamChunk,
    TrajectoryStart,
    signal_s,
)
from stnlive.protocol.annotation import Setup
from stnlive.protocol.annotation_store import first_setup
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.edits import CloseCase, SetUp
from stnlive.protocol.published import PRESENT
from stnlive.protocol.validator import EventValidator, RefusedError
from stnlive.settings.leads import LeadSettings
from stnlive.streamer.case_keeper import CaseKeeper
from stnlive.streamer.live_case import LiveCase
from stnlive.streamer.shadow import reveal_further_pass
from stnlive.workers.features.summary import FEATURES_VERSION

log = logging.getLogger(__name__)


class Recorder:
    """The recorder, which validates events and appends them to their case's journal."""

    def __init__(
        self,
        folder: DataFolder,
        detector: DetectorConfig,
        engine: str,
        setup: Setup | None = None,
        shadow: bool = False,
        leads: LeadSettings | None = None,
    ) -> None:
        self.cases = CaseKeeper(folder, engine)
        self._folder = folder
        self._detector = detector
        self._engine = engine
        self._setup = setup or Setup()
        self._shadow = shadow
        self._leads = leads or LeadSettings()
        case = self.case
        if case and self.in_trajectory and not case.trajectories[-1].annotation_store.revision:
            self._set_up(case)

    @property
    def case(self) -> LiveCase | None:
        """The case that takes events, if there is one."""
        latest = self.cases.latest
        return None if latest is None or latest.closed else latest

    @property
    def in_trajectory(self) -> bool:
        """Whether that case is on show, and has an open trajectory."""
        case = self.case
        return case is not None and case is self.cases.shown and case.validator.start is not None

    def record(self, event: Event, frames: codec.Frames, source_kind: str = "") -> None:
        """Store an event, given with its frames. Raises `RefusedError`, having stored nothing."""
        target = None
        if isinstance(event, TrajectoryStart):
            target = _chosen_target(event)
            case = self._case_of(event, source_kind)
            stored = _as_stored(event, case, source_kind)
            if stored != event:
                event = stored
                frames = codec.encode(event)
        elif self.case is None:
            raise RefusedError("its case is no longer open, so a new trajectory must begin")
        else:
            case = self.case
        entries = case.validator.accept(event)
        for entry in entries:
            self._store(case, entry, frames[:3] if entry is event else codec.encode(entry))
            if isinstance(entry, TrajectoryStart):
                self._set_up(case, target)
                reveal_further_pass(case)
        if case is not self.cases.shown or self.cases.status != PRESENT:
            self.cases.show_latest()
        if isinstance(event, Gap):
            case.source_gave_up = True
        is_in_journal = bool(entries and entries[-1].source_id)
        if not is_in_journal:
            if isinstance(event, Gap):
                self.mark(event.source_id, event.last_seq, signal_lost=not event.streams_only)
            else:
                self.mark(event.source_id, event.seq)

    def mark(self, source_id: str, seq: int, signal_lost: bool = False) -> None:
        """Note that an event is dealt with, though it leaves no record."""
        case = self.case
        if case is None:
            return
        if signal_lost:
            case.validator.mark_lost()
        case.last_seqs[source_id] = seq
        mark = Mark(source_id=source_id, seq=seq, signal_lost=signal_lost)
        case.journal.append(codec.encode(mark))

    def close_site(self) -> None:
        """End the open site for a source that did not."""
        case = self.case
        if case is not None:
            for entry in case.validator.close_site():
                self._store(case, entry, codec.encode(entry))

    def close_trajectory(self, case: LiveCase | None = None) -> None:
        """End the open trajectory of a case, by default the latest, for a source that did not."""
        case = case or self.case
        if case is not None:
            for entry in case.validator.close():
                self._store(case, entry, codec.encode(entry))

    def learn_closed(self, source_id: str, closed_seq: int, case_id: str | None = None) -> None:
        """Close the case that a source reports as closed, up to its event `closed_seq`.

        The service knows this already unless the case index was lost, as when the data folder is
        moved.
        """
        case = self.case
        if case is not None and case.last_seqs.get(source_id, closed_seq + 1) <= closed_seq:
            closing = CloseCase(request_id=secrets.token_hex(8), case_id=case.id)
            case.journal.append(codec.encode(closing))
            self.close_trajectory(case)
            self.cases.close(case)
        if case_id is not None and not self.cases.case_index.is_closed(case_id):
            last_seqs = {source_id: closed_seq}
            closed = ClosedCase(case_id=case_id, source_case_id=case_id, last_seqs=last_seqs)
            self.cases.case_index.add_closed(closed)

    def close(self, on_purpose: bool) -> None:
        """Close the journals, noting whether the service was stopped on purpose."""
        cases = self.cases
        case = self.case
        if cases.shown is not None:
            cases.shown.fault_log.pause()
        would_return = cases.returning or (case is cases.shown and cases.status == PRESENT)
        if case is not None and on_purpose and would_return:
            case.journal.append(codec.encode(Stopped()))
        cases.stop()

    def _case_of(self, start: TrajectoryStart, source_kind: str) -> LiveCase:
        """Return the case that a trajectory belongs to, and begin a new case if need be."""
        case = self.case
        if case is not None and start.case_id in (case.id, case.source_case_id):
            return case
        # A start that will be refused must not end the last case.
        EventValidator().accept(start)
        self.close_trajectory()
        # A source that outlives a closed case may keep its id, but the patient is another.
        is_reused = self.cases.case_index.is_closed(start.case_id)
        header = Header(
            software=stnlive.__version__,
            case_id=secrets.token_hex(8) if is_reused else start.case_id,
            source_case_id=start.case_id if is_reused else None,
            source_kind=source_kind,
            method=self._detector.method,
            target=self._detector.target,
            priors=self._detector.priors,
            weights=self._detector.weights,
            setup=self._setup,
            shadow=self._shadow if start.shadow is None else start.shadow,
            lead_rule=self._leads.rule,
            lead_shift_mm=self._leads.shift_mm,
            engine=self._engine,
            features_version=FEATURES_VERSION,
        )
        journal = JournalWriter(self._folder.next_path(), new_path=self._folder.next_path)
        journal.append(codec.encode(header))
        log.info("new case, journal %s", journal.path)
        case = LiveCase(header, journal)
        case.facts = CaseFacts(
            study_code=start.study_code, shadow=header.shadow, declines_shadow=start.shadow is False
        )
        if case.facts != CaseFacts():
            journal.append(codec.encode(case.facts))
        self.cases.begin(case)
        return case

    def _store(self, case: LiveCase, event: Event, frames: codec.Frames) -> None:
        if event.source_id:
            case.last_seqs[event.source_id] = event.seq
        if isinstance(event, SiteStart):
            frames = codec.encode(event, descent=case.validator.descent)
        if isinstance(event, Chunk):
            electrodes = len(case.trajectories[-1].start.electrodes)
            record = case.journal.append(frames, signal_s(event, electrodes))
            whole_seconds = int((event.end_sample + 0.5) / event.rate_hz)
            case.enter_chunk(record, whole_seconds)
        elif isinstance(event, StreamChunk):
            case.enter_stream_chunk(case.journal.append(frames))
        else:
            case.journal.append(frames)
            case.enter(event, case.validator.descent)
        if isinstance(event, SiteStart | Chunk):
            # The descent goes on after all.
            case.trajectories[-1].is_past = False

    def _set_up(self, case: LiveCase, chosen_target: str | None = None) -> None:
        """Journal the latest trajectory's first setup. Its side and holes are never inherited."""
        *earlier, latest = case.trajectories
        kept = {"ben_gun", "anaesthesia", "macro_offset_mm", "target"}
        inherited = {}
        if earlier:
            offset_mm = earlier[-1].annotation_store.setup.macro_offset_mm
            was_stated = offset_mm == earlier[-1].start.macro_offset_mm
            if was_stated and latest.start.macro_offset_mm is not None:
                # What one trajectory's files state does not overrule the next one's.
                kept.remove("macro_offset_mm")
            inherited = earlier[-1].annotation_store.setup.model_dump(
                include=kept, exclude_none=True
            )
        case_index = self.cases.case_index
        target = chosen_target or case_index.contents.next_target
        if target is not None:
            inherited["target"] = target
        defaults = case.header.setup or self._setup
        setup = first_setup(latest.start, defaults.model_copy(update=inherited))
        edit = SetUp(
            request_id=secrets.token_hex(8), case_id=case.id, descent=latest.number, setup=setup
        )
        case.journal.append(codec.encode(edit))
        case.enter_edit(edit)
        case_index.update(next_target=None)


def _chosen_target(start: TrajectoryStart) -> str | None:
    try:
        return checked_target(start.chosen_target)
    except StnliveError as error:
        raise RefusedError(f"chosen_target: {error}") from None


def _as_stored(start: TrajectoryStart, case: LiveCase, source_kind: str) -> TrajectoryStart:
    """Return a start with its case's id and purpose, and without what no replay may repeat."""
    implied = source_kind if source_kind in (REHEARSAL, BENCH) else None
    of_case = {"case_id": case.id, "purpose": case.purpose or start.purpose or implied}
    kept_elsewhere = dict.fromkeys(("study_code", "shadow", "chosen_target"))
    return start.model_copy(update=of_case | kept_elsewhere)
