"""The file that a calibration is written as, and where it may go."""

import tomllib

import pytest

from stnlive.core.errors import StnliveError
from stnlive.protocol.detection import DetectorConfig, Priors
from stnlive.settings.weights import shipped_weights
from stnlive.study.calibration.file import calibration_text, check_output_path

CONFIG = DetectorConfig(priors=Priors(entry_mm=5.25), weights=shipped_weights())
TOKENS = [f"{number:010x}" for number in range(30)]
CALIBRATION = "[priors]\n[weights]\n[calibration]\n"


def test_the_file_has_every_figure_and_its_notes_as_comments():
    text = calibration_text(CONFIG, ["A long note. " * 20], TOKENS[::-1])
    assert tomllib.loads(text) == {
        "priors": CONFIG.priors.model_dump(),
        "weights": CONFIG.weights,
        "calibration": {"fitted_to": TOKENS},
    }
    assert text.startswith(f"# Calibration {CONFIG.calibration}, ")
    assert "\n# A long note." in text


@pytest.mark.parametrize(
    "earlier", [None, "", CALIBRATION], ids=["absent", "empty", "a calibration"]
)
def test_it_may_go_where_nothing_else_would_be_lost(tmp_path, earlier):
    path = tmp_path / "centre.toml"
    if earlier is not None:
        path.write_text(earlier, "utf-8-sig")
    check_output_path(path)
    assert [found.read_text("utf-8-sig") for found in tmp_path.iterdir()] == (
        [] if earlier is None else [earlier]
    )


@pytest.mark.parametrize(
    "earlier",
    ["track,stn_entry_mm", "[priors]\nentry_mm = 4", f"{CALIBRATION}[service]\nworkers = 2"],
    ids=["no TOML", "a theatre's priors", "a calibration among settings"],
)
def test_it_replaces_nothing_else(tmp_path, earlier):
    (path := tmp_path / "centre.toml").write_text(earlier, "utf-8")
    with pytest.raises(StnliveError, match="is not overwritten"):
        check_output_path(path)
