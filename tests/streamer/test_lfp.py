"""Field potentials through the service. No fault in them changes the spike band's result."""

import numpy as np
import pytest

from stnlive.api import Feed, StnliveError, TrajectoryState
from stnlive.journal import read_events, records
from stnlive.journal.reader import STREAM_CHUNK
from stnlive.protocol import codec
from stnlive.protocol.acquisition import Gap, SiteEnd, SiteStart, StreamChunk, TrajectoryEnd
from stnlive.protocol.outbox import Outbox
from stnlive.protocol.source import Source
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import read_recorded
from stnlive.recordings.trajectory import events, streams_of
from tests.streamer.test_refusals import client, connect, raw  # noqa: F401
from tests.support import surgery
from tests.support.exports import analysed
from tests.support.lfp import falling_noise_uv, sine_uv, stream_chunk, without_lfp
from tests.support.service import wait_for
from tests.support.surgery import chunk, final_of, start

BETA_UV = falling_noise_uv(0, 2) + sine_uv(20, 30, 2)
SPIKES_UV = np.random.default_rng(0).normal(0, 6, (2, 48_000))


def is_stream(event):
    return isinstance(event, StreamChunk)


def trajectory_in(journal):
    return read_recorded(journal, ReadOptions())[0].trajectory


def test_live_they_are_measured_as_offline_and_move_nothing_else(running, case_id):
    descent = surgery.descent(case_id)
    with running.client() as display, Source(running.link) as source:
        surgery.deliver(source, descent)
        live = final_of(display, case_id)
    assert live == surgery.undisturbed()
    contacts = {tuple(own.contact for own in site.lfp) for e in live for site in e.sites}
    assert contacts == {("micro", "macro")}
    assert without_lfp(live) == surgery.analyzed([e for e in descent if not is_stream(e)])


def test_a_refused_or_lost_one_flags_no_site(raw, client, case_id):  # noqa: F811
    good = stream_chunk(BETA_UV)
    bad = {
        "NaN": {"data": np.full(9, np.nan, "<f4").tobytes(), "first_sample": 9_000},
        "overlaps": {},
        "changed within a site": {"rate_hz": 1_000, "first_sample": 9_000},
        "rate_hz": {"rate_hz": 1},
        "stream": {"stream": "eeg"},
        "not in its trajectory": {"electrodes": (7,)},
    }
    raw.send(start(case_id), good)
    assert "no site open" in raw.refusal()["reason"]
    raw.send(SiteStart(depth_mm=2), good, chunk(0, surgery.RATE_HZ))
    for cause, changes in bad.items():
        raw.send(good, **changes)
        assert cause in raw.refusal()["reason"]
    raw.send(Gap(last_seq=raw.seq + 1, samples_only=True, streams_only=True))
    raw.send(SiteEnd(), TrajectoryEnd())
    central, lateral = (estimate.sites[0] for estimate in final_of(client, case_id))
    assert (central.flags, lateral.flags, lateral.lfp) == ((), (), ())
    assert central.lfp[0].beta_uv2 == pytest.approx(450, rel=0.05)


def test_a_source_that_gives_up_only_field_potentials_says_so():
    def first_gap(*sent):
        outbox = Outbox("me", 12_000)
        for event in sent:
            outbox.add(event)
        return codec.decode(outbox.get(1)[0], codec.by_type(Gap)), outbox.lost_s

    gap, lost_s = first_gap(*[stream_chunk(BETA_UV)] * 3)
    assert (gap.streams_only, lost_s) == (True, 0)
    gap, _ = first_gap(stream_chunk(BETA_UV), chunk(), *[stream_chunk(BETA_UV)] * 2)
    assert (gap.streams_only, gap.samples_only) == (False, True)


def test_a_journal_replays_them_and_its_released_reader_leaves_them_out(tmp_path):
    journal = surgery.recorded(tmp_path)
    stored = trajectory_in(journal)

    def streamed(played):
        return [(e.stream, e.first_sample, e.uv_per_count, e.data) for e in played if is_stream(e)]

    assert streamed(events(stored, "case")) == streamed(surgery.descent()) != []
    assert not any(map(is_stream, read_events(journal)))


def test_damage_to_them_in_a_journal_costs_them_alone(tmp_path):
    journal = surgery.recorded(tmp_path)
    whole = analysed(journal)
    with journal.open("r+b") as file:
        for record in [r for r in records.scan(file) if r.type == STREAM_CHUNK]:
            file.seek(record.offset + record.size - 200)
            file.write(b"damage")
    for estimate in whole:
        for site in estimate["sites"]:
            site["lfp"] = []
    assert analysed(journal) == whole
    assert streams_of(trajectory_in(journal).sites[0].load()) == ()


def fed_sites(running, name, push):
    """The one site of each of two electrodes."""
    with running.client() as display:
        with Feed(running.link) as feed, feed.trajectory(name, 24_000, ["A", "B"]), feed.site(5):
            push(feed)
        state = wait_for(
            display, TrajectoryState, lambda s: s.trajectory == name and s.estimates[0].final
        )
    return [estimate.sites[0] for estimate in state.estimates]


def test_a_feed_gives_them_in_parts(running):
    def push(feed):
        feed.push(SPIKES_UV)
        for part in np.array_split(BETA_UV, 7):
            feed.push_lfp([part, part * np.nan], 1_375, "macro")
        with pytest.raises(StnliveError, match="rate changed"):
            feed.push_lfp([part, part], 1_000, "macro")
        with pytest.raises(StnliveError, match="micro or macro"):
            feed.push_lfp([part, part], 1_375, "ring")

    given, absent = fed_sites(running, "RT7", push)
    assert [(own.contact, round(own.peak.frequency_hz)) for own in given.lfp] == [("macro", 20)]
    assert (absent.lfp, given.flags) == ((), ())


def test_a_feeds_wide_band_holds_one(running):
    wide_uv = SPIKES_UV + falling_noise_uv(0, 2, rate_hz=24_000) + sine_uv(24, 60, 2, 24_000)

    def push(feed):
        for part in np.split(wide_uv, 100, axis=1):
            feed.push(part)

    for site in fed_sites(running, "RT8", push):
        (derived,) = site.lfp
        assert (derived.contact, round(derived.peak.frequency_hz)) == ("micro", 24)
        assert derived.beta_uv2 == pytest.approx(1_800, rel=0.05)


def test_each_trajectory_takes_the_macro_offset_that_it_states(running, case_id):
    offsets_mm = []
    with running.client() as display, Source(running.link) as source:
        for stated_mm in (3.0, 10.0, None):
            surgery.deliver(source, [start(case_id, macro_offset_mm=stated_mm), TrajectoryEnd()])
            shown = surgery.states_until_final(display, case_id)[-1]
            assert shown.stated_macro_offset_mm == stated_mm
            offsets_mm.append(shown.setup.macro_offset_mm)
    assert offsets_mm == [3, 10, 10]
