"""These tests check the hosted workflow, and the rule that CI fails on a skip not on its list."""

import importlib
import os
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import benchmarks
from tests.support import skips
from tests.support.windows import WINDOWS

ROOT = Path(__file__).parents[1]
WAYS_TO_SKIP = {
    "in the test": "def test(): pytest.skip(REASON)",
    "by a mark": "@pytest.mark.skipif(True, reason=REASON)\ndef test(): pass",
    "in a fixture": "@pytest.fixture\ndef tool(): pytest.skip(REASON)\ndef test(tool): pass",
    "the whole file": "pytest.importorskip('absent', reason=REASON)",
    "an expected failure": "def test(): pytest.xfail(REASON)",
}


def run_tests(folder, ways, reason, *flags, recordings=""):
    """Return the exit code and the output of pytest on a test file for each way to skip."""
    for number, way in enumerate(ways):
        code = f"import pytest\nREASON = {reason!r}\n{WAYS_TO_SKIP[way]}"
        (folder / f"test_{number}.py").write_text(code)
    (folder / "test_passing.py").write_text("def test(): pass")
    environment = os.environ | {
        "PYTHONPATH": str(ROOT),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "STNLIVE_TEST_DATA": recordings,
    }
    command = [sys.executable, "-m", "pytest", "-p", skips.__name__, *flags]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    return done.returncode, done.stdout


@pytest.mark.parametrize("way", WAYS_TO_SKIP)
def test_a_skip_that_is_not_listed_fails_the_run(tmp_path, way):
    code, output = run_tests(tmp_path, [way], "no time", "--strict-skips")
    assert code != 0
    assert "not listed in tests/support/skips.py: no time" in output


def test_any_skip_passes_without_the_flag(tmp_path):
    code, output = run_tests(tmp_path, WAYS_TO_SKIP, "no time")
    assert code == 0
    assert "1 passed, 4 skipped, 1 xfailed" in output


@pytest.mark.parametrize(("recordings", "passes"), [("", True), ("a folder", False)])
def test_real_recordings_may_be_skipped_only_where_there_are_none(tmp_path, recordings, passes):
    ways = ["in the test", "by a mark", "in a fixture", "the whole file"]
    code, output = run_tests(
        tmp_path, ways, skips.NO_RECORDINGS, "--strict-skips", recordings=recordings
    )
    assert (code == 0, "1 passed, 4 skipped" in output) == (passes, passes)


def test_what_windows_forbids_is_an_excuse_only_there():
    assert (skips.NO_FILE_SIZE_LIMIT in skips.allowed_reasons()) == WINDOWS


@pytest.mark.slow
def test_the_hosted_workflow_follows_its_schema():
    schema = ["--builtin-schema", "vendor.github-workflows"]
    command = [sys.executable, "-m", "check_jsonschema", *schema, ".github/workflows/ci.yml"]
    subprocess.run(command, cwd=ROOT, check=True)


@pytest.mark.skipif(WINDOWS, reason=skips.NO_BENCHMARKS)
def test_every_benchmark_can_be_imported():
    names = [found.name for found in pkgutil.walk_packages(benchmarks.__path__, "benchmarks.")]
    assert len([importlib.import_module(name) for name in names]) > 20
