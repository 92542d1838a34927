import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from stnlive.core.errors import StnliveError
from stnlive.protocol.validator import EventValidator
from stnlive.recordings.paths import read
from stnlive.recordings.trajectory import events
from tests.support.files import (
    MPX_END,
    RATE,
    RAW,
    SPK,
    UV_PER_COUNT,
    counts,
    layout_of,
    microvolts,
    mpx_bytes,
    mpx_data,
    mpx_header,
    write_mpx,
)

shared_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
SIGNALS = {SPK: counts(600), RAW + 1: counts(600, seed=1)}
WHOLE = mpx_bytes(SIGNALS, block=100)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "LT1D2.500F0001.mpx"


def site_of(path):
    return read(path)[0].sites[0]


def test_spk_is_preferred_and_left_as_it_is(path):
    spk = counts() + 500
    write_mpx(path, {RAW + 5: counts(seed=2), RAW: counts(seed=1), SPK: spk})
    (stretch,) = site_of(path).load()
    assert (stretch.samples.dtype, stretch.uv_per_count) == (np.int16, UV_PER_COUNT)
    np.testing.assert_array_equal(stretch.samples, spk)


def test_raw_is_filtered_with_no_transient_from_its_offset(path):
    t = np.arange(8_000) / RATE
    raw = 9_000 + 2_000 * np.sin(2 * np.pi * 7 * t) + 100 * np.sin(2 * np.pi * 2_000 * t)
    signal = microvolts(site_of(write_mpx(path, {RAW: raw.round()}))) / UV_PER_COUNT
    assert signal[:220].std() == pytest.approx(100 / np.sqrt(2), rel=0.02)
    assert np.abs(signal).max() < 103


@pytest.mark.parametrize(
    ("given_name", "name"),
    [
        ("SPK 01 / Central", "Central"),
        ("SPK 01", "Electrode 1"),
        ("", "Electrode 1"),
        ("Posterior", "Posterior"),
        ("RAW 04 / Medial", "Medial"),
        (b"SPK 01 / Ant\xe9rieur", "Antérieur"),
        ("SPK 01 / \x1b[2Jx", "?[2Jx"),
        ("SPK 01 / " + "x" * 100, "x" * 64),
    ],
)
def test_the_id_picks_the_electrode_and_the_name_only_names_it(path, given_name, name):
    (trajectory,) = read(write_mpx(path, names={SPK: given_name}))
    assert [(e.id, e.name) for e in trajectory.electrodes] == [(1, name)]
    assert trajectory.sites[0].load()[0].samples.dtype == np.int16


def test_equal_names_are_told_apart(path):
    names = {SPK: "SPK 01 / Central", SPK + 2: "SPK 03 / Central"}
    (trajectory,) = read(write_mpx(path, dict.fromkeys(names, counts()), names=names))
    assert [e.name for e in trajectory.electrodes] == ["Central", "Central (3)"]


def test_blocks_of_any_size_are_told_apart_by_their_channel(path):
    """64 samples is the size of the slow channels' blocks, which are stepped over in bulk."""
    write_mpx(path, {10_000: counts(seed=1), SPK: counts(), 10_005: counts(seed=2)}, block=64)
    np.testing.assert_array_equal(microvolts(site_of(path)), counts() * UV_PER_COUNT)


def test_a_dropped_block_is_a_gap(path, caplog):
    write_mpx(path, dropped={1})
    assert layout_of(site_of(path)) == [(1, 0, 500, False), (1, 1_000, 1_000, False)]
    assert f"{path.name}: electrode 1 has 1 gap" in caplog.text


def test_the_clock_may_wrap_inside_a_file(path):
    write_mpx(path, start_s=(2**32 - 700) / RATE)
    assert layout_of(site_of(path)) == [(1, 0, 2_000, False)]


def test_a_file_that_lacks_only_its_end_mark_loses_nothing(path, caplog):
    path.write_bytes(mpx_bytes({SPK: counts()}).removesuffix(MPX_END))
    assert layout_of(site_of(path)) == [(1, 0, 2_000, False)]
    assert f"{path.name}: is truncated" in caplog.text


def test_the_zeros_after_a_power_cut_are_not_taken_for_signal(path, caplog):
    data = mpx_bytes({SPK: counts()})
    path.write_bytes(data[:-1_500] + bytes(1_500))
    assert layout_of(site_of(path)) == [(1, 0, 1_000, True)]
    assert f"{path.name}: is truncated or damaged" in caplog.text


def test_a_channel_that_starts_late_is_not_dropped_in_silence(path, caplog):
    data = mpx_bytes({SPK: counts(30_000)}).removesuffix(MPX_END)
    path.write_bytes(data + mpx_data(SPK + 1, counts(), 100 * RATE + 28_000) + MPX_END)
    assert layout_of(site_of(path)) == [(1, 0, 30_000, False)]
    assert "electrode 2 starts in the middle" in caplog.text


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"%PDF-1.7" * 20, "not a Neuro Omega .mpx file"),
        (WHOLE[:30], "truncated inside its header"),
        (WHOLE[:400], "truncated or damaged before any"),
        (mpx_header(0, 1, version=3) + MPX_END, "header says 3"),
        (mpx_bytes({RAW + 5: counts()}), "holds no microelectrode signal"),
        (mpx_bytes({SPK: counts()}, rate_hz=2_750), "2750 Hz is outside"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_file_is_refused_by_name(path, data, cause):
    path.write_bytes(data)
    with pytest.raises(StnliveError, match=f"{path.name}: .*{cause}"):
        read(path)


@shared_folder
@given(
    lengths=st.dictionaries(st.integers(0, 4), st.integers(1, 700), min_size=1),
    block=st.integers(7, 800),
    first_index=st.integers(0, 2**32 - 1),
    dropped=st.sets(st.integers(1, 9), max_size=4),
)
def test_every_sample_is_read_at_its_own_place(path, lengths, block, first_index, dropped):
    signals = {SPK + i: counts(length, seed=i, sd=5_000) for i, length in lengths.items()}
    write_mpx(path, signals, start_s=first_index / RATE, block=block, dropped=dropped)
    found = {
        (SPK + s.electrode_id - 1, s.first_sample + i): value
        for s in site_of(path).load()
        for i, value in enumerate(s.samples.tolist())
    }
    assert found == {
        (channel_id, i): value
        for channel_id, samples in signals.items()
        for i, value in enumerate(samples.tolist())
        if i // block not in dropped
    }


@shared_folder
@given(cut=st.integers(WHOLE.index(SIGNALS[SPK][:100].tobytes()) + 204, len(WHOLE) - 1))
def test_truncation_costs_only_the_blocks_that_are_missing(path, caplog, cut):
    caplog.clear()
    path.write_bytes(WHOLE[:cut])
    blocks = [SIGNALS[SPK][i : i + 100] for i in range(0, 600, 100)]
    kept = np.concatenate([b for b in blocks if WHOLE.index(b.tobytes()) + 204 <= cut])
    stretch = site_of(path).load()[0]
    np.testing.assert_array_equal(stretch.samples, kept)
    assert stretch.cut_short == (len(kept) < 600)
    assert path.name in caplog.text or cut > len(WHOLE) - 4


@settings(shared_folder, max_examples=300)
@given(
    edits=st.lists(
        st.tuples(
            st.integers(0, 150) | st.integers(0, len(WHOLE)),
            st.integers(0, 8),
            st.binary(max_size=8),
        ),
        min_size=1,
        max_size=5,
    )
)
def test_any_damage_gives_a_refusal_or_events_that_the_service_accepts(path, edits):
    data = bytearray(WHOLE)
    for offset, length, replacement in edits:
        data[offset : offset + (length or len(replacement))] = replacement
    path.write_bytes(data)
    refusal, sent = "", []
    try:
        (trajectory,) = read(path)
    except StnliveError as error:
        refusal = str(error)
    else:
        validator = EventValidator()
        sent = [out for event in events(trajectory, "case") for out in validator.accept(event)]
    assert path.name in refusal or len(sent) >= 4
    assert sum(len(getattr(event, "data", b"")) for event in sent) <= 2 * len(data)
