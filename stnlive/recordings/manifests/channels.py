"""The choice of the channels that a manifest's line means, and of their rate."""

from collections.abc import Sequence

from stnlive.recordings.errors import warn
from stnlive.recordings.formats.columns import SignalColumn, channel_list, microelectrodes
from stnlive.recordings.manifests.lines import Line
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.segments import check_rate, is_same_rate, nominal_rate_hz


def choose(line: Line, columns: Sequence[SignalColumn]) -> Sequence[SignalColumn]:
    """Return the columns of its file that a line means."""
    channel = line.row.text("channel")
    of_device = columns[0].of_device
    signals = microelectrodes(columns)
    if not channel and (len(signals) == 1 or (of_device and not line.electrode)):
        return signals
    label = channel or line.electrode
    number = channel or (line.electrode if of_device else "")
    matching = _matching(signals, number, label)
    if len(matching) == 1:
        return matching
    known = channel_list(signals)
    cause = f", and no one channel {channel!r}" if channel else ". Choose one in a column channel"
    for other in () if matching else _matching(columns, number, label)[:1]:
        what = "the column of times" if other.is_clock else f"sampled at only {other.rate_hz:g} Hz"
        cause = f". Its channel {label!r} is {what}"
    raise line.row.refusal(f"{line.path.name} has the channel(s) {known}{cause}")


def surviving(line: Line, columns: Sequence[SignalColumn]) -> list[SignalColumn]:
    """Return the columns that a line names in a file that has lost some, which may be none."""
    name = line.row.text("channel") or line.electrode
    return _matching(columns, name, name) if name else list(columns)


def _matching(columns: Sequence[SignalColumn], number: str, label: str) -> list[SignalColumn]:
    digits = number.removesuffix(".0").lstrip("0")
    numbered = [column for column in columns if digits and str(column.number) == digits]
    return numbered or [c for c in columns if label and c.label.casefold() == label.casefold()]


def doubt_numbers(lines: Sequence[Line], columns: Sequence[SignalColumn]) -> None:
    """Warn if the user may have numbered the channels without counting the column of times."""
    signals = microelectrodes(columns)
    given = {line.row.text("channel").removesuffix(".0") for line in lines}
    numbers = [int(text) for text in given if text.isdecimal()]
    if not numbers or max(numbers) > len(signals) or not any(c.is_clock for c in columns):
        return
    number = max(numbers)
    other = signals[number - 1]
    if number > 0 and other.number > number:
        warn(
            lines[0].row.path,
            f"channels are counted with the column of times, so {number} is not the signal "
            f"{other.label or 'that follows it'}, which is {other.number}",
        )


def rate_hz(line: Line, column: SignalColumn, options: ReadOptions) -> float:
    """Return the sampling rate of a line's column, if all that state it agree."""
    stated_hz = options.rate_hz or line.row.rate_hz()
    found_hz = column.at_rate(stated_hz).rate_hz or stated_hz or column.clock_hz
    name = line.path.name
    if found_hz is None:
        raise line.row.refusal(
            f"{name} does not state its rate. Give a column rate_hz, or --rate-hz"
        )
    if stated_hz and not is_same_rate(stated_hz, found_hz):
        raise line.row.refusal(f"{name} is sampled at {found_hz:g} Hz, not {stated_hz:g}")
    if column.clock_hz and abs(column.clock_hz / found_hz - 1) > 0.02:
        raise line.row.refusal(
            f"by its times {name} is sampled at {column.clock_hz:g} Hz, not {found_hz:g}"
        )
    found_hz = nominal_rate_hz(found_hz)
    check_rate(line.path if column.rate_hz else line.row.location, found_hz)
    return float(found_hz)
