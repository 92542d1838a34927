"""A real service's journal of two trajectories is damaged: all that is whole is read."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stnlive import journal
from stnlive.journal import records
from stnlive.protocol.acquisition import Electrode, SiteEnd, SiteStart, TrajectoryEnd
from stnlive.protocol.published import TrajectoryState
from stnlive.protocol.source import Source
from stnlive.protocol.validator import well_formed
from stnlive.streamer.recovery import recover
from tests.support.service import Service, wait_for
from tests.support.surgery import chunk, deliver, start

DEPTHS_MM = (3, 2, 2, 1)
ELECTRODES = (Electrode(id=2, name="Central"), Electrode(id=1, name="Lateral"))


def surgery():
    events = []
    for name in ("LT1", "RT1"):
        events.append(start(trajectory=name, electrodes=ELECTRODES))
        for depth_mm in DEPTHS_MM:
            scale = {"uv_per_count": (len(events), 1)}  # tells the sites' chunks apart
            chunks = [chunk(first, 400, **scale) for first in (0, 400, 800)]
            events += [SiteStart(depth_mm=depth_mm), *chunks, SiteEnd()]
        events.append(TrajectoryEnd())
    return events


def sites_of(events):
    sites = []
    for event in events:
        if event.TYPE == "trajectory_start":
            track = event.trajectory, event.electrodes
        elif event.TYPE == "site_start":
            place, chunks = (*track, event.depth_mm), []
        elif event.TYPE == "chunk":
            chunks.append((event.uv_per_count, event.first_sample))
        elif event.TYPE == "site_end":
            sites.append((place, chunks, event.signal_lost))
    return sites


SITES = sites_of(surgery())


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("whole")) as service:
        with service.client() as client, Source(service.link) as source:
            deliver(source, surgery())
            wait_for(client, TrajectoryState, lambda s: s.descent == 2 and s.estimates[0].final)
        service.stop()
    return service.journals()[0]


def damaged(whole, at, length=1):
    content = bytearray(whole.read_bytes())
    content[at : at + length] = bytes(byte ^ 0x55 for byte in content[at : at + length])
    (path := whole.parent.parent / "damaged.stnj").write_bytes(content)
    return path


def index_of(whole, *types):
    with whole.open("rb") as file:
        return [record for record in records.scan(file) if record.type in types]


def test_a_damaged_signature_header_or_start_costs_no_signal(whole):
    starts = index_of(whole, b"header", b"trajectory_start", b"site_start")
    assert len(starts) == 11
    for at in (3, *(r.offset + skip for r in starts for skip in (5, r.size - 2))):
        path = damaged(whole, at)
        assert journal.is_journal(path)
        assert [site[:2] for site in sites_of(journal.read_events(path))] == [s[:2] for s in SITES]
        assert journal.read_header(path).method == "adaptive"
        case = recover(path, "numba").case
        case.journal.close()
        assert [len(trajectory.sites) for trajectory in case.trajectories] == [4, 4]


def test_a_chunk_with_a_damaged_head_costs_only_itself(whole):
    sites = sites_of(journal.read_events(damaged(whole, index_of(whole, b"chunk")[1].offset)))
    assert sites == [(SITES[0][0], SITES[0][1][::2], True), *SITES[1:]]


@given(st.data())
def test_signal_never_lands_at_another_site_and_every_loss_is_marked(whole, data):
    record = data.draw(st.sampled_from(index_of(whole, b"chunk", b"site_end", b"trajectory_end")))
    length = data.draw(st.sampled_from([1, 200, 512, 4096, 8192]))
    events = list(journal.read_events(damaged(whole, record.offset + 30, length)))
    assert list(well_formed(events)) == events
    owners = {chunks[0][0]: (place, chunks) for place, chunks, _ in SITES}
    for place, chunks, marked in sites_of(events):
        assert marked or (place, chunks) in owners.values()
        assert all(owners[scale][0] == place for scale, _ in chunks)
        assert len({scale for scale, _ in chunks}) <= 1
