"""What a bug report keeps of a log."""

import logging
import sys

import pytest

from stnlive.theatre.logs import line_of


def logged(wording, *values, name="stnlive.test", error=None):
    return line_of(logging.LogRecord(name, logging.INFO, "", 0, wording, values, error))


@pytest.mark.parametrize(
    ("wording", "values", "line"),
    [
        ("site at %.3f mm", (2.5,), "site at 2.500 mm"),
        ("%s %s", ("worker-1", "ended with code -9"), "worker-1 ended with code -9"),
        ("%s", ("the link to the device is down",), "the link to the device is down"),
        ("%s ended", ("Mark",), "[…] ended"),
        ("%s", ("no signal from Ann Field",), "no signal from […]"),
        ("journal %s", (r"C:\Users\Ann Field\case-0001.stnj",), "journal […]"),
        ("%s", ("/home/ann/x.toml: cannot be written: 1958",), "[…]: cannot be written: […]"),
    ],
)
def test_only_numbers_and_our_own_words_are_kept(wording, values, line):
    assert logged(wording, *values) == line


def test_a_librarys_line_and_a_traceback_have_no_text_and_no_path():
    try:
        raise ValueError("Ann Field")
    except ValueError:
        line = logged("GET /?token=Ann", name="aiohttp.server", error=sys.exc_info())
    head, place, error = line.splitlines()
    assert (head, error) == ("[…] from aiohttp.server", "  ValueError: […]")
    assert place.startswith("  test_logs.py:")
