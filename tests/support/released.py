"""Files that released versions wrote, and that every later version must open."""

from pathlib import Path

TESTS = Path(__file__).parents[1]
FORMAT_1_JOURNAL = TESTS / "recordings/journal/format-1.stnj"
