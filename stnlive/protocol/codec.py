"""The encoding of messages as frames: [type][msgpack map][raw samples, for a chunk]."""

import contextlib
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import msgpack
from pydantic import ValidationError

from stnlive.protocol import limits
from stnlive.protocol.base import VERSION, Message

Frames = Sequence[bytes]
Fields = dict[str, Any]
M = TypeVar("M", bound=Message)

RAW_FIELD = "data"
_LONGEST_HEADER_BYTES = 5
UNPACK_ERRORS = (ValueError, TypeError, OverflowError, msgpack.UnpackException)


class MalformedError(ValueError):
    """The error for frames that are not a valid message."""


class VersionError(MalformedError):
    """The error for a message of a protocol version that this release does not speak."""


def by_type(*models: type[M]) -> dict[bytes, type[M]]:
    """Return the table of expected messages that `decode` takes."""
    return {model.TYPE.encode(): model for model in models}


def encode(message: Message, **replaced: Any) -> list[bytes]:
    """Return the frames of a message, with any `replaced` fields in place of its own."""
    fields = {"version": VERSION, **vars(message), **replaced}
    raw = [fields.pop(RAW_FIELD)] if RAW_FIELD in fields else []
    return [message.TYPE.encode(), _pack(fields), *raw]


def decode(frames: Frames, models: Mapping[bytes, type[M]]) -> M | None:
    """Return the message, or None if its type is not among `models`."""
    model = models.get(frames[0]) if frames else None
    return None if model is None else build(model, unpack(frames), frames)


def unpack(frames: Frames) -> Fields:
    """Return the map of a message, checked for nothing but its version."""
    return _unpack(frames)


def unpack_request(frames: Frames) -> Fields:
    """Return the map of a message, within the tighter limits on sources and displays."""
    if len(frames) > 1 and len(frames[1]) > limits.MAX_REQUEST_BYTES:
        raise MalformedError(f"the map is larger than {limits.MAX_REQUEST_BYTES} bytes")
    fields = _unpack(frames, max_array_len=limits.MAX_ITEMS, max_map_len=limits.MAX_ITEMS)
    values_at_depth: list[Any] = [fields]
    for _ in range(limits.MAX_NESTING):
        values_at_depth = [
            item
            for parent in values_at_depth
            for item in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(item, dict | tuple)
        ]
        if not values_at_depth:
            return fields
    raise MalformedError(f"the map is nested more than {limits.MAX_NESTING} deep")


def peek(frames: Frames, *names: str) -> Fields:
    """Return some fields of the map, without building the others.

    What cannot be read is left out.
    """
    found: Fields = {}
    packed = io.BytesIO(frames[1] if len(frames) > 1 else b"")
    unpacker = msgpack.Unpacker(packed, read_size=4096, max_array_len=limits.MAX_ITEMS)
    with contextlib.suppress(*UNPACK_ERRORS):
        for _ in range(unpacker.read_map_header()):
            name = unpacker.unpack()
            if name not in names:
                unpacker.skip()
                continue
            found[name] = unpacker.unpack()
            if len(found) == len(names):
                break
    return found


def build(model: type[M], fields: Fields, frames: Frames) -> M:
    """Validate an unpacked map, together with its raw frame if the model has one."""
    if RAW_FIELD in model.model_fields:
        if len(frames) < 3:
            raise MalformedError(f"{model.TYPE} lacks its raw frame")
        fields = {**fields, RAW_FIELD: frames[2]}
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        first = error.errors(include_url=False, include_input=False)[0]
        location = ".".join(str(part) for part in first["loc"])
        raise MalformedError(f"{model.TYPE}: {location}: {first['msg']}") from None


def pack_value(value: object) -> bytes:
    """Return plain values, or models of them, packed by themselves."""
    return _pack(value)


def unpack_value(packed: bytes) -> Any:
    """Return what `pack_value` packed, with tuples for lists. Raises `MalformedError`."""
    try:
        return msgpack.unpackb(packed, use_list=False)
    except UNPACK_ERRORS as error:
        raise MalformedError(str(error) or type(error).__name__) from None


def pack_without(message: Message, *omitted: str) -> bytes:
    """Return the map of a message, less the fields that `extend` will add."""
    kept = {name: value for name, value in vars(message).items() if name not in omitted}
    return _pack({"version": VERSION, **kept})


def extend(packed: bytes, **added: Any) -> bytes:
    """Add fields to a packed map, without the cost of unpacking it."""
    unpacker = msgpack.Unpacker(max_buffer_size=_LONGEST_HEADER_BYTES, max_map_len=len(packed))
    unpacker.feed(packed[:_LONGEST_HEADER_BYTES])
    count = unpacker.read_map_header()
    return b"".join((open_map(added, count), memoryview(packed)[unpacker.tell() :]))


def open_map(fields: Fields, more: int) -> bytes:
    """Return a packed map whose header counts `more` extra fields, which the caller appends."""
    packer = msgpack.Packer(default=vars)
    pairs = (packer.pack(item) for pair in fields.items() for item in pair)
    return b"".join((packer.pack_map_header(len(fields) + more), *pairs))


def map_endings(remainders: Iterable[Fields]) -> list[bytes]:
    """Return each set of fields, 15 at most, as the bytes that end a map from `open_map`."""
    pack = msgpack.Packer().pack
    # With 15 fields or fewer, the header that is stripped here is one byte.
    return [pack(fields)[1:] for fields in remainders]


def pack_with_list(fields: Fields, name: str, items: Sequence[bytes]) -> bytes:
    """Return a packed map in which one field is a list of items that are packed already."""
    packer = msgpack.Packer()
    others = open_map({key: value for key, value in fields.items() if key != name}, 1)
    return b"".join((others, packer.pack(name), packer.pack_array_header(len(items)), *items))


def _pack(value: object) -> bytes:
    # Models hold only plain values and other models, so `model_dump` would be a needless copy.
    packed: bytes = msgpack.packb(value, default=vars)
    return packed


def _unpack(frames: Frames, **bounds: int) -> Fields:
    if len(frames) < 2:
        raise MalformedError("a message needs a type frame and a map frame")
    if len(frames[0]) > limits.MAX_TYPE_BYTES:
        raise MalformedError(f"the type is longer than {limits.MAX_TYPE_BYTES} bytes")
    try:
        fields = msgpack.unpackb(frames[1], use_list=False, **bounds)
    except UNPACK_ERRORS as error:
        cause = str(error) or type(error).__name__
        raise MalformedError(f"the map is not valid msgpack: {cause}") from None
    if not isinstance(fields, dict):
        raise MalformedError("the second frame is not a map")
    version = fields.get("version")
    if type(version) is not int:
        raise MalformedError("the map has no version")
    if version != VERSION:
        raise VersionError(f"protocol version {version} is not spoken here, only {VERSION}")
    return fields
