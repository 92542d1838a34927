"""A theatre's own lists of regions."""

import pytest

from stnlive.core.errors import StnliveError
from stnlive.settings.file import load
from stnlive.settings.targets import LeadRule, find_target, lead_rule


def loaded(tmp_path, text):
    (path := tmp_path / "theatre.toml").write_text(text)
    return load(path)


def test_own_tables_add_to_those_that_ship_or_change_them(tmp_path):
    settings = loaded(
        tmp_path,
        """
        [lead]
        shift_mm = 1
        [targets.PPN]
        Regions = ["Above", "PPN"]
        lead-region = "PPN"
        [targets.gpi]
        lead_shift_mm = 0.5
        """,
    )
    assert settings.targets["ppn"].regions == ("Above", "PPN")
    assert find_target("thalamus", settings.targets).title == "VIM"

    def rule(*arguments):
        return lead_rule(arguments[0], settings.lead, settings.targets, *arguments[1:])

    assert rule("gpi") == LeadRule("region-base", 0.5, "GPi")
    assert rule("ppn", "dorsal-border") == LeadRule("region-top", 0, "PPN")
    assert rule("stn", "region-centre") == LeadRule("dlor-centre", 1)
    assert rule("cm") == LeadRule("region-base")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[targets.ppn]\nregion = ['A']", r"\[targets.ppn\] has no key 'region'.*'regions'"),
        ("[targets.ppn]\nregions = ['A', 'a']", "listed twice"),
        ("[targets.gpi]\nregions = ['A']", "'GPi' is not among the regions"),
        ("[targets.gpi]\nlead_rule = 'deep'", "region-base"),
        ("[targets.stn]\nregions = ['A']", "the STN has borders"),
        ("[targets]\ngpi = 3", "should be a table"),
        ("[case]\ntarget = 'gpi'", r"under \[service\]"),
    ],
)
def test_a_fault_is_named(tmp_path, text, cause):
    with pytest.raises(StnliveError, match=cause):
        loaded(tmp_path, text)
