"""With `--strict-skips`, this plugin fails a test that skips for a reason not listed here."""

import os

import pytest

from tests.support.windows import WINDOWS, WINE

NO_RECORDINGS = "needs real recordings: set STNLIVE_TEST_DATA to their folder"
NOT_ROOT = "needs network namespaces, which only root can make"

NO_FILE_SIZE_LIMIT = "Windows has no limit on file size, and no /dev/full, to act as a full disk"
NO_MOVING_OPEN_FILES = "Windows lets nobody move or delete an open file"
NO_SIGTERM = "Windows has no SIGTERM that a process can catch"
NO_PSEUDO_TERMINAL = "Windows has no pseudo-terminal"
NO_NAMESPACES = "Windows has no network namespaces"
NO_MODES = "Windows has no file modes, and lets only some accounts make links"
NO_ODD_NAMES = "needs links, or odd names of folders"
NO_BENCHMARKS = "the benchmarks need Linux"
ON_WINDOWS = {
    NO_MODES,
    NO_ODD_NAMES,
    NO_BENCHMARKS,
    NO_FILE_SIZE_LIMIT,
    NO_MOVING_OPEN_FILES,
    NO_SIGTERM,
    NO_PSEUDO_TERMINAL,
    NO_NAMESPACES,
    "hadolint is not installed",
}

NO_SOCKET_LIST = "wine does not say which sockets a process has"
NO_COMPILER = "wine has no C compiler"
NO_DENO = "the BIDS validator's runtime crashes under wine"
UNDER_WINE = {
    NO_SOCKET_LIST,
    NO_COMPILER,
    NO_DENO,
    "needs Chromium on PATH",
    "needs Node.js",
    "needs the leador extra",
}


def allowed_reasons():
    """Return the reasons for which a test may skip on this machine."""
    reasons = set()
    if not os.environ.get("STNLIVE_TEST_DATA"):
        reasons.add(NO_RECORDINGS)
    if WINDOWS:
        reasons |= ON_WINDOWS
    elif os.geteuid() != 0:
        reasons.add(NOT_ROOT)
    if WINE:
        reasons |= UNDER_WINE
    return reasons


def pytest_addoption(parser):
    parser.addoption(
        "--strict-skips",
        action="store_true",
        help="fail a test that skips for a reason that tests/support/skips.py does not list",
    )


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return _judged((yield), item.config)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report(collector):
    return _judged((yield), collector.config)


def _judged(report, config):
    if not (report.skipped and config.getoption("strict_skips")):
        return report
    # Pytest counts an expected failure as a skip, and it proves no more than one.
    if hasattr(report, "wasxfail"):
        reason = report.wasxfail
        del report.wasxfail
    else:
        reason = report.longrepr[2].removeprefix("Skipped: ")
    if reason not in allowed_reasons():
        report.outcome = "failed"
        report.longrepr = f"This skip is not listed in tests/support/skips.py: {reason}"
    return report
