import json
import re
from pathlib import Path

import pytest

from stnlive.cli.main import main
from stnlive.core.errors import StnliveError
from stnlive.protocol.link import Link
from stnlive.settings.file import load
from stnlive.settings.targets import Target
from stnlive.settings.theatre import Settings
from tests.support import documents

EXAMPLE, OWN_LEAD, *_ = documents.examples("settings.md", "toml")
WITH_KEYS, _ = documents.examples("service.md", "toml")


@pytest.fixture
def written(tmp_path):
    def write(text, encoding="utf-8"):
        (path := tmp_path / "theatre.toml").write_bytes(text.encode(encoding))
        return path

    return write


def test_the_page_lists_every_key_with_its_default():
    documented = {
        heading.strip("[]"): {
            row[0].strip("`"): json.loads(row[1].strip("`") or "null") for row in rows
        }
        for heading, rows in documents.tables("settings.md").items()
    }
    (shared,) = re.findall(r"same\sdefaults:(.*?)\.", documents.page("settings.md"), re.DOTALL)
    documented["lsl"] |= {key: documented["bridge"][key] for key in re.findall(r"`(\w+)`", shared)}
    defaults = Settings().model_dump(mode="json")
    defaults["targets"] = Target(title="-", regions=["-"]).model_dump(mode="json")
    defaults["targets"] |= {"title": None, "regions": None}
    for refused in ("target", "depth_shift_mm", "plan"):
        del defaults["case"][refused]
    del defaults["weights"]  # method.md lists them.
    assert documented == defaults


@pytest.mark.parametrize("page", ["settings.md", "service.md"])
def test_the_examples_are_valid(written, page):
    examples = documents.examples(page, "toml")
    assert all(load(written(example)) != Settings() for example in examples)
    assert examples


def test_paths_count_from_the_file(written, tmp_path):
    assert load(written(EXAMPLE)).data_dir == tmp_path / "journals"
    settings = load(written(WITH_KEYS))
    assert settings.keys.sources == (tmp_path / "bridge.key",)
    assert settings.link == Link("192.168.10.2", 7460, tmp_path / "service.key_secret")


def test_flags_override_the_file_and_absent_flags_do_not(written):
    flags = {"service": {"workers": 3, "data_dir": Path("here"), "address": None}}
    service = load(written(EXAMPLE), flags).service
    assert (service.workers, service.data_dir) == (3, Path("here"))
    assert load(written(WITH_KEYS), flags).service.address == "192.168.10.2:7460"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_from_other_systems(written, encoding, line_end):
    text = EXAMPLE.replace("Lateral", "Latéral")
    assert load(written(text)) == load(written(text.replace("\n", line_end), encoding))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[service]\nwokers = 2", "[service] has no key 'wokers'. Did you mean 'workers'?"),
        ("[service]\nport = 1", "Did you mean 'port' under [display]?"),
        ("[brigde]\nmac = 'x'", "Did you mean [bridge]?"),
        ("workers = 2", "Did you mean 'workers' under [service]?"),
        ("[service]\nworkers = 0", "[service] workers: "),
        ("[service]\nworkers = true", "[service] workers: "),
        ("[service]\nmethod = 'best'", "not one of adaptive, paper, hmm"),
        ("[service]\naddress = 'tcp://host:1'", "is not HOST or HOST:PORT"),
        ("[service]\naddress = 'host:65535'", "the port must lie between"),
        ("[bridge]\nrate_hz = 44,000", "decimals with a point"),
        ("[bridge]\ntarget_mm = nan", "[bridge] target_mm: "),
        ("[keys]\nown = 'a'\nsources = 'b'", "should be a list"),
        ("[keys]\nsources = ['b']", "without `own`"),
        ("service = 1", "should be a table"),
    ],
)
def test_a_mistake_is_named_with_its_file(written, text, said):
    with pytest.raises(StnliveError, match=f"theatre.toml: .*{re.escape(said)}"):
        load(written(text))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("[Service]\nData-Dir = 'é'", "[service]\ndata_dir = 'é'"),
        ("[service]\nmethod = Paper # ours", "[service]\nmethod = 'paper'"),
        ("```toml\n[service]\nmethod =\xa0“paper”\n```", "[service]\nmethod = 'paper'"),
        ('[service]\ndata_dir = "C:\\Users"', "[service]\ndata_dir = 'C:\\Users'"),
        ('[service]\ndata_dir = "C:\\temp"', "[service]\ndata_dir = 'C:\\temp'"),
        ('[service]\ndata_dir = "C:\\\\temp"', "[service]\ndata_dir = 'C:\\temp'"),
        ("[service]\nworkers = '2'", "[service]\nworkers = 2"),
        (
            "[bridge]\ntarget_mm = 25,5\nmotor_stamps = False",
            "[bridge]\ntarget_mm = 25.5\nmotor_stamps = false",
        ),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_slip_that_leaves_no_doubt_is_read_as_meant(written, typed, meant, encoding):
    assert load(written(typed, encoding)) == load(written(meant)) != Settings()


def test_a_bad_flag_is_not_blamed_on_the_file(written, capsys):
    assert main(["serve", "--settings", str(written(EXAMPLE)), "--workers", "0"]) == 1
    assert "error: [service] workers: " in capsys.readouterr().err


def test_the_variable_names_the_file(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("STNLIVE_SETTINGS", str(tmp_path / "missing.toml"))
    assert main(["health"]) == 1
    assert "missing.toml: cannot read the settings" in capsys.readouterr().err


def test_the_manuals_own_lead_joins_the_catalogue(tmp_path):
    (path := tmp_path / "theatre.toml").write_text(OWN_LEAD)
    assert load(path).lead.catalogue[-1].levels == (("0",), ("1a", "1b", "1c"), ("2",))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (OWN_LEAD.replace("tip_mm", "tip"), "own: there is no key 'tip'"),
        (OWN_LEAD.replace("gap_mm = 0.5", ""), "own: gap_mm: Field required"),
        (OWN_LEAD.replace('"0"', "0"), "names in quotes"),
        (OWN_LEAD.replace("study-lead", "Medtronic-3389"), "already"),
        ('[lead]\nmodel = "3390"', "not a known lead"),
        ('[case]\nben_gun = "×"\nholes = { a = "Lateral" }', "one Ben-gun"),
    ],
)
def test_a_wrong_lead_or_case_names_its_cause(tmp_path, text, cause):
    (path := tmp_path / "theatre.toml").write_text(text, encoding="utf-8")
    with pytest.raises(StnliveError, match=cause):
        load(path)
