"""Runs each JavaScript unit test, `*.test.js` under tests/, with Node's own test runner."""

import shutil
import subprocess
from pathlib import Path

import pytest

from stnlive.displays.web.assets import load_assets

ROOT = Path(__file__).parents[1]
FILES = sorted((ROOT / "tests").rglob("*.test.js"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_script(path, tmp_path):
    """The scripts are laid out as the server gives them, since it generates `vocabulary.js`."""
    if not (node := shutil.which("node")):
        pytest.skip("needs Node.js")
    files = {f"stnlive/displays/web/static/{name}": text for name, text in load_assets().items()}
    for own in (path, ROOT / "package.json"):
        files[own.relative_to(ROOT)] = own.read_text(encoding="utf-8")
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    command = [node, "--test", path.relative_to(ROOT)]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
