"""The bytes of a journal: a signature, then records that each hold one message's frames."""

import io
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from stnlive.protocol import limits
from stnlive.protocol.codec import Frames

SIGNATURE = b"STNLIVE JOURNAL\n"
SUFFIX = ".stnj"
SYNC = b"\xf5REC"
_FIELDS = struct.Struct("<4sIIII")
"""A record's head: the sync bytes, three lengths, and the CRC-32 of the map and raw frame.

The lengths are those of the type, the map and the raw frame.
"""
# The head has a checksum of its own, so that recovery can step over samples without reading them.
_HEAD_SIZE = _FIELDS.size + 4
_SEARCH_BYTES = 1 << 20
DAMAGED = b""
"""The type of a range of bytes in which no record can be made out."""


@dataclass(slots=True)
class Record:
    """A record's position in the file. If it is not on the disk, `held` has its frames."""

    type: bytes
    offset: int
    size: int
    held: Frames | None = None
    signal_s: float = 0.0
    """The seconds of signal in a chunk that is being written."""


def pack(frames: Frames) -> bytes:
    """Return a message's frames as the bytes of one record."""
    kind = frames[0]
    body = frames[1]
    raw = frames[2] if len(frames) > 2 else b""
    fields = _FIELDS.pack(SYNC, len(kind), len(body), len(raw), zlib.crc32(raw, zlib.crc32(body)))
    head_crc = zlib.crc32(fields + kind).to_bytes(4, "little")
    return b"".join((fields, head_crc, kind, body, raw))


def read(file: BinaryIO, record: Record) -> list[bytes] | None:
    """Return the type, map and raw frame, or None if they fail their checksum."""
    if record.type == DAMAGED:
        return None
    if record.held is not None:
        return [*record.held, b""][:3]
    file.seek(record.offset)
    data = file.read(record.size)
    if len(data) < record.size or not data.startswith(SYNC):
        return None
    _, kind_size, body_size, _, crc = _FIELDS.unpack_from(data)
    start = _HEAD_SIZE + kind_size
    body = data[start : start + body_size]
    raw = data[start + body_size :]
    return [record.type, body, raw] if zlib.crc32(raw, zlib.crc32(body)) == crc else None


def is_journal_file(file: BinaryIO, name: str) -> bool:
    """Return whether the file has the signature, or failing that a whole record."""
    file.seek(0)
    if file.read(len(SIGNATURE)) == SIGNATURE:
        return True
    # Under another name, a record further in is more likely that of an archive with a journal.
    end = file.seek(0, io.SEEK_END) if name.endswith(SUFFIX) else len(SIGNATURE) + 1
    return _next_head(file, 0, end) < end


def scan(file: BinaryIO, offset: int = len(SIGNATURE)) -> Iterator[Record]:
    """Yield every record by its head alone. A torn tail comes as one last `DAMAGED` record."""
    end = file.seek(0, io.SEEK_END)
    while offset < end:
        record = _head_at(file, offset)
        if record is None:
            record = Record(DAMAGED, offset, _next_head(file, offset + 1, end) - offset)
        elif offset + record.size > end:
            record = Record(DAMAGED, offset, end - offset)
        yield record
        offset += record.size


def _head_at(file: BinaryIO, offset: int) -> Record | None:
    file.seek(offset)
    head = file.read(_HEAD_SIZE + limits.MAX_TYPE_BYTES)
    if len(head) < _HEAD_SIZE or not head.startswith(SYNC):
        return None
    _, kind_size, body_size, raw_size, _ = _FIELDS.unpack_from(head)
    kind = head[_HEAD_SIZE : _HEAD_SIZE + kind_size]
    crc = int.from_bytes(head[_FIELDS.size : _HEAD_SIZE], "little")
    if zlib.crc32(head[: _FIELDS.size] + kind) != crc:
        return None
    return Record(kind, offset, _HEAD_SIZE + kind_size + body_size + raw_size)


def _next_head(file: BinaryIO, offset: int, end: int) -> int:
    for block_start in range(offset, end, _SEARCH_BYTES):
        file.seek(block_start)
        block = file.read(_SEARCH_BYTES + len(SYNC) - 1)
        found = block.find(SYNC)
        while found >= 0:
            if _head_at(file, block_start + found) is not None:
                return min(block_start + found, end)
            found = block.find(SYNC, found + 1)
    return end
