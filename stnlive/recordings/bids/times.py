"""Times of acquisition, as BIDS writes them and as spreadsheets save them again."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

_DAY_S = 86_400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?", re.ASCII)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)", re.ASCII)
_TIME = re.compile(
    r"(?P<date>.*?)t?(?<![\d:])(?P<hour>\d\d?):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-6]\d(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.?m\.?)?\s*"
    r"(?:z|utc|gmt|(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.ASCII,
)


def readings_s(texts: Sequence[str]) -> list[list[float]]:
    """Return the times in s, once for each order of day, month and year in which all are times."""
    plain = [
        _COMPACT.sub(r"\1-\2-\3 \4:\5:\6", " ".join(text.casefold().split())) for text in texts
    ]
    if all(map(_NUMBER.fullmatch, plain)):
        # A spreadsheet's days, or a clock's seconds. Only their order is used.
        return [[float(text.replace(",", ".")) for text in plain]]
    found = []
    for order in ("dmy", "mdy"):
        with suppress(ValueError, OverflowError):
            found.append(_times_s(plain, order))
    return found


def _times_s(texts: Sequence[str], order: str) -> list[float]:
    dates, clocks_s = zip(*map(_date_and_clock_s, texts), strict=True)
    if any(dates):
        days = [_day(text, order) for text in dates]
        return [_DAY_S * day + clock_s for day, clock_s in zip(days, clocks_s, strict=True)]
    passes_midnight = max(clocks_s) - min(clocks_s) > 0.75 * _DAY_S
    return [s + _DAY_S if passes_midnight and s < _DAY_S / 2 else s for s in clocks_s]


def _date_and_clock_s(text: str) -> tuple[str, float]:
    """Return the text of a time's date, and the seconds since midnight, in UTC if it has a zone."""
    found = _TIME.fullmatch(text)
    if not found:
        return text, 0.0
    hour = int(found["hour"])
    if hour > 24:
        raise ValueError("not a time of day")
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    zone_minutes = 60 * int(found["zone_hours"] or 0) + int(found["zone_minutes"] or 0)
    minutes = int(found["minute"]) + (zone_minutes if found["sign"] == "-" else -zone_minutes)
    second = float((found["second"] or "0").replace(",", "."))
    return found["date"].strip(), 3_600 * hour + 60 * minutes + second


def _day(text: str, order: str) -> int:
    """Return the number of a date's day. `order` applies where the text leaves it open."""
    numbers = re.findall(r"\d+", text, re.ASCII)
    months = [number for number, name in enumerate(_MONTHS, 1) if name in text]
    if ":" in text:
        raise ValueError("not a date")
    if months:
        numbers.insert(1, str(months[0]))
        order = "dmy"
    if numbers and len(numbers[0]) == 4:
        order = "ymd"
    parts = dict(zip(order, map(int, numbers), strict=True))
    year = parts["y"] + (2_000 if parts["y"] < 100 else 0)
    return date(year, parts["m"], parts["d"]).toordinal()
