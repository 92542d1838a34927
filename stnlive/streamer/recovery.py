"""The recovery of a case from its journal, which reads no more samples than it must."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import stnlive
from stnlive.journal import findings, reader, records, repair
from stnlive.journal.messages import CachedSummary, CaseFacts, Mark, Period, Progress, Stopped
from stnlive.journal.records import Record
from stnlive.journal.states import (
    STATE,
    STATE_AGAIN,
    STATE_TYPES,
    StoredStates,
    annotated,
    progress_of,
)
from stnlive.journal.writer import JournalWriter
from stnlive.protocol import codec
from stnlive.protocol.acquisition import Event, SiteStart
from stnlive.protocol.annotation_store import annotation_stores
from stnlive.protocol.base import Message
from stnlive.protocol.edits import EDITS, Change, Reveal
from stnlive.protocol.packing import pack_unstamped
from stnlive.protocol.published import TrajectoryState
from stnlive.streamer.live_case import TRACE, LiveCase, LiveSite
from stnlive.workers.features.summary import FEATURES_VERSION

RECENT_S = 600.0
"""The age in s below which a journal is taken to be of the surgery still under way."""
CLOCK_SKEW_S = 5.0
"""The furthest that a file's time may lie in the future, in s, before the clock is in doubt.

A file on a share may have such a time.
"""
_SUMMARY = CachedSummary.TYPE.encode()
_NOTES: dict[bytes, type[Message]] = {**EDITS, **codec.by_type(Reveal, CaseFacts, Period)}
_STATES = codec.by_type(TrajectoryState)


@dataclass
class RecoveredCase:
    """A case read back from its journal, and where its source had got to."""

    case: LiveCase
    is_recent: bool
    was_killed: bool
    source_id: str = ""
    seq: int = 0
    """The number of that source's last event in the journal."""

    def enter(self, message: Event | Mark | None) -> None:
        """Add one stored record to the case."""
        for event in reader.enter(self.case.validator, message):
            self.case.enter(event, self.case.validator.descent)
        if message is not None and message.source_id:
            self.source_id = message.source_id
            self.seq = message.seq
            self.case.last_seqs[message.source_id] = message.seq


def recover(path: Path, engine: str, new_path: Callable[[], Path] | None = None) -> RecoveredCase:
    """Open a journal to go on with it. A torn tail is cut off, and its source resends it."""
    header = reader.read_header(path)
    written_at = path.stat().st_mtime
    age_s = time.time() - written_at
    with path.open("rb", buffering=0) as file:
        index = list(records.scan(file))
        while records.read(file, index[-1]) is None:
            index.pop()
        size = index[-1].offset + index[-1].size
        index = repair.repaired(file, index)
        case = LiveCase(header, JournalWriter(path, size, new_path=new_path))
        recovered = RecoveredCase(
            case,
            is_recent=-CLOCK_SKEW_S < age_s < RECENT_S,
            was_killed=index[-1].type != Stopped.TYPE.encode(),
        )
        _restore_record(file, index, recovered)
        _restore_summaries(file, index, case, engine)
        _restore_states(file, index, case)
        _restore_findings(file, index, case)
    case.fault_log.note_downtime(written_at, recovered.was_killed)
    case.traces.extend(record for record in index if record.type == TRACE)
    return recovered


def _restore_record(file: BinaryIO, index: list[Record], recovered: RecoveredCase) -> None:
    """Rebuild the case's sites and annotations from the journal's index of records."""
    # Only the last site can still be open, so only its chunks matter to the validator.
    starts = (record.offset for record in index if record.type == SiteStart.TYPE.encode())
    last_site_at = max(starts, default=0)
    for record in index:
        if record.type == reader.CHUNK:
            recovered.case.enter_chunk(record)
            if record.offset < last_site_at:
                continue
        if record.type == reader.STREAM_CHUNK:
            recovered.case.enter_stream_chunk(record)
            chunk = reader.load(file, record) if record.offset > last_site_at else None
            if chunk is not None:
                recovered.enter(chunk)
            continue
        if record.type in reader.RECORDED or record.type == records.DAMAGED:
            recovered.enter(reader.load(file, record))
            continue
        match note := repair.decoded(file, record, _NOTES):
            case Change():
                recovered.case.enter_edit(note)
            case CaseFacts():
                recovered.case.facts = note
            case Period():
                recovered.case.fault_log.tally.add(note)


def _restore_states(file: BinaryIO, index: list[Record], case: LiveCase) -> None:
    """Restore each trajectory's latest state."""
    stateless = {trajectory.number: trajectory for trajectory in case.trajectories}
    stored = StoredStates(file, index)
    repeats: dict[tuple[int, int], Progress] = {}
    for record in reversed(index):
        if not stateless:
            return
        frames = records.read(file, record) if record.type in STATE_TYPES else None
        progress = progress_of(frames)
        if progress is None:
            continue
        if progress.bare_crc is not None:
            progress = repeats.setdefault((progress.descent, progress.bare_crc), progress)
        trajectory = stateless.get(progress.descent)
        # Damage may have cost a site that the state still counts.
        if record.type == STATE_AGAIN or not trajectory or progress.sites > len(trajectory.sites):
            continue
        if whole := stored.whole(frames):
            with contextlib.suppress(codec.MalformedError):
                shown = _as_shown(record, whole, progress, case)
                case.enter_state(trajectory, progress, shown)
                del stateless[progress.descent]


def _restore_findings(file: BinaryIO, index: list[Record], case: LiveCase) -> None:
    """Keep what other releases showed, and bring back what release 0.3 or earlier replaced."""
    replaceable = {}
    for trajectory in case.trajectories:
        frames = trajectory.state and records.read(file, trajectory.state)
        fields = codec.peek(frames or (), "software", "as_shown")
        software = fields.get("software")
        if software is None and trajectory.is_past:
            replaceable[trajectory.number] = trajectory
        if software != stnlive.__version__ or fields.get("as_shown"):
            trajectory.keep_what_was_shown()
    for record in index:
        frames = records.read(file, record) if replaceable and record.type == STATE else None
        progress = progress_of(frames)
        if progress is None or not progress.final or progress.descent not in replaceable:
            continue
        trajectory = replaceable.pop(progress.descent)
        first_final = repair.decoded(file, record, _STATES)
        latest = trajectory.state and repair.decoded(file, trajectory.state, _STATES)
        if first_final and latest and latest.as_shown is None:
            packed = pack_unstamped(findings.after_descent(first_final, latest))
            trajectory.state = Record(STATE, 0, 0, held=[STATE, packed])


def _as_shown(record: Record, frames: codec.Frames, progress: Progress, case: LiveCase) -> Record:
    """Return a stored state with the annotations that it had when it was shown."""
    edits = [step.edit for step in case.history.steps.values()]
    of_trajectory = [edit for edit in edits if edit.descent == progress.descent]
    annotation_store = annotation_stores(of_trajectory[: progress.revision]).get(progress.descent)
    annotations = annotation_store.annotations() if annotation_store else ()
    if progress.bare_crc is None or not annotations:
        return record if record.type == STATE else Record(STATE, 0, 0, held=[STATE, frames[1]])
    state = annotated(codec.build(TrajectoryState, codec.unpack(frames), frames), annotations)
    return Record(STATE, 0, 0, held=[STATE, pack_unstamped(state)])


def _restore_summaries(file: BinaryIO, index: list[Record], case: LiveCase, engine: str) -> None:
    sites: dict[tuple[str, int], LiveSite] = {
        (site.start.source_id, site.start.seq): site for site in case.unsummarised
    }
    for record in reversed(index):
        frames = records.read(file, record) if record.type == _SUMMARY else None
        if frames is not None:
            with contextlib.suppress(codec.MalformedError):
                note = codec.build(CachedSummary, codec.unpack(frames), frames)
                site = sites.get((note.source_id, note.seq))
                usable = (note.engine, note.features_version) == (engine, FEATURES_VERSION)
                if site and usable and note.electrode_id not in site.summaries:
                    case.enter_summary(site, note.electrode_id, record)
