"""A method that is not ours: what it is given, and what becomes of its answers and its failures."""

import dataclasses
import json
import sys

import numpy as np
import pytest

from stnlive import api
from stnlive.api import Borders, StnliveError
from stnlive.cli.main import main
from stnlive.detection.outside.host import Patience, host_of
from stnlive.detection.registry import segmenter_of
from stnlive.detection.track import TrackDetector
from stnlive.protocol import codec
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.work import Reset
from stnlive.settings import methods
from stnlive.settings.file import load
from tests.support.exports import run
from tests.support.tracks import borders, layered

SITES = layered((3, "dlor"), (-1, "white"), depths_mm=np.arange(6, -3.1, -1.0))
MODULE = """
import os
from stnlive.api import Borders

def find(track):
    print("a word from the method")
    return Borders(stn_entry_mm=track.depth_mm[2])

def by_samples(track):
    sizes = [abs(track.samples_uv(row)).mean() for row in range(len(track.depth_mm))]
    return Borders(track.depth_mm[sizes.index(max(sizes))])

def hangs(track):
    while True:
        pass

def crashes(track):
    os._exit(3)

def raises(track):
    return 1 / 0
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """The working folder, with mine.py in it."""
    (tmp_path / "mine.py").write_text(MODULE)
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    for name in ("find", "by_samples", "hangs", "crashes", "raises"):
        host_of(f"mine:{name}").close()


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    out = tmp_path_factory.mktemp("outside") / "set"
    run("simulate", out, "--tracks", 1, "--case", "plain", "--rate-hz", 12_000, "--site-s", 0.9)
    return out / "000-plain"


def detector(code, patience=None):
    config = DetectorConfig(method="mine:find").with_code(code)
    track = TrackDetector("LT1", "Central", config, segmenter=segmenter_of(config, patience))
    for depth_mm, summary in SITES:
        track.add(depth_mm, summary)
    return track


def failure_of(estimate):
    assert (estimate.status, *borders(estimate)) == ("collecting", None, None, None)
    assert estimate.caveats[0].code == "method_failed"
    return estimate.caveats[0].text


@pytest.mark.parametrize(
    ("given", "shown", "status"),
    [
        (Borders(), (None, None, None), "no_stn"),
        (Borders(3, 1, -1), (3, 1, -1), "past_stn"),
        (Borders(3.5, np.float32(3.0)), (3, 3, None), "in_stn"),
        (Borders(np.int64(6), -3, -3), (6, -3, -3), "past_stn"),
    ],
)
def test_a_border_is_shown_at_the_first_site_past_it(given, shown, status):
    estimate = detector(lambda _: given).estimate(final=True)
    assert (borders(estimate), estimate.status) == (shown, status)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (Borders(-1, None, 3), "out of order"),
        (Borders(3, 4, -1), "out of order"),
        (Borders(3, -2, -1), "out of order"),
        (Borders(2.9, None, 2.1), "out of order"),
        (Borders(stn_exit_mm=1), "out of order"),
        (Borders(6.5), "off the track"),
        (Borders(3, None, -3.5), "off the track"),
        (Borders(float("nan")), "off the track"),
        (Borders("3"), "returned str as a border"),
        ((3, 1, -1), "returned tuple, and not Borders"),
        (None, "returned NoneType"),
    ],
)
def test_an_answer_that_cannot_be_right_shows_no_border_and_never_no_stn(given, cause):
    text = failure_of(detector(lambda _: given).estimate(final=True))
    assert "mine:find" in text
    assert cause in text


def test_the_methods_own_words_go_to_the_log_alone_and_it_is_tried_again(caplog):
    answers = [Borders(3), OSError("/home/patient")]

    def method(_):
        if isinstance(answer := answers.pop(), Exception):
            raise answer
        return answer

    track = detector(method)
    failed = track.estimate(final=False)
    assert "raised OSError" in failure_of(failed)
    assert "patient" not in failed.model_dump_json()
    assert "/home/patient" in caplog.text
    assert track.estimate(final=False).stn_entry_mm == 3


def test_it_gets_a_row_for_each_site_and_can_spoil_nothing():
    def vandal(track):
        for field in dataclasses.fields(track):
            if isinstance(array := getattr(track, field.name), np.ndarray):
                shapes[field.name] = array.shape[1:]
                assert len(array) == len(SITES)
                array[:] = 0
        return Borders(3)

    shapes = {}
    assert detector(vandal).estimate(True) == detector(lambda _: Borders(3)).estimate(True)
    assert shapes == {
        **dict.fromkeys(("depth_mm", "rms_uv", "nrms"), ()),
        **{"paths": (62,), "envelope": (400,), "distances": (10,), "psi": (3,), "phi": (2,)},
    }


@pytest.mark.parametrize(("name", "cause"), [("hangs", "no answer in 0.5 s"), ("crashes", "crash")])
def test_one_that_hangs_or_crashes_is_ended_and_not_waited_for_again(mine, name, cause):
    pulses = []
    track = detector(f"mine:{name}", Patience(0.5, lambda: pulses.append(True)))
    assert cause in failure_of(track.estimate(final=False))
    assert pulses
    pulses.clear()
    assert cause in failure_of(track.estimate(final=False))
    assert not pulses


def test_a_name_in_a_message_loads_nothing(mine):
    (mine / "mine.py").write_text("open('loaded', 'w').close()")
    config = load(overrides={"service": {"method": "mine:find"}}).detector
    assert config.code == "mine:find"
    frames = codec.encode(Reset(session="-", detector=config, engine="numba"))
    received = codec.decode(frames, codec.by_type(Reset)).detector
    assert "was not named" in failure_of(detector(received.code).estimate(final=True))
    assert not (mine / "loaded").exists()


def test_neither_a_settings_file_nor_a_text_in_python_can_name_a_module(mine, recording):
    (mine / "s.toml").write_text("[service]\nmethod = 'mine:find'")
    with pytest.raises(StnliveError, match=r"s\.toml.*cannot name a module"):
        load(mine / "s.toml")
    with pytest.raises(StnliveError, match="the function itself"):
        api.analyze_path(recording, method="mine:find")


def test_a_settings_file_may_name_an_installed_method_and_none_can_pass_for_ours(mine, monkeypatch):
    package = mine / "site" / "ours-1.dist-info"
    package.mkdir(parents=True)
    (package / "METADATA").write_text("Name: ours\nVersion: 1\n")
    offers = "[stnlive.methods]\nThird = mine:find\nadaptive = mine:raises\n"
    (package / "entry_points.txt").write_text(offers)
    monkeypatch.syspath_prepend(mine / "site")
    monkeypatch.setattr(methods, "_installed", methods._installed.__wrapped__)
    (mine / "s.toml").write_text("[service]\nmethod = 'Third'")
    config = load(mine / "s.toml").detector
    assert (config.method, config.code) == ("Third", "mine:find")
    assert load().detector.code is None
    assert "mine" not in sys.modules


def test_offline_it_reads_the_samples_in_our_process_and_in_its_own(mine, recording, capfd):
    sites = {site.depth_mm: site.samples_uv() for site in api.read(recording)[0].sites}

    def compare(track):
        assert track.rate_hz == 12_000
        for row, depth_mm in enumerate(track.depth_mm):
            np.testing.assert_array_equal(track.samples_uv(row), sites[depth_mm])
        return Borders(max(track.depth_mm, key=lambda mm: abs(sites[mm]).mean()))

    (here,) = api.analyze_path(recording, method=compare)
    (line,) = run("analyze", recording, "--json", "--method", "mine:by_samples")
    assert json.loads(line)["stn_entry_mm"] == here.stn_entry_mm is not None
    assert here.method.endswith(":compare")


def test_a_command_names_it_as_not_ours_and_its_prints_spoil_no_output(mine, recording, capfd):
    printed = " ".join(run("analyze", recording, "--method", "mine:find"))
    assert "mine:find method (not stnlive's own)" in " ".join(printed.split())
    out, err = capfd.readouterr()
    assert "a word from the method" in err
    assert "a word" not in out + printed


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("mine:raises", "mine:raises raised ZeroDivisionError"),
        ("mine:absent", "has no attribute 'absent'"),
        ("absent:find", "No module named 'absent'"),
        ("mine.py:find", "give mine:find"),
        ("mine", "not one of adaptive, paper"),
    ],
)
def test_a_command_that_gets_no_borders_says_why_and_fails(
    mine, recording, name, cause, caplog, capsys
):
    assert main(["analyze", str(recording), "--method", name]) == 1
    assert cause in caplog.text + capsys.readouterr().err
