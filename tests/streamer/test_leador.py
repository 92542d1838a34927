import contextlib
import csv
import socket

import pytest

from stnlive.protocol.errors import StnliveError
from stnlive.protocol.published import Position
from tests.support.service import wait_until
from tests.support.shown import board_of, estimate, health, site, state

pyigtl = pytest.importorskip("pyigtl", reason="needs the leador extra")

from stnlive.streamer import leador  # noqa: E402


@contextlib.contextmanager
def slicer(port):
    client = pyigtl.OpenIGTLinkClient("127.0.0.1", port)
    try:
        yield client
    finally:
        client.stop()


def test_tables_share_their_depths_and_mark_what_is_unknown():
    unusable = {"region": None, "quality": "unusable", "nrms": None}
    first = (site(9.0, 0, **unusable), site(2.0, 1), site(2.0, 3, "dlor"), site(-0.5, 2, "vmnr"))
    second = (
        site(9.0, 0, **unusable),
        site(2.0, 1),
        site(2.0, 3, **unusable),
        site(-0.5, 2, **unusable),
    )
    tracks = [estimate(sites=first), estimate(electrode="a,b\n", sites=second)]
    assert leador.feature_table(tracks, "NRMS") == (
        "RecordingSiteDTT,Central,a_b_\n2.000,2.50,1.00\n-0.500,2.50,nan"
    )
    assert leador.feature_table(tracks, "STN") == (
        "RecordingSiteDTT,Central,a_b_\n2.000,3.00,1.00\n-0.500,2.00,nan"
    )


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


def test_each_new_client_gets_everything_and_hears_of_staleness():
    board = board_of(state(), Position(depth_mm=-1.5, moving=False), health())

    def received(client, device, stale=()):
        def look():
            feed.serve(board, stale)
            return client.wait_for_message(device, timeout=0)

        return wait_until(look, device)

    with leador.Feed("127.0.0.1", 0) as feed:
        for _ in range(2):
            with slicer(feed.port) as client:
                assert received(client, "LeadOR:ChannelsNames").string == "Central"
                assert received(client, "LeadOR:DTT").matrix[2, 3] == -1.5
                assert received(client, "LeadOR:NRMS").string.count("\n") == 6
        with slicer(feed.port) as client:
            assert received(client, "stnlive:status", ["Lost."]).string == "STALE: Lost."
            assert client.wait_for_message("LeadOR:DTT", timeout=0) is None


def test_a_taken_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(StnliveError, match=f"cannot listen on 127.0.0.1 port {port}"):
            leador.Feed("127.0.0.1", port)
