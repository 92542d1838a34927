"""Decodes states quickly. Each state repeats most fields of earlier sites, so those are cached."""

import contextlib
import gc
from collections.abc import Callable, Iterator

import msgpack

from stnlive.protocol import codec
from stnlive.protocol.base import VERSION
from stnlive.protocol.estimate import SiteLfp
from stnlive.protocol.packing import RELATIVE_FIELDS
from stnlive.protocol.published import TrajectoryState

_FACTS_END = msgpack.packb(RELATIVE_FIELDS[0])
_RELATIVE_HEAD = msgpack.Packer().pack_map_header(len(RELATIVE_FIELDS))


class StateDecoder:
    """A decoder that gives what `codec.decode` does, and sooner for states from `pack_state`."""

    def __init__(self) -> None:
        self._facts: dict[bytes, codec.Fields] = {}
        """The facts of each site of the last state, by their packed form."""

    def decode(self, frames: codec.Frames) -> TrajectoryState:
        """Return the state in these frames. Raises `MalformedError`."""
        with _no_collection(), contextlib.suppress(*codec.UNPACK_ERRORS, IndexError):
            return codec.build(TrajectoryState, self._unpack(frames[1]), frames)
        # It was packed otherwise, or has a fault which the plain way will name.
        return codec.build(TrajectoryState, codec.unpack(frames), frames)

    def _unpack(self, packed: bytes) -> codec.Fields:
        """Unpack a state.

        Each site's unchanging fields come from the last state's cache if they can.
        """
        unpacker = msgpack.Unpacker(use_list=False, max_buffer_size=len(packed))
        unpacker.feed(packed)
        seen: dict[bytes, codec.Fields] = {}

        def site() -> codec.Fields:
            start = unpacker.tell()
            unpacker.skip()
            end = unpacker.tell()
            middle = packed.rindex(_FACTS_END, start, end)
            head = packed[start:middle]
            facts = seen[head] = self._facts.get(head) or _facts(head)
            rest = _RELATIVE_HEAD + packed[middle:end]
            relative: codec.Fields = msgpack.unpackb(rest, use_list=False)
            return facts | relative

        fields = _map(unpacker, "estimates", lambda: _map(unpacker, "sites", site))
        version = fields.get("version")
        if type(version) is not int or version != VERSION or unpacker.tell() < len(packed):
            raise ValueError("it is not one map of this version")
        self._facts = seen
        return fields


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """Hold the garbage collector back. It would search a state's parts often, and find no cycle."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _map(unpacker: msgpack.Unpacker, listed: str, item: Callable[[], codec.Fields]) -> codec.Fields:
    """Unpack the next map. `item` reads each entry of its list field named `listed`."""
    fields = {}
    for _ in range(unpacker.read_map_header()):
        name = unpacker.unpack()
        if name == listed:
            fields[name] = [item() for _ in range(unpacker.read_array_header())]
        else:
            fields[name] = unpacker.unpack()
    return fields


def _facts(head: bytes) -> codec.Fields:
    """Return the fields of a site's map that has been cut off before its relative fields."""
    unpacker = msgpack.Unpacker(use_list=False, max_buffer_size=len(head))
    unpacker.feed(head)
    count = unpacker.read_map_header() - len(RELATIVE_FIELDS)
    facts = {unpacker.unpack(): unpacker.unpack() for _ in range(count)}
    if unpacker.tell() < len(head):
        raise ValueError("the facts do not end where the relative fields begin")
    return facts | {"lfp": tuple(map(SiteLfp.model_validate, facts.get("lfp", ())))}
