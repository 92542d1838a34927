"""Each row of the manual's table of alarms, and each limit in it, on a clock that stands still."""

import re
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
import zmq

from stnlive.cli.health import FAILING
from stnlive.protocol.annotation import Setup
from stnlive.protocol.client import Client
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.edits import CorrectDepth
from stnlive.protocol.published import REOPENED, UNCONFIRMED, NodeHealth, SourceHealth
from stnlive.settings.theatre import Settings
from stnlive.streamer import alarms
from stnlive.streamer.node_registry import Node, NodeRegistry
from stnlive.streamer.refusals import RefusalLog
from stnlive.streamer.source_registry import ActiveSource
from tests.support.desk import trajectory
from tests.support.service import free_link

MANUAL = (Path(__file__).parents[2] / "docs" / "service.md").read_text(encoding="utf-8")
TABLE = re.findall(r"^\| `(\w+)` \|( yes | )\|( yes | )\|", MANUAL, re.MULTILINE)


def of_source(state, quiet_s=0.0, in_trajectory=True, held_back=False, **fields):
    now = time.monotonic()
    fields = {"route": b"r", "started": True, "signal_at": now - quiet_s} | fields
    active = ActiveSource("id", now, **fields)
    return alarms.of_source(SourceHealth(state=state), active, in_trajectory, held_back)


def refused(ago_s):
    refusals = RefusalLog()
    refusals.add("a reason")
    refusals.last_at -= ago_s
    return alarms.of_refusals(refusals)


def provoke(code, desk):
    case = desk.cases.shown
    latest = case.trajectories[-1]
    match code:
        case "source_lost" | "source_fault" | "source_connecting":
            return of_source(code.removeprefix("source_"))
        case "source_absent":
            return alarms.of_source(SourceHealth(state="none"), None, True, False)
        case "source_stalled":
            return of_source("recording", quiet_s=3)
        case "node_down":
            return alarms.of_nodes([NodeHealth(name="detector", alive=False, restarts=0)])
        case "lag":
            return alarms.of_analysis(case, lag_s=2.01)
        case "analysis_failed":
            case.fail(latest)
        case "method_failed":
            latest.method_failure = "The method mine:find crashed, so no border is shown"
        case "site_failed":
            case.given_up.append(latest.sites[0])
        case "disk_failed":
            case.journal.sync_fault = "Input/output error"
        case "disk_low":
            return alarms.of_disk(case, free_mb=1999)
        case "journal_moved" | "journal_deleted" | "journal_damaged":
            case.journal.mishap = code.removeprefix("journal_")
        case "signal_lost":
            case.journal.lost_s = 0.1
        case "case_unconfirmed":
            return alarms.of_patient(case, UNCONFIRMED)
        case "case_reopened":
            return alarms.of_patient(case, REOPENED)
        case "case_repeated":
            desk.send(trajectory(name="LT1")[:-1])
        case "depth_uncorrected":
            desk.ask(CorrectDepth, descent=1, shift_mm=1)
        case "depth_typed":
            desk.send(trajectory(name="RT2")[:-1])
            for descent in (1, 2, 3):
                desk.ask(CorrectDepth, descent=descent, shift_mm=1)
            return alarms.of_depths(case, SourceHealth(state="idle", takes_depth=True))
        case "case_settings":
            return alarms.of_settings(case, DetectorConfig(target="gpi"), Setup())
        case "case_release":
            case.header = case.header.model_copy(update={"software": "0.3.0"})
        case "refused":
            return refused(ago_s=0)
    return standing_alarms(desk)


def standing_alarms(desk):
    case = desk.cases.shown
    return [
        *alarms.of_analysis(case, lag_s=1.99),
        *alarms.of_disk(case, free_mb=2001),
        *alarms.of_journal(case),
        *alarms.of_patient(case, desk.cases.status),
        *alarms.of_depths(case, SourceHealth(state="idle")),
        *alarms.of_settings(case, DetectorConfig(), Setup()),
    ]


def test_the_table_has_every_alarm():
    source = Path(alarms.__file__).read_text(encoding="utf-8")
    codes = re.findall(r'_(?:stale|warning)\(\s*"(\w+)"', source)
    assert sorted(codes) == sorted(code for code, _, _ in TABLE)


@pytest.mark.parametrize(("code", "stale", "fails"), TABLE, ids=[row[0] for row in TABLE])
def test_each_alarm_is_raised_alone_and_as_the_manual_says(desk, code, stale, fails):
    assert standing_alarms(desk) == []
    raised = [(alarm.code, alarm.stale) for alarm in provoke(code, desk)]
    assert raised == [(code, "yes" in stale)]
    assert (code in FAILING) == ("yes" in fails)


@pytest.fixture
def clock(monkeypatch):
    still = SimpleNamespace(now_s=1000.0)
    monkeypatch.setattr(time, "monotonic", lambda: still.now_s)
    return still


@pytest.mark.parametrize(("silence_s", "is_lost"), [(1.99, False), (2.01, True)])
def test_every_link_is_taken_for_lost_after_2_s(clock, silence_s, is_lost):
    source = ActiveSource("id", last_seen_at=clock.now_s)
    with (
        zmq.Context() as context,
        context.socket(zmq.ROUTER) as socket,
        Client(free_link()) as client,
    ):
        registry = NodeRegistry(socket, Settings(), ["detector"], RefusalLog())
        registry._nodes[b"r"] = Node("detector", "detector", b"r")
        registry._nodes[b"r"].last_seen_at = client._sent_at = clock.now_s
        clock.now_s += silence_s
        assert source.silent == is_lost
        assert [node.alive for node in registry.health()] == [not is_lost]
        assert client.silent == is_lost
    assert bool(list(of_source("recording", silence_s))) == is_lost


@pytest.mark.parametrize(
    ("state", "fields", "codes"),
    [
        ("recording", {"quiet_s": 9, "held_back": True}, []),
        ("moving", {"quiet_s": 9}, []),
        ("idle", {"started": False, "in_trajectory": False}, []),
        ("idle", {"started": False}, ["source_absent"]),
        ("idle", {"route": None}, ["source_absent"]),
    ],
)
def test_only_a_source_that_owes_signal_is_missed(state, fields, codes):
    assert [alarm.code for alarm in of_source(state, **fields)] == codes


def test_a_refusal_is_shown_for_10_s(clock):
    assert (len(list(refused(ago_s=9.9))), len(list(refused(ago_s=10.1)))) == (1, 0)
