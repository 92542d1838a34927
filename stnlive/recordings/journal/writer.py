"""Appends to a journal, and outlasts a disk that takes no writes."""

import contextlib
import logging
import os
import threading
from collections import deque
from pathlib import Path
from typing import BinaryIO

from stnlive.protocol import codec
from stnlive.recordings.journal import records
from stnlive.recordings.journal.messages import Mark
from stnlive.recordings.journal.reader import CHUNK
from stnlive.recordings.journal.records import Record

log = logging.getLogger(__name__)

HELD_BYTES = 256 * 1024 * 1024
"""Samples kept in memory while the disk is full: about 10 minutes of five electrodes."""
SYNC_S = 1.0
_BINARY = getattr(os, "O_BINARY", 0)
_LOST = codec.encode(Mark(signal_lost=True))


class JournalWriter:
    """An open journal that can be appended to and read back.

    `append` hands a record to the operating system, which is enough to survive a kill.

    A thread forces it to the disk every second, so that no estimate ever waits for that.
    """

    def __init__(self, path: Path, size: int = 0, held_bytes: int = HELD_BYTES) -> None:
        """Continues after the first `size` bytes of the file, and drops any beyond."""
        self.path = path
        self.fault: str | None = None
        """Why records are being held in memory."""
        self.sync_fault: str | None = None
        self._size = size
        self._file: BinaryIO | None = None
        self._held: deque[Record] = deque()
        self._held_chunks: deque[Record] = deque()
        self._room_bytes = held_bytes
        self._last: tuple[Record, codec.Frames] | None = None
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._sync, name="journal-sync", daemon=True)
        self._syncer.start()
        self.retry()

    def append(self, frames: codec.Frames) -> Record:
        """Write a message, or hold it until the disk takes it. Return its record."""
        record = Record(frames[0], offset=0, size=sum(map(len, frames)), held=frames)
        self._last = record, frames
        self._held.append(record)
        if record.type == CHUNK:
            self._held_chunks.append(record)
            self._room_bytes -= record.size
        if self.fault is None:
            self.retry()
        while self._room_bytes < 0:
            oldest = self._held_chunks.popleft()
            self._room_bytes += oldest.size
            oldest.type, oldest.held = records.DAMAGED, _LOST
        return record

    def read(self, record: Record) -> codec.Frames | None:
        """Return a record's frames, or None if it is damaged or had to be given up."""
        if self._last is not None and self._last[0] is record:
            return self._last[1]
        if record.type == records.DAMAGED:
            return None
        if record.held is not None:
            return record.held
        try:
            with self.path.open("rb", buffering=0) as file:
                return records.read(file, record)
        except OSError:
            return None

    def retry(self) -> None:
        """Writes what is held, as far as the disk allows."""
        try:
            if self._file is None:
                descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT | _BINARY, 0o666)
                self._file = os.fdopen(descriptor, "r+b", buffering=0)
                if self._file.seek(0, os.SEEK_END) > self._size:
                    self._file.truncate(self._size)
            if self._size == 0:
                self._write(self._file, records.SIGNATURE)
            while self._held:
                self._write_oldest(self._file)
        except OSError as error:
            if self.fault is None:
                log.error("%s: cannot be written: %s", self.path, error.strerror)
            self.fault = error.strerror or "write error"
        else:
            if self.fault is not None:
                log.info("%s: is being written again", self.path)
            self.fault = None

    def close(self) -> None:
        """Write what is still held, force it to the disk, and close the file."""
        self.retry()
        if self._held:
            log.error("%s: %d records could not be written", self.path, len(self._held))
        self._closing.set()
        self._syncer.join()
        if self._file is not None:
            self._file.close()

    def _write_oldest(self, file: BinaryIO) -> None:
        record, offset = self._held[0], self._size
        assert record.held is not None
        self._write(file, records.pack(record.held))
        self._held.popleft()
        if record.type == CHUNK:
            self._room_bytes += self._held_chunks.popleft().size
        record.offset, record.size, record.held = offset, self._size - offset, None

    def _write(self, file: BinaryIO, data: bytes) -> None:
        rest = memoryview(data)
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
        synced_size, closing = 0, False
        while not closing:
            closing = self._closing.wait(SYNC_S)
            size = self._size
            if self._file is None or size == synced_size:
                continue
            try:
                os.fsync(self._file.fileno())
                if not synced_size:
                    _sync_folder(self.path.parent)
            except OSError as error:
                # It stays: a later success says nothing about the pages that failed.
                self.sync_fault = error.strerror or "write error"
            synced_size = size


def _sync_folder(path: Path) -> None:
    """So that a power cut cannot take the new file's name. Not every system allows it."""
    with contextlib.suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
