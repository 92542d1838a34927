"""Each file that stnlive keeps for itself is checked when it is read."""

import json
import re
import runpy
import sys
import zipfile

import pytest

from stnlive.core.errors import StnliveError
from stnlive.journal.case_index import LAST_NUMBER, CaseIndex
from stnlive.protocol.detection import DetectorConfig
from stnlive.settings.bridge import BridgeSettings
from stnlive.settings.file import load
from stnlive.sources.live.state import StateFile
from stnlive.study.calibration.file import calibration_text, check_output_path
from tests.support.desk import Desk, trajectory
from tests.support.released import RELEASED

HUGE = int("9" * 30)
CLOSED = {"case_id": "closed", "source_case_id": "closed", "number": 1}


def next_journal(folder):
    """The number and the target of the journal that the next case gets."""
    with Desk(folder) as desk:
        desk.send(trajectory())
        case = desk.cases.shown
        assert case.journal.path == desk.cases._folder.journals()[case.number]
        return case.number, case.setups()[0][1].target


@pytest.mark.parametrize(
    "damage",
    [
        {"last_number": HUGE},
        {"last_number": -5},
        {"last_number": True},
        {"next_target": "x" * 500},
        {"next_target": "Mr X's pallidum"},
        {"last_case_id": ""},
        {"closed": [CLOSED, CLOSED | {"last_seqs": {"source": HUGE}}]},
        {"closed": [CLOSED, CLOSED | {"number": HUGE}, 7]},
    ],
    ids=lambda damage: str(damage)[:30],
)
def test_a_damaged_index_is_begun_anew_with_its_closed_cases(damage, tmp_path, caplog):
    (tmp_path / "cases.json").write_text(json.dumps({"closed": [CLOSED]} | damage))
    assert next_journal(tmp_path) == (1, None)
    assert "cases.json: cannot be read, and is begun anew" in caplog.text
    assert [case.case_id for case in CaseIndex(tmp_path).contents.closed] == ["closed"]


@pytest.mark.parametrize("text", ["", "[]", "null", "[" * 5000, '{"closed": 1}'], ids=len)
def test_so_is_one_that_is_no_index_at_all(text, tmp_path, caplog):
    (tmp_path / "cases.json").write_text(text)
    assert CaseIndex(tmp_path).contents.closed == ()
    assert "begun anew" in caplog.text


@pytest.mark.parametrize("number", [HUGE, LAST_NUMBER, "٣"])
def test_a_stray_name_in_the_data_folder_does_not_spoil_the_numbers(number, tmp_path):
    (tmp_path / f"case-{number}.stnj").touch()
    assert next_journal(tmp_path) == (1, None)


def test_a_source_does_not_resume_from_a_number_out_of_range(tmp_path):
    path = tmp_path / "bridge.json"
    path.write_text(json.dumps({"case_id": "case", "descents": HUGE**3}))
    with pytest.raises(StnliveError, match=r"bridge\.json: damaged"):
        StateFile(BridgeSettings(state_file=path)).load()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[weights]\nactivity = " + "[" * 5000, "nested too deeply"),
        ("[targets.gpi." + ".".join("a" * 1200) + "]", "nested too deeply"),
        ("[weights]\nactivity = " + "9" * 5000, "too many digits"),
        ("[weights]\nactivity = " + "9" * 400, "[weights] activity"),
        ("[weights]\nactivity = true", "[weights] activity: true or false is not a number"),
        ("[priors]\nentry_mm = false", "[priors] entry_mm: true or false"),
        ("[case]\nmacro_offset_mm = true", "[case] macro_offset_mm: true or false"),
        ("[targets.gpi]\nlead_shift_mm = true", "[targets.gpi] lead_shift_mm: true or false"),
    ],
    ids=lambda text: text[:30],
)
def test_absurd_settings_are_refused_and_not_overwritten(text, cause, tmp_path):
    path = tmp_path / "centre.toml"
    path.write_text(text)
    with pytest.raises(StnliveError, match=rf"centre\.toml: .*{re.escape(cause)}"):
        load(path)
    with pytest.raises(StnliveError, match="not overwritten"):
        check_output_path(path)


@pytest.mark.parametrize("release", ["0.3", "this"])
def test_a_calibration_is_refused_if_cut_short_and_doubted_if_changed(release, tmp_path, caplog):
    text = calibration_text(DetectorConfig(weights={"activity": 2.5, "sites": -1.0}), [], ["a"])
    if release == "0.3":
        with zipfile.ZipFile(RELEASED / "files-0.3.zip") as archive:
            text = archive.read("centre.toml").decode()
    path = tmp_path / "centre.toml"
    path.write_text(text)
    assert load(path).detector.calibration in text
    assert caplog.text == ""
    for end in ("[priors]", "[weights]", "sites ="):
        path.write_text(text[: text.index(end)])
        with pytest.raises(StnliveError, match="is cut short"):
            load(path)
    path.write_text(re.sub("\nactivity = .*", "\nactivity = 3", text))
    assert load(path).detector.weights["activity"] == 3
    assert "no longer those of calibration" in caplog.text


def test_damaged_compiled_code_is_compiled_again(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setitem(sys.modules, "twice", sys)
    path = tmp_path / "twice.py"
    path.write_text("from stnlive.workers.jit import jit\n@jit()\ndef twice(x): return 2 * x\n")

    def compiled():
        function = runpy.run_path(str(path), run_name="twice")["twice"]
        assert function(2) == 4
        return not function.stats.cache_hits

    assert compiled()
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert (compiled(), compiled()) == (True, False)
    assert caplog.text.count("holds damaged code") == 1
