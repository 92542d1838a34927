import contextlib

import msgpack
import msgpack.fallback
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stnlive.protocol import codec, limits
from stnlive.protocol.acquisition import Chunk, Electrode, Gap, SiteEnd, SiteStart, TrajectoryStart
from stnlive.protocol.delivery import Heartbeat
from tests.support.surgery import chunk

MODELS = codec.by_type(TrajectoryStart, SiteStart, Chunk, SiteEnd, Gap, Heartbeat)

names = st.text(min_size=1, max_size=limits.MAX_NAME_LENGTH)
numbered = {"source_id": names, "seq": st.integers(0, 2**63 - 1)}
rates = st.floats(limits.MIN_RATE_HZ, limits.MAX_RATE_HZ)
electrodes = st.builds(Electrode, id=st.integers(1, 999), name=names)
messages = st.one_of(
    st.builds(
        TrajectoryStart,
        case_id=names,
        trajectory=names,
        rate_hz=rates,
        electrodes=st.lists(electrodes, min_size=1, max_size=5),
        **numbered,
    ),
    st.builds(SiteStart, depth_mm=st.floats(-100, 100), **numbered),
    st.builds(
        Chunk,
        electrodes=st.just((1,)),
        first_sample=st.integers(0, 2**40),
        rate_hz=rates,
        uv_per_count=st.tuples(st.floats(1e-9, 1e9)),
        dtype=st.sampled_from(["int16", "float32"]),
        data=st.binary(),
        **numbered,
    ),
    st.builds(SiteEnd, signal_lost=st.booleans(), **numbered),
)
values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | names
    | st.binary(),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(names, inner, max_size=4),
    max_leaves=8,
)


def take(frames):
    """As the service does. Any error but `MalformedError` fails the test."""
    codec.peek(frames, "source_id", "seq")
    with contextlib.suppress(codec.MalformedError):
        return codec.build(MODELS[frames[0]], codec.unpack_request(frames), frames)


def site_start(**fields):
    return [b"site_start", msgpack.packb({"version": 1, "depth_mm": 1.0, **fields})]


@given(messages)
def test_a_message_comes_back_the_same(message):
    assert codec.decode(codec.encode(message), MODELS) == message


@given(messages, values)
def test_unknown_fields_and_frames_are_ignored(message, value):
    assert take([*codec.encode(message, from_the_future=value), b"more"]) == message


@given(messages, st.data())
def test_any_value_in_any_field_is_refused_or_valid(message, data):
    name = data.draw(st.sampled_from(["version", *message.model_dump(exclude={"data"})]))
    if (taken := take(codec.encode(message, **{name: data.draw(values)}))) is not None:
        assert take(codec.encode(taken)) == taken


@given(messages, st.data())
def test_changed_bytes_are_refused_or_valid(message, data):
    kind, packed, *raw = codec.encode(message)
    at = data.draw(st.integers(0, len(packed) - 1))
    assert take([kind, packed[:at], *raw]) is None
    changed = packed[:at] + data.draw(st.binary(min_size=1, max_size=8)) + packed[at + 1 :]
    if (taken := take([kind, changed, *raw])) is not None:
        assert take(codec.encode(taken)) == taken


@given(st.dictionaries(st.text("abc"), st.integers(0, 9), max_size=20))
def test_extending_a_packed_map_equals_packing_it_whole(fields):
    extended = codec.extend(msgpack.packb({"version": 1, **fields}), seq=7, service_id="s")
    assert msgpack.unpackb(extended) == {"version": 1, **fields, "seq": 7, "service_id": "s"}


def test_samples_travel_in_a_raw_frame_electrode_after_electrode():
    frames = codec.encode(chunk(data=bytes([1, 0, 2, 0, 0, 1, 255, 255])))
    assert "data" not in msgpack.unpackb(frames[1])
    assert np.array_equal(codec.decode(frames, MODELS).samples, [[1, 2], [256, -1]])


def test_an_unknown_type_is_passed_over():
    assert codec.decode([b"novelty", b"not even msgpack"], MODELS) is None


def nested(depth):
    return [nested(depth - 1)] if depth else 0


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([b"site_start"], "needs a type frame and a map frame"),
        ([b"site_start", b"\xc1"], "not valid msgpack"),
        ([b"site_start", b"\x91" * 60_000], "not valid msgpack"),
        ([b"site_start", b"\xdd\xff\xff\xff\xff"], "not valid msgpack"),
        ([b"site_start", msgpack.packb([1])], "not a map"),
        (site_start(version=None), "no version"),
        (site_start(version=2), "version 2 is not spoken"),
        (site_start(depth_mm=float("nan")), "depth_mm"),
        (site_start(depth_mm=2_400), "depth_mm"),
        (site_start(extra=nested(limits.MAX_NESTING)), "nested more than"),
        (site_start(extra=[0] * (limits.MAX_ITEMS + 1)), "exceeds max_array_len"),
        (site_start(extra="x" * limits.MAX_REQUEST_BYTES), "larger than"),
        (codec.encode(chunk())[:2], "lacks its raw frame"),
    ],
)
def test_a_malformed_message_names_its_cause(frames, cause):
    with pytest.raises(codec.MalformedError, match=cause):
        codec.build(MODELS[frames[0]], codec.unpack_request(frames), frames)


def test_nesting_up_to_the_limit_is_taken():
    assert take(site_start(extra=nested(limits.MAX_NESTING - 1))).depth_mm == 1


def test_a_map_is_extended_where_msgpack_has_no_compiled_part(monkeypatch):
    monkeypatch.setattr(msgpack, "Unpacker", msgpack.fallback.Unpacker)
    fields = {f"field_{number}": number for number in range(20)}
    extended = codec.extend(msgpack.packb(fields), seq=1)
    assert msgpack.unpackb(extended) == fields | {"seq": 1}
