"""A review's server, on the wire."""

import json
import os
import re
import shutil
from types import SimpleNamespace
from unittest import mock

import pytest

from stnlive.cli.main import main
from stnlive.displays.review import rater
from tests.support.released import RELEASED
from tests.support.review import reviewing, reviewing_here, rows_of
from tests.support.service import is_gone, wait_until
from tests.support.skips import NO_MODES

NO_STN = [{"kind": "stn_entry", "answer": "no STN"}]
FINDINGS = (
    r'stn_entry_mm|exit_mm|interval"|"region"|status|"changes"|stretch|"psi"|"phi"|suggestion'
    r"|caveat|annotation|wording|vmnr|\"dlor\"|confidence|probability|reversal"
)


def entry(review, case, row=20):
    site = review.track(case)["shown"]["estimate"]["sites"][row]
    return [{"kind": "stn_entry", "depth_mm": site["depth_mm"], "answer": ""}]


@pytest.fixture(scope="module")
def reviews(three_cases, tmp_path_factory):
    """What three reviews of one archive sent, and the marks that they left on cases 1 and 2."""
    tmp_path = tmp_path_factory.mktemp("reviews")
    archive = shutil.copytree(three_cases, tmp_path / "archive")
    shutil.copy(RELEASED / "annotated.stnj", archive)
    doubting = tmp_path / "doubting.toml"
    doubting.write_text("[weights]\nany_stn = -900")

    def wire(review):
        routes = ("track", "traces", "trace", "signal", "marks")
        answers = [review.get(route, case) for case in (0, 3) for route in routes]
        assert {status for status, _ in answers} == {200}
        assert "stn_entry_mm" not in json.dumps(review.archive())
        return [body for _, body in answers]

    with reviewing_here(archive) as review:
        sighted = wire(review)
        seen = entry(review, 1)
        assert review.mark(1, seen)[0] == 200
    with reviewing_here(archive, "--blind") as review:
        blind = wire(review)
    with reviewing_here(archive, "--blind", "--settings", doubting) as review:
        blind_and_doubting = wire(review)
        review.mark(1, [], before=seen)
        review.mark(1, NO_STN)
        review.mark(2, [NO_STN[0] | {"blind": False}])
    return SimpleNamespace(
        sighted=sighted,
        blind=blind,
        blind_and_doubting=blind_and_doubting,
        marks=rows_of(archive / "marks.csv"),
    )


@pytest.mark.slow
def test_a_blind_rater_gets_the_same_bytes_whatever_we_find(reviews):
    assert reviews.blind == reviews.blind_and_doubting
    assert not re.search(FINDINGS.encode(), reviews.blind[0] + reviews.blind[5])
    assert json.loads(reviews.sighted[0])["shown"]["estimate"]["stn_entry_mm"] is not None
    assert re.search(FINDINGS.encode(), reviews.sighted[0])


@pytest.mark.slow
def test_who_has_marked_a_track_in_sight_of_our_borders_is_never_blind_on_it(reviews):
    assert [row["blind"] for row in reviews.marks] == ["no", "yes"]


def test_the_guards_of_the_live_page_hold_and_no_request_names_a_file(archive, tmp_path):
    outside = shutil.move(archive / "002-plain", tmp_path / "another patient")
    if os.name == "posix":
        (archive / "link").symlink_to(outside)
    with reviewing_here(archive) as review:
        assert [case["name"] for case in review.archive()["cases"]] == ["000-plain", "001-plain"]
        assert review.request("cases", Host="example.org")[0] == 403
        assert review.request("cases", Origin="http://example.org")[0] == 403
        assert review.mark(0, NO_STN, Origin="http://example.org")[0] == 403
        assert review.mark(0, NO_STN, **{"Content-Type": "text/plain"})[0] == 403
        for path in ("..%2Fmarks.csv", "000-plain/manifest.csv", "live.js", "feed", "report"):
            assert review.request(path)[0] == 404
        for case in ("../another patient", -1, 2, "9" * 30, ""):
            assert review.get("track", case)[0] == 409
        assert review.get("track", 0, case_id="other-0")[0] == 409
        assert review.get("signal", 0, index=999)[0] == 409
        assert review.get("signal", 0, index="x")[0] == 400
        for marks in (
            [{"kind": "stn_entry", "depth_mm": 33.3}],
            [{"kind": "=cmd()", "answer": "no STN"}],
            [{"kind": "stn_exit", "answer": "no STN"}],
            [{"kind": "region", "answer": "cannot tell"}],
            NO_STN * 2,
        ):
            assert review.mark(0, marks)[0] == 409
    assert not (archive / "marks.csv").exists()


@pytest.mark.slow
def test_a_viewers_token_reads_and_does_not_write(archive, tmp_path):
    settings = tmp_path / "theatre.toml"
    settings.write_text(f"[display]\ntoken = '{'v' * 16}'\nwrite_token = '{'w' * 16}'")
    with reviewing_here(archive, "--settings", settings) as review:
        assert review.request("cases")[0] == 401
        cookies = {letter: {"Cookie": f"stnlive-{review.port}={letter * 16}"} for letter in "vw"}
        review.archive = lambda: json.loads(review.request("cases", **cookies["v"])[1])
        assert review.mark(0, NO_STN, **cookies["v"])[0] == 403
        assert review.mark(0, NO_STN, **cookies["w"])[0] == 200


@pytest.mark.skipif(os.name != "posix", reason=NO_MODES)
@pytest.mark.slow
def test_a_read_only_archive_is_marked_and_scored_at_any_path(
    archive, tmp_path, monkeypatch, capsys, caplog
):
    caplog.set_level("INFO", "stnlive")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.setenv("HOME", str(tmp_path))
    before = sorted(archive.rglob("*"))
    archive.chmod(0o555)
    try:
        with reviewing_here(archive, "--rater", "Rater Ü") as review:
            assert review.mark(1, entry(review, 1))[0] == 200
        assert "marks-Rater Ü.csv" in caplog.text
        # As a new drive letter or mount point would.
        before = [path.relative_to(archive) for path in before]
        archive = archive.rename(tmp_path / "elsewhere")
        with reviewing_here(archive, "--rater", "Rater Ü") as review:
            assert review.track(1)["facts"]["marks"][0]["kind"] == "stn_entry"
        assert main(["evaluate", str(archive), "--json", "--method", "adaptive"]) == 0
    finally:
        archive.chmod(0o755)
    assert json.loads(capsys.readouterr().out)["tracks"] == 1
    assert [path.relative_to(archive) for path in sorted(archive.rglob("*"))] == before


@pytest.mark.slow
def test_the_next_case_is_ready_before_it_is_asked_for_and_ctrl_c_ends_all(archive, tmp_path):
    with reviewing(archive, tmp_path) as review:
        review.track(0)
        wait_until(lambda: all(case["tracks"] for case in review.archive()["cases"]))
        # The third is listed only once the second is analysed.
        shutil.rmtree(archive / "001-plain")
        assert len(review.track(1)["shown"]["estimate"]["sites"]) > 30
        assert review.mark(1, NO_STN)[0] == 200
        assert len(rows_of(archive / "marks.csv")) == 1
        family = review.command.family()
        review.command.interrupt()
        assert review.command.wait() == 0
        wait_until(lambda: all(map(is_gone, family)))


@pytest.mark.parametrize(
    ("name", "cause"), [("absent", "no such folder"), (".", "holds no case"), ("a.txt", "a file")]
)
def test_what_is_no_archive_is_refused(tmp_path, capsys, name, cause):
    (tmp_path / "a.txt").touch()
    assert main(["review", str(tmp_path / name)]) == 1
    assert cause in capsys.readouterr().err


def test_a_folder_that_takes_a_listed_cases_name_is_never_served_for_it(archive):
    with reviewing_here(archive) as review:
        mark = entry(review, 0)
        (archive / "000-plain").rename(archive / "moved")
        (archive / "001-plain").rename(archive / "000-plain")
        for route, case in (("signal", 0), ("track", 1)):
            status, body = review.get(route, case)
            assert (status, b"moved or changed" in body) == (409, True)
        assert review.mark(0, mark)[0] == 200
    with reviewing_here(archive) as review:
        assert {case["name"]: case["done"] for case in review.archive()["cases"]}["000-plain"] == 0
        assert json.loads(review.get("marks", 2)[1])[0]["depth_mm"] == mark[0]["depth_mm"]


def test_a_case_keeps_its_own_target_and_marks_show_whatever_the_flag(archive):
    def targets(review):
        return [review.track(case)["shown"]["estimate"]["target"] for case in (2, 1)]

    with reviewing_here(archive) as review:
        for case in (2, 1):
            assert review.mark(case, NO_STN)[0] == 200
        assert review.post("target", review.address(1) | {"target": "nowhere"})[0] == 409
        assert review.post("target", review.address(1) | {"target": "vim"}, Origin="")[0] == 403
        assert review.post("target", review.address(1) | {"target": "vim"})[0] == 200
        assert [case["done"] for case in review.archive()["cases"]] == [0, 0, 1]
    with reviewing_here(archive, "--target", "gpi") as review:
        assert targets(review) == ["stn", "vim"]


def test_the_list_of_cases_takes_one_look_at_the_archives_folder(archive):
    looking = mock.patch.object(rater, "table_begun_meanwhile", wraps=rater.table_begun_meanwhile)
    with reviewing_here(archive) as review, looking as looks:
        assert len(review.archive()["cases"]) == 3
    assert looks.call_count == 1
