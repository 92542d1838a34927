"""A short synthetic descent to send to a service, and what the service must make of it."""

import functools

import numpy as np

from stnlive.protocol.acquisition import (
    Chunk,
    Electrode,
    SiteEnd,
    SiteStart,
    TrajectoryEnd,
    TrajectoryStart,
)
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.published import Health, TrajectoryState
from tests.support.service import TIMEOUT_S, wait_for

RATE_HZ = 24_000
ELECTRODES = (Electrode(id=1, name="Central"), Electrode(id=2, name="Lateral"))
SITES = 20


def start(case_id="case", trajectory="LT1", **changes):
    fields = {"rate_hz": RATE_HZ, "electrodes": ELECTRODES, **changes}
    return TrajectoryStart(case_id=case_id, trajectory=trajectory, **fields)


def chunk(first_sample=0, length=100, **changes):
    """Noise on both electrodes."""
    counts = np.random.default_rng(first_sample).normal(0, 20, (2, length)).astype("<i2")
    fields = {"electrodes": (1, 2), "rate_hz": RATE_HZ, "uv_per_count": (0.5, 0.5)}
    fields |= {"dtype": "int16", "data": counts.tobytes(), **changes}
    return Chunk(first_sample=first_sample, **fields)


def site(depth_mm):
    """One second of noise."""
    return [SiteStart(depth_mm=depth_mm), chunk(0, RATE_HZ), SiteEnd()]


def descent(case_id="case"):
    """The events of `SITES` sites through the synthetic patient's STN, on two electrodes."""
    first, *rest = _descent()
    return [first.model_copy(update={"case_id": case_id}), *rest]


def middle_of(events, index):
    """The place in `events` of a chunk in the middle of a site."""
    return [at for at, event in enumerate(events) if isinstance(event, SiteStart)][index] + 4


def analyzed(events):
    """The final estimates with no service."""
    from stnlive.analysis.offline import analyze_events

    *_, final = analyze_events(events, DetectorConfig())
    return final.estimates


@functools.cache
def undisturbed():
    return analyzed(descent())


def recorded(folder, record=None, config=None):
    """A journal of these events and changes, by default the descent, with nothing shown."""
    from stnlive.journal.folder import DataFolder
    from stnlive.protocol import codec
    from stnlive.protocol.edits import Change
    from stnlive.streamer.recorder import Recorder

    recorder = Recorder(data := DataFolder(folder), config or DetectorConfig(), "numba")
    for seq, item in enumerate(descent() if record is None else record, 1):
        if isinstance(item, Change):
            assert not recorder.case.journal.commit(codec.encode(item))
        else:
            numbered = item.model_copy(update={"source_id": "old", "seq": seq})
            recorder.record(numbered, codec.encode(numbered))
    recorder.close(on_purpose=True)
    data.close()
    return recorder.case.journal.path


def deliver(source, events):
    for event in events:
        source.send(event)
    assert source.drain(TIMEOUT_S)


def states_until_final(client, case_id):
    states = []
    while not (states and states[-1].estimates[0].final):
        states.append(wait_for(client, TrajectoryState, lambda state: state.case_id == case_id))
    return states


def final_of(client, case_id):
    return states_until_final(client, case_id)[-1].estimates


def wait_for_alarm(client, code):
    health = wait_for(client, Health, lambda health: code in [a.code for a in health.alarms])
    return next(alarm for alarm in health.alarms if alarm.code == code)


@functools.cache
def _descent():
    from dataclasses import replace

    from stnlive.recordings.trajectory import events
    from stnlive.simulators.patient import demo_surgery

    whole = demo_surgery(electrodes=2, rate_hz=RATE_HZ, site_s=1.5)[0]
    chosen = np.linspace(0, len(whole.sites) - 1, SITES).astype(int)
    played = list(events(replace(whole, sites=[whole.sites[k] for k in chosen]), "case", 0.25))
    assert isinstance(played[-1], TrajectoryEnd)
    return played
