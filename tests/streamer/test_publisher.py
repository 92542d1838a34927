"""What the publisher tells displays when the case on show changes."""

from types import SimpleNamespace

import zmq

from stnlive.protocol import codec
from stnlive.protocol.acquisition import SiteStart
from stnlive.protocol.published import Position
from stnlive.streamer.publisher import Publisher


def test_a_case_that_arrives_with_its_first_site_publishes_that_depth(monkeypatch):
    sent = []
    monkeypatch.setattr("stnlive.protocol.sockets.try_send", lambda _, frames: sent.append(frames))
    site = SimpleNamespace(recorded=SiteStart(depth_mm=10))
    trajectory = SimpleNamespace(sites=[site], state=None, shown_shift_mm=0.0)
    case = SimpleNamespace(trajectories=[trajectory], facts=SimpleNamespace(shadow=False))
    with zmq.Context() as context, context.socket(zmq.XPUB) as updates:
        publisher = Publisher(updates, None, None)
        publisher.show(case)
        publisher.position((10, False))
        publisher.position((9, True))
    positions = [codec.decode(frames, codec.by_type(Position)) for frames in sent]
    assert [(position.depth_mm, position.seq) for position in positions] == [(10, 1), (9, 2)]
