"""The page's scripts, as Node finds them in the checkout, and their unit tests, `*.test.js`."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from stnlive.displays.web.assets import FOLDERS, load_assets
from stnlive.displays.web.vocabulary import CHECKOUT_COPY, vocabulary_script

ROOT = Path(__file__).parents[1]
STATIC = ROOT / "stnlive" / "displays" / "web" / "static"
SCRIPTS = sorted((ROOT / "stnlive").rglob("*.js"))
UNIT_TESTS = sorted((ROOT / "tests").rglob("*.test.js"))


def run_node(*arguments):
    if not (node := shutil.which("node")):
        pytest.skip("needs Node.js")
    command = [node, *arguments]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def imports_of(script):
    """The scripts that one imports, itself or through others."""
    found, waiting = {script}, [script]
    while waiting:
        importer = waiting.pop()
        paths = re.findall(r'from "(.+)";', importer.read_text(encoding="utf-8"))
        new = {(importer.parent / path).resolve() for path in paths} - found
        found |= new
        waiting += new
    return found


@pytest.mark.parametrize("path", UNIT_TESTS, ids=lambda path: path.name)
def test_script(path):
    run_node("--test", path.relative_to(ROOT))


def test_node_imports_every_script_from_the_checkout_with_no_page():
    program = "for (const url of process.argv.slice(1)) await import(url), console.log(url);"
    urls = [script.as_uri() for script in SCRIPTS]
    assert len(urls) > 50
    assert run_node("--input-type=module", "--eval", program, *urls).split() == urls


def test_the_checkouts_vocabulary_is_what_python_generates():
    advice = "run: python -m stnlive.displays.web.vocabulary"
    assert CHECKOUT_COPY.read_text(encoding="utf-8") == vocabulary_script(), advice


def test_each_script_lies_with_the_page_that_uses_it():
    pages = [folder for folder in FOLDERS if folder != "shared"]
    used = {page: imports_of((STATIC / page / f"{page}.js").resolve()) for page in pages}
    # The theatre's scripts are a part of the live page, in a folder of their own.
    of_theatre = used.pop("theatre")
    pages.remove("theatre")
    used["live"] |= of_theatre
    for script in SCRIPTS:
        if script.parent.name == "theatre":
            assert script.resolve() in of_theatre, f"no page uses {script.name}"
            continue
        users = [page for page in pages if script.resolve() in used[page]]
        assert users, f"no page uses {script.name}"
        assert script.parent == STATIC / (users[0] if len(users) == 1 else "shared")


def test_no_two_files_are_served_under_one_name():
    names = [path.name for path in STATIC.glob("*/[!.]*") if path.suffix != ".ts"]
    assert sorted(names) == sorted(load_assets())
