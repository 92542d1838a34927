"""The files under docker/, checked with no Docker engine."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from stnlive.settings.file import load
from stnlive.settings.theatre import Settings
from tests.support.marks import needs_sigterm
from tests.support.released import FORMAT_1_JOURNAL
from tests.support.service import Command, free_link

ROOT = Path(__file__).parents[1]
DOCKER = ROOT / "docker"
DOCKERFILE = (DOCKER / "Dockerfile").read_text().replace("\\\n", "")
SERVICES = YAML(typ="safe").load(DOCKER / "compose.yaml")["services"]


def instruction(name):
    """The arguments of its last use."""
    return re.findall(rf"^{name} +(.*)", DOCKERFILE, re.MULTILINE)[-1]


def test_the_dockerfile_passes_its_linter():
    if not (linter := shutil.which("hadolint", path=Path(sys.executable).parent)):
        pytest.skip("hadolint is not installed")
    subprocess.run([linter, "Dockerfile"], cwd=DOCKER, check=True)


def test_the_compose_file_follows_its_schema():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    command = [sys.executable, "-m", "check_jsonschema", *schema, "compose.yaml"]
    subprocess.run(command, cwd=DOCKER, check=True)


def test_the_image_is_not_root_and_the_files_agree():
    assert int(instruction("USER")) > 0
    copied = re.findall(r"^COPY ([^-].*) \S+$", DOCKERFILE, re.MULTILINE)
    let_in = re.findall(r"^!(.*)", (DOCKER / "Dockerfile.dockerignore").read_text(), re.MULTILINE)
    assert " ".join(copied).split() == let_in
    assert all((ROOT / name).exists() for name in let_in)
    service = SERVICES["service"]
    assert f"journal:{instruction('VOLUME')}" in service["volumes"]
    assert json.loads(instruction("CMD")) == service["command"]
    check = json.loads(instruction("HEALTHCHECK").partition("CMD")[2])
    assert ["CMD", *check] == service["healthcheck"]["test"]
    assert load(DOCKER / "theatre.toml").model_dump() == Settings().model_dump()


@pytest.mark.slow
@needs_sigterm
def test_the_commands_work_as_plain_processes(tmp_path):
    """Paths inside the containers are moved under a temporary folder, and ports to free ones."""
    variables = dict(pair.split("=") for pair in instruction("ENV").split())
    variables |= SERVICES["service"]["environment"]
    settings = Path(f"{tmp_path}{variables['STNLIVE_SETTINGS']}")
    # Another cache folder would only mean compiling again.
    del variables["PATH"], variables["NUMBA_CACHE_DIR"]
    environment = os.environ | {name: f"{tmp_path}{path}" for name, path in variables.items()}
    settings.parent.mkdir(parents=True)
    text = (DOCKER / "theatre.toml").read_text()
    settings.write_text(text.replace("7460", str(free_link().port)).replace("8765", "0"))
    shutil.copy(FORMAT_1_JOURNAL, tmp_path / "recording")

    def start(words):
        words = [re.sub(r"\$\{\w+:-(.*)\}", r"\1", word) for word in words]
        words = [f"{tmp_path}{word}" if word.startswith("/") else word for word in words]
        return Command(words, tmp_path / words[0], env=environment)

    assert json.loads(instruction("ENTRYPOINT")) == ["stnlive"]
    serve = start(SERVICES["service"]["command"])
    try:
        serve.wait_for_log("ready")
        assert start(SERVICES["service"]["healthcheck"]["test"][2:]).wait() == 0
        assert start(SERVICES["replay"]["command"]).wait() == 0
        serve.process.terminate()
        assert serve.wait() == 0
    finally:
        serve.kill()
    assert list(Path(f"{tmp_path}{instruction('VOLUME')}").glob("*.stnj"))
