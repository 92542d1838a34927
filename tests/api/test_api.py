import shutil
import subprocess
import sys

import numpy as np
import pytest

from stnlive import api
from stnlive.api import Feed, Health, StnliveError, TrajectoryState, analyze
from tests.support.documents import examples, page
from tests.support.released import FORMAT_1_JOURNAL
from tests.support.service import (
    TIMEOUT_S,
    Service,
    free_link,
    wait_for,
    wait_for_final,
    wait_until,
)

ARRAYS, DISPLAY, SOURCE, ANNOTATOR, JOURNAL = examples("api.md", "python")
NOISE = np.random.default_rng(0).normal(0, 6, 24_000)


def python(code):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=TIMEOUT_S
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("api")) as running:
        yield running


def test_the_array_example_prints_what_its_comment_says(capsys):
    exec(ARRAYS, {})
    assert capsys.readouterr().out.strip() == ARRAYS.rpartition("# ")[2].strip()


def test_the_journal_example_reads_what_was_shown(tmp_path, monkeypatch, capsys):
    shutil.copy(FORMAT_1_JOURNAL, tmp_path / "case-0001.stnj")
    monkeypatch.chdir(tmp_path)
    exec(JOURNAL, {})
    assert capsys.readouterr().out == "[('Central', 'collecting', None)]\n" * 5


def test_the_simulators_example_runs(capsys):
    (code,) = examples("simulator.md", "python")
    exec(code, {})
    entry_mm, dlor_exit_mm, exit_mm = map(float, capsys.readouterr().out.split())
    assert entry_mm > dlor_exit_mm > exit_mm


def test_the_source_example_reaches_the_display_example(service):
    port = f"port={service.link.port}"
    python(SOURCE.replace("port=7460", port))
    assert python(ANNOTATOR.replace("port=7460", port)) == "stn_entry 3.5\n"
    lines = python(DISPLAY.replace("port=7460", port)).splitlines()
    assert lines[-2:] == ["Central no_stn None", "Lateral no_stn None"]


def test_a_feed_marks_what_it_lost(service):
    def record_until_the_cable_is_pulled():
        with Feed(service.link) as feed, feed.trajectory("RT2", 24_000, ["Central"]):
            with feed.site(5):
                feed.push(NOISE)
                feed.push(NOISE, missed_samples=100)
            with feed.site(4):
                feed.push(NOISE)
            with feed.site(3):
                feed.push(NOISE)
                raise OSError("cable")

    with service.client() as client:
        with pytest.raises(OSError, match="cable"):
            record_until_the_cable_is_pulled()
        state = wait_for(client, TrajectoryState, lambda s: s.trajectory == "RT2")
        state = state if state.estimates[0].final else wait_for_final(client)
    assert state.interrupted
    assert [site.flags for site in state.estimates[0].sites] == [("gap",), (), ("gap",)]


def test_an_idle_feed_shows_life(service):
    def heard():
        feed.idle()
        health = client.receive(0)
        return isinstance(health, Health) and health.source.state == "idle"

    with service.client() as client:
        wait_for(client, Health, lambda health: health.source.state == "none")
        with Feed(service.link) as feed:
            wait_until(heard, "the feed's heartbeat")


def test_a_feed_with_no_service_says_that_nothing_was_taken():
    with (
        pytest.raises(StnliveError, match="did not acknowledge the last 2"),
        Feed(free_link(), patience_s=0.1) as feed,
        feed.trajectory("LT1", 24_000, ["Central"]),
    ):
        pass


@pytest.mark.parametrize(
    ("signals", "depths_mm", "rate_hz", "cause"),
    [
        ([NOISE], [1, 2], 24_000, "site 1: it needs both"),
        ([NOISE, NOISE], [1], 24_000, "site 1: it needs both"),
        ([NOISE], [5000], 24_000, "site 0: depth_mm.*100"),
        ([NOISE], [np.nan], 24_000, "site 0: depth_mm"),
        ([NOISE], [1], 44, "rate_hz.*12000"),
        ([NOISE * np.nan], [1], 24_000, "NaN"),
        ([NOISE.reshape(-1, 2)], [1], 24_000, r"shape \(12000, 2\)"),
        (NOISE, [1], 24_000, r"shape \(\)"),
        ([NOISE] * 3, [-9, -4, 2], 24_000, "the sign is wrong"),
        ([NOISE] * 3, [0.009, 0.004, 0], 24_000, "metres"),
        ([np.arange(9_000) / 24_000], [1], 24_000, "times and not signal"),
        ([["a"]], [1], 24_000, "real numbers"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(signals, depths_mm, rate_hz, cause):
    with pytest.raises(StnliveError, match=cause):
        analyze(signals, depths_mm, rate_hz)


def test_an_unknown_method_is_refused_with_the_known_ones():
    with pytest.raises(StnliveError, match="adaptive, paper, hmm"):
        analyze([NOISE], [1], 24_000, method="best")


def test_every_public_name_is_documented():
    assert [name for name in api.__all__ if name not in page("api.md")] == []


def test_a_source_or_a_display_loads_no_signal_code():
    loaded = python("import sys, stnlive.api; print(*sys.modules)").split()
    assert not {"numba", "scipy", "kymatio"} & set(loaded)


def with_lfp(signal_uv):
    return signal_uv + 150 * np.sin(2 * np.pi * 17 * np.arange(len(signal_uv)) / 24_000)


def test_arrays_as_matlab_gives_them_padded_unfiltered_and_in_any_order(caplog):
    rng, depths_mm = np.random.default_rng(0), np.arange(8, -4, -0.5)
    signals = [rng.normal(0, 18 if -1 <= mm <= 3 else 6, 30_000) for mm in depths_mm]
    order, cells = rng.permutation(len(signals)), np.empty((1, len(signals)), object)
    for place, k in enumerate(order):
        cells[0, place] = np.r_[with_lfp(signals[k]), np.zeros(5_000)][:, None]
    estimate = analyze(cells, depths_mm[order][None], np.array([[24_000.0]]))
    assert (estimate.stn_entry_mm, estimate.stn_exit_mm) == (3, -1.5)
    assert (estimate.sites[0].seconds, round(estimate.sites[0].rms_uv)) == (1.25, 6)
    assert "filtered out" in caplog.text
    assert "top down" in caplog.text


def test_signal_in_volts_keeps_its_result_and_is_doubted(caplog):
    assert analyze([NOISE * 1e-6], [1], 24_000).sites[0].quality == "good"
    assert "unit or scale is wrong" in caplog.text


def test_a_feed_filters_an_lfp_and_refuses_the_wrong_sign(service):
    with service.client() as client:
        with Feed(service.link) as feed, feed.trajectory("LT9", 24_000, ["Central"]):
            for depth_mm in (-9, -8):
                with feed.site(depth_mm):
                    for part in np.split(with_lfp(NOISE), 100):
                        feed.push(part[:, None])
            with pytest.raises(StnliveError, match="the sign is wrong"), feed.site(-7):
                pass
        state = wait_for(
            client, TrajectoryState, lambda s: s.trajectory == "LT9" and s.estimates[0].final
        )
    for site in state.estimates[0].sites:
        assert (site.seconds, site.rms_uv) == (1, pytest.approx(NOISE.std(), rel=0.05))
