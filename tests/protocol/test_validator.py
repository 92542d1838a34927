import contextlib
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stnlive.protocol import limits
from stnlive.protocol.acquisition import Electrode, Gap, SiteEnd, SiteStart, TrajectoryEnd
from stnlive.protocol.validator import EventValidator, RefusedError, well_formed
from tests.support.surgery import RATE_HZ, chunk, start

SITE = SiteStart(depth_mm=1)
LOST = SiteEnd(signal_lost=True)
CUT_OFF = TrajectoryEnd(interrupted=True)
any_event = st.sampled_from(
    [
        *(start(), start(), start(trajectory="RT1"), start("other")),
        *(SITE, SITE, SITE, chunk(0), chunk(100), chunk(500), SiteEnd(), TrajectoryEnd()),
        *(Gap(last_seq=0), Gap(last_seq=0, samples_only=True)),
    ]
)


@given(st.lists(any_event, min_size=10, max_size=60))
def test_any_stream_gives_a_well_formed_record_that_passes_again_unchanged(events):
    validator, record = EventValidator(), []
    for event in events:
        with contextlib.suppress(RefusedError):
            record += validator.accept(event)
    record += validator.close()
    grammar = "(trajectory_start(site_start(chunk)*site_end)*trajectory_end)*"
    assert re.fullmatch(grammar, "".join(event.TYPE for event in record))
    assert list(well_formed(record)) == record


def test_the_same_start_resumes_the_descent():
    record = list(well_formed([start(), SITE, start(), SITE, SiteEnd(), TrajectoryEnd()]))
    assert record == [start(), SITE, LOST, SITE, SiteEnd(), TrajectoryEnd()]


@pytest.mark.parametrize("other", [start("other"), start(trajectory="RT1"), start(rate_hz=44_000)])
def test_another_start_closes_it_as_interrupted(other):
    record = list(well_formed([start(), SITE, other]))
    assert record == [start(), SITE, LOST, CUT_OFF, other, CUT_OFF]


def test_a_gap_is_never_joined_over():
    samples_lost = [start(), SITE, Gap(last_seq=0, samples_only=True), SiteEnd()]
    anything_lost = [start(), SITE, Gap(last_seq=0)]
    for events in (samples_lost, anything_lost):
        assert list(well_formed(events)) == [start(), SITE, LOST, CUT_OFF]


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (chunk(100, rate_hz=44_000), "44000 Hz"),
        (chunk(50), "overlaps"),
        (chunk(100, electrodes=(1, 3)), "not in its trajectory"),
        (chunk(100, electrodes=(1, 1)), "twice"),
        (chunk(100, uv_per_count=(1,)), "one uv_per_count for each"),
        (chunk(100, uv_per_count=(1, 1e30)), "uv_per_count may be at most"),
        (chunk(100, data=bytes(6)), "equal rows"),
        (chunk(100, data=bytes(limits.MAX_SAMPLE_BYTES + 4)), "at most 16777216 bytes"),
        (chunk(100, dtype="float32", data=np.float32([0, np.inf]).tobytes()), "NaN or infinite"),
        (chunk(round(limits.MAX_SITE_S * RATE_HZ)), "a site may last"),
        (start(electrodes=[Electrode(id=1, name=name) for name in "ab"]), "same id"),
        (start(electrodes=[Electrode(id=n, name="a") for n in (1, 2)]), "same name"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refused_event_changes_nothing(event, cause):
    validator = EventValidator()
    for good in (start(), SITE, chunk(0)):
        validator.accept(good)
    with pytest.raises(RefusedError, match=cause):
        validator.accept(event)
    assert validator.accept(chunk(100)) + validator.accept(SiteEnd()) == [chunk(100), SiteEnd()]


@pytest.mark.parametrize(
    ("repeated", "limit"),
    [([SITE], limits.MAX_SITES), ([TrajectoryEnd(), start()], limits.MAX_TRAJECTORIES - 1)],
)
def test_sites_and_descents_are_limited(repeated, limit):
    list(well_formed([start(), *repeated * limit]))
    with pytest.raises(RefusedError, match="may have at most"):
        list(well_formed([start(), *repeated * (limit + 1)]))


@pytest.mark.parametrize(
    ("before", "event", "cause"),
    [
        ([], SITE, "site_start came with no trajectory open"),
        ([], TrajectoryEnd(), "trajectory_end came with no trajectory open"),
        ([start()], SiteEnd(), "site_end came with no site open"),
        ([start()], chunk(0), "a chunk came with no site open"),
        ([start(), SITE, SiteEnd()], chunk(0), "a chunk came with no site open"),
    ],
)
def test_an_event_out_of_place_is_named(before, event, cause):
    with pytest.raises(RefusedError, match=f"^{cause}$"):
        list(well_formed([*before, event]))


def test_trajectories_are_counted_within_their_case():
    validator = EventValidator()
    numbers = []
    for event in (start(), start(), start(trajectory="RT1"), start("other"), start("other", "RT1")):
        validator.accept(event)
        numbers.append(validator.descent)
    assert numbers == [1, 1, 2, 1, 2]


def test_what_lies_just_at_a_limit_is_taken(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CHUNKS_PER_SITE", 2)
    monkeypatch.setattr(limits, "MAX_SAMPLE_BYTES", len(chunk().data))
    last = round(limits.MAX_SITE_S * RATE_HZ) - 100
    events = [start(), SITE, chunk(0, uv_per_count=(1, limits.MAX_UV_PER_COUNT)), chunk(last)]
    assert list(well_formed(events))[:4] == events
    with pytest.raises(RefusedError, match="at most 2 chunks"):
        list(well_formed([start(), SITE, chunk(0), chunk(100), chunk(200)]))


def test_a_loss_marks_only_its_own_site():
    lost = Gap(last_seq=0, samples_only=True)
    record = list(well_formed([start(), lost, SITE, lost, SiteEnd(), lost, SITE, SiteEnd()]))
    assert record == [start(), SITE, LOST, SITE, SiteEnd(), CUT_OFF]
