"""What a BIDS data set's tables say of the runs: their order, their target and their channels."""

import json
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from stnlive.core.errors import StnliveError
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import explanation, read
from stnlive.recordings.trajectory import streams_of
from tests.support import bids
from tests.support.bids import DEPTHS, edit_scans, plain_set
from tests.support.files import counts, depths_of, microvolts
from tests.support.formats import write_brainvision

AS_STORED = ReadOptions(band="spike")
SPELLINGS = {
    "iso": lambda t: t.isoformat(),
    "no zeros": lambda t: f"{t.year}-{t.month}-{t.day}T{t.hour}:{t:%M:%S}.25Z",
    "compact": lambda t: f"{t:%Y%m%dT%H%M%S}",
    "month first": lambda t: f"{t.month}/{t.day}/{t.year} {t.hour}:{t:%M}",
    "day first": lambda t: f"{t:%d.%m.%y} {t.hour}:{t:%M}",
    "twelve hours": lambda t: f"{t:%m/%d/%Y %I:%M:%S %p}",
    "month's name": lambda t: f"{t:%b} {t.day}, {t.year} {t.hour}:{t:%M}",
    "no date": lambda t: f"{t.hour}:{t:%M}",
    "zones": lambda t: t.astimezone(timezone(timedelta(hours=t.minute % 3 - 1))).isoformat(),
    "days": lambda t: str(t.timestamp() / 86_400).replace(".", ","),
}


@pytest.mark.parametrize("start", ["01-01T09:58", "01-01T12:58", "01-31T23:58"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_times_give_the_order_however_they_are_written(tmp_path, caplog, spelling, start):
    first = datetime.fromisoformat(f"2000-{start}Z")
    cells = [(mm, SPELLINGS[spelling](first + timedelta(minutes=k))) for k, mm in enumerate(DEPTHS)]
    subject = plain_set(tmp_path, ["depth", "acq_time"], cells[1::2] + cells[::2])
    assert depths_of(read(subject)[0]) == DEPTHS
    assert not caplog.text


@pytest.mark.parametrize(
    ("times", "said"),
    [
        (["58:00.0", "59:00.0", "00:00.0"], "line 2: acq_time is not a time"),
        (["10:00", "n/a", "9:00"], "line 3: has no acq_time"),
        (["1/2/2000", "2/1/2000", "3/1/2000"], "acq_time could have the day or the month first"),
        (["10:00", "2000-01-01 9:00", "8:00"], "acq_time is written in several ways"),
    ],
)
def test_times_that_give_no_sure_order_are_named_and_not_used(tmp_path, caplog, times, said):
    subject = plain_set(tmp_path, ["depth", "acq_time"], list(zip([3, 2, 1], times, strict=True)))
    assert depths_of(read(subject)[0]) == [3, 2, 1]
    assert said in caplog.text


def test_times_that_spoil_a_descent_are_doubted(tmp_path, caplog):
    times = ["12:56", "12:57", "12:58", "12:59", "1:00", "1:01"]
    read(plain_set(tmp_path, ["depth", "acq_time"], list(zip(DEPTHS, times, strict=True))))
    assert "by acq_time the drive goes up" in caplog.text


@pytest.mark.parametrize("time", ["n/a", "1900-01-01T00:00:00"])
def test_run_numbers_are_numbers_and_settle_equal_times(tmp_path, caplog, time):
    depths = [*range(9, 0, -1), 2, 0, -1]
    subject = plain_set(tmp_path, ["depth", "acq_time"], [(mm, time) for mm in depths])
    edit_scans(subject, sorted)
    assert [depths_of(trajectory) for trajectory in read(subject)] == [depths]
    assert not caplog.text


def test_runs_are_counted_afresh_for_each_electrode(tmp_path, caplog):
    tracks = {"Central": range(11, 0, -1), "Lateral": range(9, -2, -1)}
    rows = [
        (bids.write_run(tmp_path, f"acq-{name}_run-{run}", {name: counts()}), mm)
        for name, depths in tracks.items()
        for run, mm in enumerate(depths, 1)
    ]
    bids.write_tsv(tmp_path / "scans.tsv", [("filename", "depth"), *sorted(rows)])
    assert [depths_of(trajectory) for trajectory in read(tmp_path)] == [list(range(11, -2, -1))]
    assert not caplog.text


def test_rows_in_good_order_are_kept_against_run_numbers_in_none(tmp_path, caplog):
    subject = plain_set(tmp_path, cells=list(zip(DEPTHS[::-1])))
    edit_scans(subject, reversed)
    assert depths_of(read(subject)[0]) == DEPTHS
    assert not caplog.text


def test_a_sidecar_fits_its_run_with_or_without_zeros(tmp_path):
    subject = plain_set(tmp_path, cells=[[1]], channels=["A", "B"], bad=["A"])
    (table,) = subject.glob("ieeg/*_channels.tsv")
    table.rename(table.with_name(table.name.replace("run-1", "run-01")))
    assert [electrode.name for electrode in read(subject)[0].electrodes] == ["B"]


def describe_columns(path, **columns):
    path.write_text(json.dumps(columns))


def test_each_side_has_the_target_of_its_own_runs(tmp_path, caplog):
    sides = {"L": "STN", "R": "GPi"}
    cells = [(mm, side, target if mm else "n/a") for side, target in sides.items() for mm in DEPTHS]
    subject = plain_set(tmp_path, ["depth", "side", "Target"], cells)
    assert [t.targets for t in read(subject)] == [("stn",), ("gpi",)]
    assert [t.targets for t in read(subject, ReadOptions(target="vim"))] == [(), ()]
    assert not caplog.text
    bids.describe(tmp_path, participants=[("participant_id", "target"), ("sub-01", "STN")])
    assert [t.targets for t in read(subject)] == [("stn",), ("gpi",)]
    assert "line 8: its target is not the subject's own" in caplog.text


@pytest.mark.parametrize("table", ["participants", "sessions", "scans"])
@pytest.mark.parametrize(
    ("code", "levels", "targets"),
    [
        ("1", {"1": "Subthalamic nucleus", "2": "Globus pallidus internus"}, ("stn",)),
        ("2.0", {"1": "STN", "2": {"Description": "Globus pallidus internus"}}, ("gpi",)),
        ("SN", {"SN": "the subthalamic nucleus"}, ("stn",)),
        ("GPi", {"GPi": "chosen where the STN was not"}, ("gpi",)),
        ("2", {}, ("stn", "unknown")),
    ],
)
def test_a_target_is_read_through_its_levels(tmp_path, caplog, table, code, levels, targets):
    session = tmp_path / "sub-01" / "ses-a"
    bids.describe(tmp_path)
    run = "ieeg/sub-01_ses-a_ieeg.vhdr"
    (session / "ieeg").mkdir(parents=True)
    write_brainvision(session / run, {"A": counts()})
    tables = {
        "participants": (tmp_path / "participants.tsv", ["participant_id"], ["1"]),
        "sessions": (session.with_name("sub-01_sessions.tsv"), ["session_id"], ["ses-a"]),
        "scans": (session / "sub-01_ses-a_scans.tsv", ["filename", "depth"], [run, 1]),
    }
    for name, (path, header, row) in tables.items():
        rows = [[*header, "DBS target"], [*row, code]] if name == table else [header, row]
        bids.write_tsv(path, rows)
    describe_columns(tmp_path / f"{table}.json", **{"DBS target": {"Levels": levels}})
    assert read(tmp_path)[0].targets == targets
    assert ("names no known nucleus" in caplog.text) == (not levels)


def test_a_runs_target_that_is_no_nucleus_rules_nothing_out(tmp_path, caplog):
    subject = plain_set(tmp_path, ["depth", "target"], [(1, "face")])
    assert read(subject)[0].targets == ("stn", "unknown")
    assert "the target 'face' names no known nucleus" in caplog.text
    bids.describe(tmp_path, participants=[("participant_id", "target"), ("sub-01", "Habenula")])
    assert read(subject)[0].targets == ("habenula",)


def test_participants_may_have_a_target_for_each_side(tmp_path):
    subject = plain_set(tmp_path, ["depth", "side"], [(1, "left"), (1, "right")])
    header = ("participant_id", "target_left", "target_right")
    bids.describe(tmp_path, participants=[header, ("sub-01", "Vim", "STN")])
    assert [t.targets for t in read(subject)] == [("vim",), ("stn",)]


@pytest.mark.parametrize(("text", "targets"), [("GPi", ("gpi",)), ("0", ()), ("reached", ())])
def test_a_manifest_may_name_its_target_too(tmp_path, text, targets):
    write_brainvision(tmp_path / "a.vhdr", {"A": counts()})
    (tmp_path / "manifest.csv").write_text(f"file,depth,target\na.eeg,1,{text}")
    assert read(tmp_path)[0].targets == targets


def test_a_side_and_the_depths_unit_are_read_through_the_dictionary(tmp_path):
    subject = plain_set(tmp_path, ["EDT", "hemisphere"], [(90, 2), (-50, 2)])
    sides = {"Levels": {"1": "left hemisphere", "2": "right hemisphere"}}
    describe_columns(subject / "sub-01_scans.json", EDT={"Units": "µm"}, hemisphere=sides)
    assert [(t.name, depths_of(t)) for t in read(subject)] == [("RT1", [0.09, -0.05])]
    describe_columns(subject / "sub-01_scans.json", EDT={"Units": "cm"})
    with pytest.raises(StnliveError, match="Units of its depths are 'cm'"):
        read(subject)


@pytest.mark.parametrize(
    "names",
    [
        ("RT1micro01", "RT1micro02", "RT1macro02", "RT1macro01"),
        ("CRAW_01", "CRAW_02", "CMacro_RAW_02", "CMacro_RAW_01"),
        ("Central", "Lateral", "Lateral Makro", "MACRO central"),
    ],
)
def test_a_macro_contact_is_no_track_and_gives_its_own_tip_a_field_potential(tmp_path, names):
    wave = np.sin(2 * np.pi * 10 * np.arange(12_000) / bids.RATE)
    signals = [counts(12_000), counts(12_000, 1), 20 * wave, 10 * wave]
    subject = plain_set(tmp_path, cells=[[1]])
    bids.write_run(subject, "task-mer_run-1", dict(zip(names, signals, strict=True)))
    (trajectory,) = read(subject, AS_STORED)
    assert [electrode.name for electrode in trajectory.electrodes] == list(names[:2])
    (stream,) = streams_of(trajectory.sites[0].load())
    found_uv = {r.electrode_id: r.samples.max() * r.uv_per_count for r in stream.stretches}
    assert (stream.name, found_uv) == ("macro_lfp", pytest.approx({1: 10, 2: 20}, rel=0.01))
    assert f"{names[3]} is the macro contact of {names[0]}" in explanation(trajectory)


def test_each_channel_that_is_left_out_is_named_with_its_reason(tmp_path, caplog):
    rows = [
        ("A", "DBS", "good", "Tip, against the macro contact"),
        ("B", "DBS", "bad", "n/a"),
        ("C", "MISC", "good", "n/a"),
        ("D", "DBS", "good", "Macro contact of a lead"),
        ("A_LFP", "DBS", "good", "n/a"),
        ("E", "DBS", "good", "n/a"),
    ]
    subject = plain_set(tmp_path, cells=[[1]], channels=[row[0] for row in rows[:-1]])
    (table,) = subject.glob("ieeg/*_channels.tsv")
    bids.write_tsv(table, [("name", "type", "status", "description"), *rows])
    assert [electrode.name for electrode in read(subject)[0].electrodes] == ["A"]
    reasons = {
        "B": "it is marked bad",
        "C": "its type is MISC",
        "D": "it is a macro contact",
        "A_LFP": "its name says that it is a field potential",
        "E": "the signal file lacks it",
    }
    for name, reason in reasons.items():
        assert f"{name} is left out of 1 of the subject's runs, where {reason}" in caplog.text


def test_runs_of_a_macro_contact_alone_are_left_out(tmp_path, caplog):
    kinds = ("micro", "macro")
    rows = [(bids.write_run(tmp_path, f"acq-{kind}", {"A": counts()}), 1) for kind in kinds]
    bids.write_tsv(tmp_path / "scans.tsv", [("filename", "depth"), *rows])
    assert [len(t.sites[0].load()) for t in read(tmp_path)] == [1]
    assert "acq-macro_ieeg.vhdr is a macro contact's" in caplog.text


def test_channels_of_one_name_are_tracks_of_their_own(tmp_path):
    subject = plain_set(tmp_path, cells=[[1]], channels=["Spike", "spike"])
    (trajectory,) = read(subject, AS_STORED)
    assert [electrode.name for electrode in trajectory.electrodes] == ["Spike (1)", "spike (2)"]
    np.testing.assert_array_equal(microvolts(trajectory.sites[0], 2), counts(seed=11))


@pytest.mark.parametrize(
    ("interval", "rate_hz"), [("41", 24_000), ("42.0", 24_000), ("84", 12_000), ("22,7", 44_000)]
)
def test_a_rounded_interval_gives_way_to_the_stated_rate(tmp_path, caplog, interval, rate_hz):
    subject = plain_set(tmp_path, rate_hz=rate_hz, settings=[f"SamplingInterval={interval}"])
    assert read(subject)[0].rate_hz == rate_hz
    (tmp_path / "m.csv").write_text("file,depth\nsub-01/ieeg/sub-01_task-mer_run-1_ieeg.vhdr,1")
    assert read(tmp_path / "m.csv", ReadOptions(rate_hz=rate_hz))[0].rate_hz == rate_hz
    assert not caplog.text
    with pytest.raises(StnliveError, match="is sampled at"):
        read(tmp_path / "m.csv", ReadOptions(rate_hz=1.06 * rate_hz))


@pytest.mark.parametrize(("by_channel", "lengths"), [(False, [1_500, 1_500]), (True, [0])])
def test_a_sidecars_duration_shows_that_a_run_is_truncated(tmp_path, caplog, by_channel, lengths):
    subject = plain_set(tmp_path, cells=[[2], [1]], channels="AB", by_channel=by_channel)
    for sidecar in subject.glob("ieeg/*_ieeg.json"):
        sidecar.write_text(json.dumps({"RecordingDuration": 0.17}))
    samples = subject / "ieeg/sub-01_task-mer_run-2_ieeg.eeg"
    samples.write_bytes(samples.read_bytes()[:12_000])
    whole, cut = (site.load() for site in read(subject, AS_STORED)[0].sites)
    assert [run.cut_short for run in whole] == [False, False]
    assert [(len(run.samples), run.cut_short) for run in cut] == [(n, True) for n in lengths]
    assert "run-2_ieeg.vhdr: is truncated" in caplog.text


def test_a_name_that_is_spelled_in_several_ways_is_one_electrode(tmp_path, caplog):
    names = ["Central.", "Central", "\uff23entral", "Central", "CENTRAL", "Central"]
    subject = plain_set(tmp_path, ["depth", "electrode"], list(zip(DEPTHS, names, strict=True)))
    assert [electrode.name for electrode in read(subject)[0].electrodes] == ["Central"]
    assert not caplog.text
