"""Rebuilds a case from its journal, reading no more samples than it must."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from stnlive.protocol import codec
from stnlive.protocol.acquisition import Event, SiteStart
from stnlive.protocol.changes import CHANGES
from stnlive.protocol.validator import EventValidator
from stnlive.recordings.journal import reader, records, repair
from stnlive.recordings.journal.messages import CachedSummary, Mark, Progress, Stopped
from stnlive.recordings.journal.records import Record
from stnlive.recordings.journal.writer import JournalWriter
from stnlive.streamer.live_case import STATE, TRACE, LiveCase, LiveSite
from stnlive.workers.features.summary import FEATURES_VERSION

RECENT_S = 600.0
"""A journal written less long ago than this is taken to be of the surgery still under way."""
_SUMMARY = CachedSummary.TYPE.encode()


@dataclass
class RecoveredCase:
    """A case read back from its journal, and where its source had got to."""

    case: LiveCase
    validator: EventValidator
    source_id: str = ""
    seq: int = 0
    """The last event of that source to be in the journal."""
    killed_lately: bool = False

    def enter(self, message: Event | Mark | None) -> None:
        """Add one stored record to the case."""
        for event in reader.enter(self.validator, message):
            self.case.enter(event, self.validator.descent)
        if message is not None and message.source_id:
            self.source_id, self.seq = message.source_id, message.seq


def recover(path: Path, engine: str, new_path: Callable[[], Path] | None = None) -> RecoveredCase:
    """Opens the journal to go on with it. A torn tail is cut off, and its source resends it."""
    header = reader.read_header(path)
    age_s = time.time() - path.stat().st_mtime
    with path.open("rb", buffering=0) as file:
        index = list(records.scan(file))
        while records.read(file, index[-1]) is None:
            index.pop()
        size = index[-1].offset + index[-1].size
        index = repair.repaired(file, index)
        case = LiveCase(
            header.case_id, JournalWriter(path, size, new_path=new_path), header.source_case_id
        )
        recovered = RecoveredCase(case, EventValidator(header.case_id))
        _restore_record(file, index, recovered)
        _restore_summaries(file, index, case, engine)
        _restore_states(file, index, case)
    case.traces.extend(record for record in index if record.type == TRACE)
    recent = age_s < RECENT_S
    case.inactive = not (recent and case.unfinished)
    recovered.killed_lately = recent and not case.closed and index[-1].type != Stopped.TYPE.encode()
    return recovered


def _restore_record(file: BinaryIO, index: list[Record], recovered: RecoveredCase) -> None:
    # Only the last site can still be open, so only its chunks matter to the validator.
    starts = (record.offset for record in index if record.type == SiteStart.TYPE.encode())
    last_site_at = max(starts, default=0)
    for record in index:
        if record.type == reader.CHUNK:
            recovered.case.enter_chunk(record)
            if record.offset < last_site_at:
                continue
        if record.type in reader.RECORDED or record.type == records.DAMAGED:
            recovered.enter(reader.load(file, record))
        elif change := repair.decoded(file, record, CHANGES):
            recovered.case.enter_change(change)


def _restore_states(file: BinaryIO, index: list[Record], case: LiveCase) -> None:
    """Takes each trajectory's latest state."""
    stateless = {trajectory.number: trajectory for trajectory in case.trajectories}
    for record in reversed(index):
        if not stateless:
            return
        if record.type == STATE and (frames := records.read(file, record)) is not None:
            with contextlib.suppress(codec.MalformedError):
                progress = codec.build(Progress, codec.unpack([STATE, frames[2]]), ())
                trajectory = stateless.get(progress.descent)
                # Damage may have cost a site that the state still counts.
                if trajectory is not None and progress.sites <= len(trajectory.sites):
                    case.enter_state(stateless.pop(progress.descent), progress, record)


def _restore_summaries(file: BinaryIO, index: list[Record], case: LiveCase, engine: str) -> None:
    sites: dict[tuple[str, int], LiveSite] = {
        (site.start.source_id, site.start.seq): site for site in case.unsummarised
    }
    for record in reversed(index):
        if record.type == _SUMMARY and (frames := records.read(file, record)) is not None:
            with contextlib.suppress(codec.MalformedError):
                note = codec.build(CachedSummary, codec.unpack(frames), frames)
                site = sites.get((note.source_id, note.seq))
                usable = (note.engine, note.features_version) == (engine, FEATURES_VERSION)
                if site and usable and note.electrode_id not in site.summaries:
                    case.enter_summary(site, note.electrode_id, record)
