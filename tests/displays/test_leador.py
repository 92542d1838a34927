import contextlib
import csv
import io
import socket

import numpy as np
import pytest

from stnlive.core.errors import StnliveError
from stnlive.protocol.published import Position, Snapshot
from tests.support.descent import Drive, short_descent
from tests.support.service import TIMEOUT_S, Service, wait_for_final, wait_until
from tests.support.shown import board_of, estimate, health, pallidal, site, state

pyigtl = pytest.importorskip("pyigtl", reason="needs the leador extra")

from stnlive.displays import leador  # noqa: E402


@contextlib.contextmanager
def slicer(port):
    client = pyigtl.OpenIGTLinkClient("127.0.0.1", port)
    try:
        yield client
    finally:
        client.stop()


def test_tables_share_their_depths_and_have_no_empty_cell():
    unusable = {"region": None, "quality": "unusable", "nrms": None}
    first = (site(9.0, 0, **unusable), site(2.0, 1), site(2.0, 3, "dlor"), site(-0.5, 2, "vmnr"))
    second = (
        site(9.0, 0, **unusable),
        site(2.0, 1),
        site(2.0, 3, **unusable),
        site(-0.5, 2, **unusable),
    )
    tracks = [estimate(sites=first), estimate(electrode="a,b\n", sites=second)]
    nrms, regions = (leador.feature_table(tracks, name).split("\n") for name in ("NRMS", "STN"))
    assert nrms[0] == "RecordingSiteDTT,Central,a_b_"
    assert nrms[-2:] == ["2.000,2.50,1.00", "-0.500,2.50,1.00"]
    assert regions[-2:] == ["2.000,3.00,1.00", "-0.500,2.00,1.00"]
    assert [row.split(",")[0] for row in nrms] == [row.split(",")[0] for row in regions]


@pytest.mark.parametrize("unusable", [range(5), [7], []])
@pytest.mark.parametrize("entry", [0, 6])
def test_the_stn_survives_lead_ors_own_scaling(unusable, entry):
    def track(name, lost=()):
        regions = [None if k in lost else "dlor" if entry <= k < 9 else "after" for k in range(12)]
        return estimate(electrode=name, sites=[site(9.0 - k, k, r) for k, r in enumerate(regions)])

    tracks = [track("a", unusable), track("b"), track("dead", range(12))]
    header, *rows = csv.reader(leador.feature_table(tracks, "STN").splitlines())
    table = np.array(rows, float)
    drawn = dict(zip(table[:, 0], table[:, 1] / np.median(table[:5, 1]), strict=True))
    assert header[1:] == ["a", "b"]
    assert [drawn[mm] for mm in (3, 2, 1, 0)] == [3, 3, 3, 1]


def test_names_that_become_alike_stay_apart():
    assert leador.channel_names([estimate(electrode="a,"), estimate(electrode="a:")]) == [
        "a__1",
        "a__2",
    ]


def test_the_longest_trajectory_fits_one_message():
    sites = tuple(site(-10 - index / 100, index, nrms=50.0) for index in range(2000))
    tracks = [estimate(electrode=name * 64, sites=sites) for name in "abcde"]
    table = leador.feature_table(tracks, "NRMS")
    assert len(table) <= leador.MAX_STRING_BYTES
    rows = list(csv.reader(table.splitlines()))
    assert (rows[1][0], rows[-1][0]) == ("-10.000", "-29.990")


def test_each_new_client_gets_everything_and_learns_of_staleness():
    view = board_of(state(), Position(depth_mm=-1.5, moving=False), health())

    def received(client, device, stale=()):
        def site():
            feed.serve(view, stale)
            return client.wait_for_message(device, timeout=0)

        return wait_until(site, device)

    with leador.LeadOrServer("127.0.0.1", 0) as feed:
        for _ in range(2):
            with slicer(feed.port) as client:
                assert received(client, "LeadOR:ChannelsNames").string == "Central"
                assert received(client, "LeadOR:DTT").matrix[2, 3] == -1.5
                assert received(client, "LeadOR:NRMS").string.count("\n") == 11
                assert received(client, "stnlive:findings").string == "Central: STN crossed."
        with slicer(feed.port) as client:
            assert (
                received(client, "stnlive:status", ["câble débranché ✂"]).string
                == "STALE: cable debranche ?"
            )
            assert client.wait_for_message("LeadOR:DTT", timeout=0) is None


def test_a_taken_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(StnliveError, match=f"cannot listen on 127.0.0.1 port {port}"):
            leador.LeadOrServer("127.0.0.1", port)


@pytest.mark.slow
def test_the_command_follows_the_service_and_tells_when_the_source_is_lost(tmp_path):
    trajectory = short_descent()
    with Service(tmp_path) as service, Drive(service.link, [trajectory]) as drive:
        feed = service.spawn("leador", "--listen-port", 0)
        port = int(feed.wait_for_log(r"ready for Lead-OR on \S+ port (\d+)")[1])
        with slicer(port) as client, service.client() as reference:

            def received(device):
                return client.wait_for_message(device, timeout=TIMEOUT_S)

            def central_nrms():
                rows = csv.DictReader(received("LeadOR:NRMS").string.splitlines())
                return {float(row["RecordingSiteDTT"]): row["Central"] for row in rows}

            depth_mm = trajectory.sites[3].depth_mm
            drive.descend_to(depth_mm)
            assert received("LeadOR:ChannelsNames").string == "Central,Anterior"
            wait_until(lambda: received("LeadOR:DTT").matrix[2, 3] == pytest.approx(depth_mm))

            drive.cable_in = False
            wait_until(lambda: received("stnlive:status").string.startswith("STALE: The source"))
            drive.cable_in = True
            drive.finish()
            sites = wait_for_final(reference).estimates[0].sites
            expected = {s.depth_mm: f"{s.nrms:.2f}" for s in sites if s.nrms is not None}
            assert len(expected) > 20
            wait_until(lambda: central_nrms().items() >= expected.items(), "the whole track")
            wait_until(lambda: received("stnlive:status").string == "live")


def test_another_target_has_its_changes_and_a_flat_stn_only_to_replace_an_old_one():
    view = board_of(state(pallidal()), health())
    content = leador.messages(view, [])
    assert "STN" not in f"{content}"
    assert "+6.00 NRMS 2.4, 62 spikes/s, regular (CV 0.60)" in content["stnlive:stretches"]
    table = np.array(list(csv.reader(content["LeadOR:Changes"].splitlines()))[1:], float)
    drawn = dict(zip(table[:, 0], table[:, 1] / np.median(table[:5, 1]), strict=True))
    assert [drawn[mm] for mm in (7, 6, 1, 0)] == [1, 2, 2, 1]
    flat = leador.messages(view, [], holds_stn=True)["LeadOR:STN"].splitlines()[1:]
    assert {row.split(",")[1] for row in flat} == {"1.00"}


class Scene:
    """The feed's peer. As Lead-OR does, it redraws only the channels that a table names."""

    def __init__(self):
        self.tubes = {}

    def setblocking(self, _):
        pass

    def recv(self, _):
        raise BlockingIOError

    def close(self):
        pass

    def send(self, data):
        stream = io.BytesIO(data)
        while head := stream.read(pyigtl.MessageBase.IGTL_HEADER_SIZE):
            fields = pyigtl.MessageBase.parse_header(head)
            message = pyigtl.MessageBase.create_message(fields["message_type"])
            message.unpack(fields, stream.read(fields["body_size"]))
            if message.device_name == "LeadOR:Changes":
                header, *rows = csv.reader(message.string.splitlines())
                self.tubes |= dict.fromkeys(header[1:], len(rows))
        return len(data)

    def drawn(self):
        return {name for name, rows in self.tubes.items() if rows}


DEAD = (site(4.0, 0, None),)


@pytest.mark.parametrize(
    ("following", "stale", "drawn"),
    [
        (state(estimate(sites=()), estimate(electrode="Lateral", sites=()), descent=2), [], set()),
        (state(estimate(), estimate(electrode="Lateral", sites=DEAD), descent=2), [], {"Central"}),
        (state(estimate(), estimate(electrode="Lateral", sites=DEAD)), [], {"Central"}),
        (state(estimate(electrode="Medial"), case_id="next"), [], {"Medial"}),
        (state(case_id="earlier"), ["Case 1 was reopened."], set()),
        (Snapshot(count=1), [], set()),
        (health(), ["The source is lost."], {"Central", "Lateral"}),
    ],
)
def test_no_tube_outlives_its_track(following, stale, drawn, monkeypatch):
    monkeypatch.setattr(leador, "EMPTY_S", 0)
    view = board_of(state(estimate(), estimate(electrode="Lateral")), health())
    scene = Scene()
    with leador.LeadOrServer("127.0.0.1", 0) as feed:
        feed._peers.append(leador._Peer(scene))
        feed.serve(view, [])
        assert scene.drawn() == {"Central", "Lateral"}
        view.apply(following)
        for _ in range(3):
            feed.serve(view, stale)
    assert scene.drawn() == drawn


def test_a_new_feed_empties_a_dead_electrodes_tube_and_gives_slicer_time(monkeypatch):
    monkeypatch.setattr(leador, "EMPTY_S", 600)
    view = board_of(state(estimate(), estimate(electrode="Lateral", sites=DEAD)), health())
    scene = Scene()
    scene.tubes = {"Central": 9, "Lateral": 9}
    with leador.LeadOrServer("127.0.0.1", 0) as feed:
        feed._peers.append(leador._Peer(scene))
        for _ in range(3):
            feed.serve(view, [])
    assert scene.drawn() == set()
