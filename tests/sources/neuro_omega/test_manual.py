"""docs/operating-room.md stays true to the code."""

import re

from stnlive.protocol import keys
from stnlive.settings import file
from stnlive.settings.bridge import BridgeSettings
from stnlive.sources.neuro_omega.sdk import ALLOWED
from tests.support import documents

TABLES = documents.tables("operating-room.md")


def test_its_settings_file_loads_and_names_the_keys_that_stnlive_makes(tmp_path):
    (keys_table,) = [
        example
        for example in documents.examples("service.md", "toml")
        if "bridge.key_secret" in example
    ]
    (bridge_table,) = documents.examples("operating-room.md", "toml")
    path = tmp_path / "theatre.toml"
    path.write_text(keys_table + bridge_table, encoding="utf-8")
    settings = file.load(path)
    assert settings.bridge.names == {1: "Central", 2: "Lateral"}
    assert settings.keys.own == keys.create_pair(tmp_path / "bridge")[1]
    assert settings.keys.service == keys.create_pair(tmp_path / "service")[0]


def test_its_rules_name_real_settings():
    named = set(re.findall(r"`([a-z]+_[a-z_]+)[` ]", documents.page("operating-room.md")))
    assert "settle_s" in named <= set(BridgeSettings.model_fields)


def test_it_lists_exactly_the_bound_calls():
    listed = " ".join(calls for _, calls in TABLES["Read calls only"])
    assert set(re.findall(r"\w+", listed)) == set(ALLOWED)
