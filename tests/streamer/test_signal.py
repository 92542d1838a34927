"""Raw signal on request, and the live cue, against a real service."""

import contextlib
import http.client
import json
import urllib.parse

import numpy as np
import pytest
import zmq

from stnlive.core.errors import StnliveError
from stnlive.protocol import codec, sockets
from stnlive.protocol.acquisition import SiteEnd, SiteStart
from stnlive.protocol.link import Port
from stnlive.protocol.listener import Listener
from stnlive.protocol.signal import Listen, SignalRequest
from stnlive.protocol.source import Source
from tests.support import surgery
from tests.support.service import TIMEOUT_S, wait_for_final, wait_until


def test_a_recorded_site_comes_back_exactly_and_with_its_gap(running, case_id):
    chunks = [surgery.chunk(0, 500), surgery.chunk(800, 500)]
    site = [SiteStart(depth_mm=4), *chunks, SiteEnd()]
    with Source(running.link) as source, Listener(running.link) as listener:
        surgery.deliver(source, [surgery.start(case_id), *surgery.site(5), *site, *surgery.site(3)])
        request = SignalRequest(case_id=case_id, descent=1, electrode="Lateral", index=1)
        signal = listener.recorded(request, TIMEOUT_S)
        for wrong in ({"case_id": "another"}, {"index": 3}, {"electrode": "Medial"}):
            with pytest.raises(StnliveError, match=r"no such site|no signal"):
                listener.recorded(request.model_copy(update=wrong), TIMEOUT_S)
    expected_uv = 0.5 * np.r_[chunks[0].samples[1], np.zeros(300), chunks[1].samples[1]]
    assert np.array_equal(np.frombuffer(signal.data, "<f4"), expected_uv)


def test_a_sources_backlog_is_not_heard(running, case_id):
    with Listener(running.link) as listener, Source(running.link) as source:
        listener.live("Central", 0.5)
        # Made before the source has reached the service, as during an outage.
        surgery.deliver(source, [surgery.start(case_id), *surgery.site(5)])
        surgery.deliver(source, [SiteStart(depth_mm=4), surgery.chunk(0, 700)])
        assert len(listener.live("Central", TIMEOUT_S).data) == 4 * 700


def test_a_listener_that_never_reads_holds_up_nobody(running, case_id):
    with zmq.Context() as context, running.client() as client, Source(running.link) as source:
        deaf = sockets.connect(context, zmq.DEALER, running.link, Port.SNAPSHOT, 1)
        surgery.deliver(source, [surgery.start(case_id)])
        for step in range(12):
            deaf.send_multipart(codec.encode(Listen(electrode="Central")))
            # 2 MB each, so that every buffer on the way fills.
            surgery.deliver(
                source, [SiteStart(depth_mm=9 - step), surgery.chunk(0, 500_000), SiteEnd()]
            )
        surgery.deliver(source, surgery.descent(case_id)[-1:])
        assert len(surgery.final_of(client, case_id)[0].sites) == 12
        assert 0 < len(list(sockets.waiting(deaf, 12))) < 12
        deaf.close()


@pytest.mark.slow
def test_a_replay_that_follows_the_cue_agrees_with_analyze(running, tmp_path):
    path = surgery.recorded(tmp_path)
    assert (
        running.run("replay", path, "--speed", "max", "--stop-when-enough").process.returncode == 0
    )
    with running.client() as client:
        live = [json.loads(e.model_dump_json()) for e in wait_for_final(client).estimates]
    lines = running.run("analyze", path, "--json", "--stop-when-enough").stdout.splitlines()
    assert [json.loads(line) for line in lines] == [{"path": str(path), **e} for e in live]
    assert 0 < sum(site["seconds"] == 1 for site in live[0]["sites"]) < surgery.SITES


def test_too_many_fetches_are_told_to_wait(running, case_id):
    query = urllib.parse.urlencode(
        {"case_id": case_id, "descent": 1, "electrode": "Central", "index": 0}
    )

    def is_turned_away():
        connection = http.client.HTTPConnection(urllib.parse.urlsplit(running.url).netloc)
        with contextlib.closing(connection):
            connection.request("GET", f"/signal?{query}")
            status = connection.getresponse().status
        assert status in (200, 429)
        return status == 429

    with Source(running.link) as source:
        surgery.deliver(source, [surgery.start(case_id), *surgery.site(5)])
    wait_until(is_turned_away)
