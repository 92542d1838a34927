"""The logs that a theatre keeps, and the bug report that is made of them.

Both hold only stnlive's own words, and numbers. A name, a path or anything typed is left out as
the line is written, so the files can be sent as they are.
"""

import atexit
import contextlib
import logging
import logging.handlers
import platform
import queue
import re
import traceback
from functools import cache
from importlib import metadata
from pathlib import Path

import stnlive
from stnlive.settings.theatre import Settings
from stnlive.theatre.launch import Launch

LEFT_OUT = "[…]"
LOG_BYTES = 256 * 1024
FEWEST_WORDS = 3
"""The fewest words of ours in a row that are kept. Fewer might be a name by chance."""
_PACKAGE = Path(stnlive.__file__).parent
_OF_SUPERVISOR = re.compile(r"streamer|detector|display|source|worker-\d\d?|ended with code -?\d+")


def keep_log(launch: Launch, name: str) -> None:
    """Copy this process's log to a file from now on, on a thread, so that no disk holds it up."""
    with contextlib.suppress(OSError):
        launch.log_folder.mkdir(parents=True, exist_ok=True)
        file = logging.handlers.RotatingFileHandler(
            launch.log_folder / f"{name}.log", maxBytes=LOG_BYTES, backupCount=1, encoding="utf-8"
        )
        file.setFormatter(_OwnWords(launch.started_s))
        file.handle(logging.makeLogRecord({"msg": "started", "levelname": "info"}))
        records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
        listener = logging.handlers.QueueListener(records, file)
        listener.start()
        atexit.register(listener.stop)
        logging.root.addHandler(_Unformatted(records))


class _Unformatted(logging.handlers.QueueHandler):
    def prepare(self, record: logging.LogRecord) -> logging.LogRecord:
        """Return the record as it is, with its wording still apart from its values."""
        return record


class _OwnWords(logging.Formatter):
    def __init__(self, started_s: float) -> None:
        super().__init__()
        self._started_s = started_s

    def format(self, record: logging.LogRecord) -> str:
        return f"{record.created - self._started_s:9.1f} s {record.levelname}: {line_of(record)}"


def line_of(record: logging.LogRecord) -> str:
    """Return a record's message and traceback, with all but stnlive's own words left out."""
    wording = str(record.msg)
    line = f"{LEFT_OUT} from {record.name}"
    if record.name is None or record.name.startswith("stnlive"):
        values = record.args if isinstance(record.args, tuple) else ()
        line = wording % tuple(map(_value, values)) if values else wording
    error = record.exc_info[1] if record.exc_info else None
    if error is None:
        return line
    places = [
        f"  {Path(frame.filename).name}:{frame.lineno} in {frame.name}"
        for frame in traceback.extract_tb(error.__traceback__)
    ]
    return "\n".join([line, *places, f"  {type(error).__name__}: {_value(error)}"])


def _value(value: object) -> object:
    """Return a number as it is, and a text with each clause only as far as it is our wording."""
    if isinstance(value, int | float):
        return value
    text = str(value)
    if not text or _OF_SUPERVISOR.fullmatch(text):
        return text
    clauses = re.split(r"([:;.] )", text)
    clauses[::2] = map(_own_beginning, clauses[::2])
    return "".join(clauses)


def _own_beginning(clause: str) -> str:
    words = clause.split(" ")
    count = 0
    while count < len(words) and " ".join(words[: count + 1]) in _own_text():
        count += 1
    if count < FEWEST_WORDS:
        return LEFT_OUT
    return clause if count == len(words) else " ".join([*words[:count], LEFT_OUT])


@cache
def _own_text() -> str:
    return "\n".join(path.read_text(encoding="utf-8") for path in _PACKAGE.rglob("*.py"))


def bug_report(launch: Launch, settings: Settings) -> str:
    """Return the versions, the settings that are numbers or switches, and the logs."""
    system = f"{platform.system()} {platform.release()} {platform.machine()}"
    packages = sorted({f"{found.name} {found.version}" for found in metadata.distributions()})
    source = "rehearsal" if launch.rehearse else settings.live_source
    figures = [
        f"[{table}] {key} = {value}"
        for table, values in settings.model_dump().items()
        for key, value in values.items()
        if isinstance(value, int | float)
    ]
    parts = {
        "Versions": [
            f"stnlive {stnlive.__version__}",
            f"Python {platform.python_version()} on {system}",
            *packages,
        ],
        "Settings": [f"source = {source}", *figures],
    }
    for path in sorted(launch.log_folder.glob("*.log")):
        parts[f"Log of {path.stem}"] = _lines(path.with_suffix(".log.1")) + _lines(path)
    head = (
        f"A bug report of stnlive. It has no signal, and {LEFT_OUT} stands for a name, a path or "
        "other text.\nTimes count from each start of stnlive."
    )
    sections = ("\n".join([f"## {title}", *lines]) for title, lines in parts.items())
    return "\n\n".join([head, *sections]) + "\n"


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return []
