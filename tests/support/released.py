"""Files that released versions wrote, and that every later version must open."""

from pathlib import Path

RELEASED = Path(__file__).parents[1] / "released"
FORMAT_1_JOURNAL = RELEASED / "format-1.stnj"
