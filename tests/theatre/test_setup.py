"""The page's setup, and what it leaves of a settings file."""

import pytest
from pydantic import ValidationError

from stnlive.core.errors import StnliveError
from stnlive.settings.editing import file_to_edit
from stnlive.settings.file import load
from stnlive.theatre.setup import SetupForm, form_of, save

FORM = {
    "source": "neuro-omega",
    "mac": "02:00:00:A1:B2:C3",
    "electrodes": [{"channel": 1, "hole": "central"}, {"channel": 3, "hole": "lateral"}],
    "ben_gun": "+",
    "target_mm": 20.0,
    "macro_offset_mm": 3.0,
    "lead": "3389",
}
OWN = """\
# Théâtre 4. Ask the engineers before you change this.
[Bridge]
library = 'D:\\SDK\\NeuroOmega_x64.dll'  # the newer one
Target-MM = 25.0  # measured in May
jitter_mm = 0.03

[Bridge.names]
1 = "Red"  # the red cable

[priors]
entry_mm = 4.0
"""


def saved(path, **fields):
    save(SetupForm(**FORM | fields), [path], path)
    return load(path)


def test_a_first_start_writes_a_file_that_fills_the_form_in_again(tmp_path):
    assert form_of(load()).target_mm is None
    settings = saved(tmp_path / "new" / "settings.toml")
    assert settings.bridge.names == {1: "Central", 3: "Lateral"}
    assert (settings.bridge.electrodes, settings.bridge.target_mm) == ((1, 3), 20)
    assert (settings.case.macro_offset_mm, settings.live_source) == (3, "neuro-omega")
    lead = settings.lead.default().name
    assert "3389" in lead
    assert form_of(settings).model_dump() == SetupForm(**FORM | {"lead": lead}).model_dump()


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_all_that_a_user_wrote_stays(tmp_path, encoding, line_end):
    path = tmp_path / "settings.toml"
    path.write_text(OWN, encoding=encoding, newline=line_end)
    settings = saved(path)
    lines = path.read_bytes().decode(encoding).split(line_end)
    kept = [line for line in lines if line and line in OWN.replace("25.0", "20.0").split("\n")]
    assert kept == [line for line in OWN.replace("25.0", "20.0").split("\n") if line]
    assert settings.bridge.names == {1: "Red", 3: "Lateral"}
    assert (settings.case.holes, settings.bridge.target_mm) == ({"Red": "central"}, 20)


@pytest.mark.parametrize(
    "text",
    [
        "bridge.jitter_mm = 0.03\nbridge.target_mm = 25",
        "bridge = { jitter_mm = 0.03, target_mm = 25 }",
        "[bridge]\njitter_mm = 0,03\nmac = “02:00:00:00:00:01”",
        "[bridge.names]\n1 = 'Lateral'\n[lead]\n[bridge]\njitter_mm = 0.03",
    ],
)
def test_other_ways_to_write_a_table_are_edited_too(tmp_path, text):
    path = tmp_path / "settings.toml"
    path.write_text(text, encoding="utf-8")
    bridge = saved(path).bridge
    assert (bridge.jitter_mm, bridge.target_mm, bridge.names[1]) == (0.03, 20, "Central")


def test_swapped_holes_swap_the_names_and_no_old_hole_overrules_them(tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text(
        "[bridge]\nnames = {1 = 'Lateral', 3 = 'Central'}\n[case]\nholes = {Central = 'medial'}"
    )
    settings = saved(path)
    assert (settings.bridge.names, settings.case.holes) == ({1: "Central", 3: "Lateral"}, {})


def test_an_lsl_rig_takes_labels_and_leaves_the_bridges_table(tmp_path):
    path = tmp_path / "settings.toml"
    saved(path)
    electrodes = [{"channel": "chan2", "hole": "anteromedial"}]
    lsl = {"stream": "Amp", "depth_stream": "typed", "electrodes": electrodes}
    settings = saved(path, source="lsl", ben_gun="x", target_mm=None, **lsl)
    assert (settings.live_source, settings.lsl.electrodes) == ("lsl", ("chan2",))
    assert settings.case.holes == {"chan2": "anteromedial"}
    assert (settings.lsl.has_reading, settings.bridge.target_mm) == (False, 20)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"mac": "02:00"}, "six pairs"),
        ({"target_mm": None}, "reading at target"),
        ({"target_mm": 250}, "target_mm"),
        ({"electrodes": []}, "at least one electrode"),
        ({"electrodes": [{"channel": n, "hole": "central"} for n in (1, 2)]}, "one hole"),
        ({"lead": "no such"}, "not a known lead"),
        ({"source": "lsl", "depth_stream": "drive"}, "sign"),
    ],
)
def test_a_form_that_is_refused_names_the_cause_and_writes_nothing(tmp_path, fields, cause):
    path = tmp_path / "settings.toml"
    path.write_text(OWN, encoding="utf-8")
    with pytest.raises(StnliveError, match=cause):
        saved(path, **fields)
    assert path.read_text(encoding="utf-8") == OWN


@pytest.mark.parametrize("fields", [{"library": "own.dll"}, {"mac": "x'\nlibrary = 'own.dll"}])
def test_the_form_cannot_name_a_library(fields):
    with pytest.raises(ValidationError):
        SetupForm(**FORM | fields)


def test_a_calibration_is_never_the_file_that_is_written(tmp_path):
    own, calibration = tmp_path / "own.toml", tmp_path / "centre.toml"
    calibration.write_text("# Calibration 0a1b2c, by stnlive 0.4.0\n")
    assert file_to_edit([own, calibration]) == own
    assert file_to_edit([calibration]) is None
