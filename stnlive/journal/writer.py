"""The writer of a journal. It survives a full disk, and the file being moved or deleted."""

import contextlib
import logging
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from stnlive.core.files import sync_folder, try_lock
from stnlive.journal import records
from stnlive.journal.messages import Mark
from stnlive.journal.reader import CHUNK, STREAM_CHUNK
from stnlive.journal.records import Record
from stnlive.journal.rescue import Mishap, Rescue, mishap_of
from stnlive.protocol import codec
from stnlive.protocol.acquisition import SiteEnd, SiteStart

log = logging.getLogger(__name__)

HELD_BYTES = 256 * 1024 * 1024
"""The bytes of samples that are kept in memory while the disk is full.

They make about 10 minutes of five electrodes.
"""
SYNC_S = 1.0
_BINARY = getattr(os, "O_BINARY", 0)
_SITE_EDGES = codec.by_type(SiteStart, SiteEnd)
_LOST = codec.encode(Mark(signal_lost=True))
_NOTHING = codec.encode(Mark())
STREAM_GIVEN_UP = _NOTHING[0]
"""The type that a field potential's record gets if it is dropped for lack of room.

Unlike lost spike-band signal, it does not flag the site.
"""


class JournalWriter:
    """An open journal that can be appended to and read back.

    `append` hands a record to the operating system, which is enough to survive a kill.

    A thread forces it to the disk every second, so that no estimate ever waits for that.
    """

    def __init__(
        self,
        path: Path,
        size: int = 0,
        held_bytes: int = HELD_BYTES,
        new_path: Callable[[], Path] | None = None,
    ) -> None:
        """Continue after the first `size` bytes of the file, and drop any beyond.

        `new_path` names the file in which the case is saved again if this one is moved or deleted.
        """
        self.path = path
        self.fault: str | None = None
        """The reason why records are being held in memory, if they are."""
        self.sync_fault: str | None = None
        self.mishap: Mishap | None = None
        """The last thing that another program did to the file."""
        self.lost_s = 0.0
        """The seconds of signal that were given up, or that the file no longer has."""
        self._new_path = new_path
        self._rescue: Rescue | None = None
        self._written_s = 0.0
        self._size = size
        self._file: BinaryIO | None = None
        self._held: deque[Record] = deque()
        self._held_chunks: deque[Record] = deque()
        self._room_bytes = held_bytes
        self._last: tuple[Record, codec.Frames] | None = None
        self._replaced: list[BinaryIO] = []
        """Files for the other thread to close, since freeing a deleted one takes long."""
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._sync, name="journal-sync", daemon=True)
        self._syncer.start()
        self.retry()

    @property
    def safe(self) -> bool:
        """Whether every record is safely in the file: no write fault, and no rescue under way."""
        return not (self.fault or self.sync_fault or self._rescue)

    @property
    def rescuing(self) -> bool:
        """Whether the case is still being saved again under a new name."""
        return self._rescue is not None

    @property
    def has_lost_its_name(self) -> bool:
        """Whether the file was moved or deleted, and is not yet being saved again."""
        if self._file is None or self._rescue is not None:
            return False
        return mishap_of(self._file, self.path, self._size) in ("moved", "deleted")

    def let_go(self) -> None:
        """Stop rescuing the file: from now on it stays where it is moved to, or stays deleted."""
        self._new_path = None

    def append(self, frames: codec.Frames, signal_s: float = 0.0) -> Record:
        """Write a message, or hold it until the disk takes it. Return its record."""
        record = Record(frames[0], 0, sum(map(len, frames)), frames, signal_s)
        self._last = record, frames
        self._held.append(record)
        if record.type in (CHUNK, STREAM_CHUNK):
            self._held_chunks.append(record)
            self._room_bytes -= record.size
        if self.fault is None:
            self.retry()
        while self._room_bytes < 0:
            oldest = self._held_chunks.popleft()
            self._room_bytes += oldest.size
            self.lost_s += oldest.signal_s
            if oldest.type == CHUNK:
                oldest.type = records.DAMAGED
                oldest.held = _LOST
            else:
                oldest.type = STREAM_GIVEN_UP
                oldest.held = _NOTHING
        return record

    def commit(self, frames: codec.Frames) -> str | None:
        """Write a message at once, with no retry later. Return None, or why it was not written."""
        self.check(at_once=True)
        fault = self.fault or self.sync_fault
        if fault:
            return fault
        self.append(frames)
        if self.fault is not None:
            self._held.pop()
            self._last = None
        return self.fault

    def read(self, record: Record) -> codec.Frames | None:
        """Return a record's frames, or None if it is damaged or had to be given up."""
        if self._last is not None and self._last[0] is record:
            return self._last[1]
        if record.type == records.DAMAGED:
            return None
        if record.held is not None:
            return record.held
        frames = None
        # Through the open file, which stays whole whatever becomes of its name.
        with contextlib.suppress(OSError):
            frames = self._file and records.read(self._file, record)
        if not frames:
            self.mishap = "damaged"
        return frames or None

    def site_chunks(self, first: Record) -> Iterator[codec.Frames]:
        """Yield a site's chunks from its first on, as far as they are in the file and whole."""
        if self._file is None or first.held is not None:
            return
        with contextlib.suppress(OSError):
            for record in records.scan(self._file, first.offset):
                if record.type in _SITE_EDGES:
                    return
                if record.type == CHUNK and (frames := records.read(self._file, record)):
                    yield frames

    def check(self, at_once: bool = False) -> None:
        """Write the waiting records, and rescue the file if it was moved, deleted or cut.

        A rescue copies the journal to a new path, one step for each call unless `at_once`.
        """
        if self._file is not None and self._rescue is None:
            self._look_at(self._file)
        if self._rescue is None:
            self.retry()
            return
        try:
            saved = self._rescue.advance(self._size, at_once)
            if saved:
                self.path, self._file = saved
                try_lock(self._file)
                self._replaced.append(self._rescue.source)
                self._rescue = None
                log.info("the case is saved again as %s", self.path)
        except OSError as error:
            self._fail(error)
        if self._rescue is None:
            self.retry()

    def retry(self) -> None:
        """Write what is held, as far as the disk allows."""
        try:
            if self._file is None:
                descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT | _BINARY, 0o666)
                self._file = os.fdopen(descriptor, "r+b", buffering=0)
                # It tells a late entry to wait until the service has let go.
                try_lock(self._file)
                if self._file.seek(0, os.SEEK_END) > self._size:
                    self._file.truncate(self._size)
            if self._size == 0:
                self._write(self._file, records.SIGNATURE)
            while self._held:
                self._write_oldest(self._file)
        except OSError as error:
            self._fail(error)
        else:
            if self.fault is not None:
                log.info("%s: is being written again", self.path)
            self.fault = None

    def close(self) -> None:
        """Write what is still held, force it to the disk, and close the file."""
        self.check(at_once=True)
        self.lost_s += sum(record.signal_s for record in self._held_chunks)
        if self._rescue is not None:
            self._rescue.abandon()
            self.lost_s += self._written_s if self.mishap == "deleted" else 0.0
        if self._held:
            log.error("%s: %d records could not be written", self.path, len(self._held))
        self._closing.set()
        self._syncer.join()
        if self._file is not None:
            self._file.close()

    def _look_at(self, file: BinaryIO) -> None:
        mishap = mishap_of(file, self.path, self._size)
        if mishap is None:
            return
        if mishap != "damaged" and self._new_path is None:
            return
        if mishap == "damaged":
            self.lost_s = self.lost_s + self._written_s
            self._written_s = 0.0
        elif self._new_path is not None:
            self._rescue = Rescue(file, self._new_path)
        if mishap != self.mishap or self._rescue:
            log.error("%s: was %s while in use", self.path, mishap)
        self.mishap = mishap

    def _fail(self, error: OSError) -> None:
        if self.fault is None:
            log.error("%s: cannot be written: %s", self.path, error.strerror)
        self.fault = error.strerror or "write error"

    def _write_oldest(self, file: BinaryIO) -> None:
        record = self._held[0]
        offset = self._size
        assert record.held is not None
        self._write(file, records.pack(record.held))
        self._held.popleft()
        if record.type in (CHUNK, STREAM_CHUNK):
            self._room_bytes += self._held_chunks.popleft().size
            self._written_s += record.signal_s
        record.offset = offset
        record.size = self._size - offset
        record.held = None

    def _write(self, file: BinaryIO, data: bytes) -> None:
        rest = memoryview(data)
        if file.seek(0, os.SEEK_END) < self._size:
            # Writing to a truncated file would fill the cut with zeros, and so hide it.
            self._look_at(file)
        try:
            file.seek(self._size)
            while rest:
                rest = rest[file.write(rest) :]
        except OSError:
            with contextlib.suppress(OSError):
                file.truncate(self._size)
            raise
        self._size += len(data)

    def _sync(self) -> None:
        """Run the thread that forces new records to the disk, and closes replaced files."""
        synced: tuple[BinaryIO | None, int] = None, 0
        closing = False
        while not closing:
            closing = self._closing.wait(SYNC_S)
            while self._replaced:
                with contextlib.suppress(OSError):
                    self._replaced.pop().close()
            file = self._file
            size = self._size
            if file is None or (file, size) == synced:
                continue
            try:
                os.fsync(file.fileno())
                if file is not synced[0]:
                    sync_folder(self.path.parent)
            except OSError as error:
                # The fault is never cleared: a later success says nothing of the pages that failed.
                self.sync_fault = error.strerror or "write error"
            synced = file, size
