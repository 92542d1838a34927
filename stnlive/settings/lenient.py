"""Lenient parsing of a settings file: it corrects typing errors whose meaning is beyond doubt."""

import re
import tomllib
import unicodedata
from collections.abc import Callable

_PLAIN = str.maketrans("“”„‘’−", '"""\'\'-')
_ENTRY = re.compile(r"(\s*[\w\"-]+\s*=\s*)(.*?)(\s+#.*|\s*)")
_ESCAPED = re.compile(r'"([^"\']*\\[^"\']*)"')


def as_strict_toml(text: str, say: Callable[[str], None]) -> str:
    """Return the text with its obvious typing errors corrected.

    `say` gets each such line's number.
    """
    # A valid file is looked at only for Windows paths in which \t or \n became a control character.
    valid = _is_valid(text)
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if _is_valid(line) and not _has_control(line):
            continue
        better = _corrected(line)
        if better != line and _is_valid(better) and (not valid or _has_control(line)):
            lines[number - 1] = better
            # The value is not repeated, since it may be a token.
            say(f"line {number} is not strict TOML, and is read as it was plainly meant")
    return "\n".join(lines)


def _is_valid(text: str) -> bool:
    try:
        tomllib.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _has_control(line: str) -> bool:
    return any(re.search(r"(?<!\\)\\[btnfr]", path) for path in _ESCAPED.findall(line))


def _corrected(line: str) -> str:
    if line.strip().startswith("```"):
        return ""
    plain = (" " if c.isspace() else c for c in line if unicodedata.category(c) != "Cf")
    line = _ESCAPED.sub(lambda found: f"'{found[1]}'", "".join(plain).translate(_PLAIN))
    if _is_valid(line) or not (entry := _ENTRY.fullmatch(line)):
        return line
    key, value, comment = entry.groups()
    if value.lower() in ("true", "false"):
        value = value.lower()
    elif re.fullmatch(r"[+-]?\d+,(\d{1,2}|\d{4,})", value):
        value = value.replace(",", ".")
    elif re.fullmatch(r"[^\W\d][^\"'\[\]{},]*|[\d.]+:\d+|(\d+\.){3}\d+", value):
        value = f"'{value}'"
    return key + value + comment
