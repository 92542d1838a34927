"""docs/operating-room.md stays true to the code."""

import re
from pathlib import Path

from stnlive.protocol import keys
from stnlive.streamer import settings_file
from stnlive.streamer.bridge.sdk import ALLOWED
from stnlive.streamer.bridge.settings import BridgeSettings

MANUAL = (Path(__file__).parents[3] / "docs" / "operating-room.md").read_text(encoding="utf-8")


def table_rows(heading):
    section = MANUAL.split(f"## {heading}\n")[1].split("\n## ")[0]
    rows = [line.split("|")[1:-1] for line in section.splitlines() if line.startswith("| ")]
    return [[cell.strip() for cell in row] for row in rows[1:]]


def test_its_settings_file_loads_and_names_the_keys_that_stnlive_makes(tmp_path):
    path = tmp_path / "theatre.toml"
    path.write_text(re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1], encoding="utf-8")
    settings = settings_file.load(path)
    assert settings.bridge.names == {1: "Central", 2: "Lateral"}
    assert settings.keys.own == keys.create_pair(tmp_path / "bridge")[1]
    assert settings.keys.service == keys.create_pair(tmp_path / "service")[0]


def test_its_defaults_are_the_real_ones():
    stated = {name.strip("`"): default for name, default, _ in table_rows("How sites are cut")}
    assert "settle_s" in stated
    assert BridgeSettings(**stated) == BridgeSettings()


def test_it_lists_exactly_the_bound_calls():
    listed = " ".join(calls for _, calls in table_rows("Read calls only"))
    assert set(re.findall(r"\w+", listed)) == set(ALLOWED)
