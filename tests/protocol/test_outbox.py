from stnlive.protocol import codec
from stnlive.protocol.acquisition import Chunk, Gap, SiteEnd, SiteStart
from stnlive.protocol.outbox import Outbox
from tests.support.surgery import chunk

MODELS = codec.by_type(SiteStart, Chunk, SiteEnd, Gap)


def filled(budget_bytes, acknowledged):
    outbox = Outbox("me", budget_bytes)
    for depth_mm in (2, 1):
        for event in [SiteStart(depth_mm=depth_mm), *[chunk(length=2_500)] * 3, SiteEnd()]:
            outbox.add(event)
            outbox.acknowledge(outbox.last_seq if acknowledged else 0, journaled=True)
    return outbox


def resent(outbox):
    events, seq = [], 0
    while seq < outbox.last_seq:
        frames, seq = outbox.get(seq + 1)
        events.append(codec.decode(frames, MODELS))
    return events


def test_acknowledged_events_can_still_be_sent_again():
    events = resent(filled(1_000_000, acknowledged=True))
    assert [(event.source_id, event.seq) for event in events] == [("me", n) for n in range(1, 11)]


def test_over_budget_the_oldest_samples_become_a_gap_and_sites_keep_their_bounds():
    outbox = filled(25_000, acknowledged=False)
    events = resent(outbox)
    kinds = [SiteStart, Gap, SiteEnd, SiteStart, Gap, Chunk, Chunk, SiteEnd]
    assert [type(event) for event in events] == kinds
    assert events[1] == Gap(source_id="me", seq=2, last_seq=4, samples_only=True)
    assert outbox.given_up == 4


def test_dropping_what_was_acknowledged_is_no_loss():
    assert filled(25_000, acknowledged=True).given_up == 0
