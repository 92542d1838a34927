"""The nucleus that a table says was aimed at, from the many ways of writing it."""

import re
from collections.abc import Iterable

from stnlive.protocol import limits
from stnlive.protocol.detection import STN
from stnlive.recordings.tables.table import Row, column_name

COLUMNS = (
    *("dbs_target", "target", "surgical_target", "target_nucleus", "implant_target"),
    *("stimulation_target", "planned_target", "target_structure", "target_region"),
)
AIMED_AT = "aimed at"
"""The key of the cell in which readers put a row's targets. No heading has a blank."""
UNKNOWN = "unknown"

_PALLIDUM = r"(?:globus_pallid[a-z]+|pallid[a-z]+|gp)"
_NUCLEI = {
    # Earlier patterns take their words first, so the longer of two names stands first.
    "psa": r"(?:posterior_)?subthalamic_area|psa",
    STN: r"sub_?t[h]?alam[a-z]+|[lr]?stn|nst",
    "gpi": rf"[lr]?gpi|intern[a-z]*(?:_[a-z]+){{0,3}}?_{_PALLIDUM}|{_PALLIDUM}(?:_pars)?_int[a-z]*",
    "gpe": rf"gpe|extern[a-z]*(?:_[a-z]+){{0,3}}?_{_PALLIDUM}|{_PALLIDUM}(?:_pars)?_ext[a-z]*",
    "gp": _PALLIDUM,
    "vim": r"(?:[lr]?vim|ventr[a-z]*_?intermedi[a-z]+)(?:(?:_[a-z]+){0,3}?_thalam[a-z]+)?",
    "thalamus": r"thal(?:am[a-z]+)?",
    "snr": r"snr|substantia_nigra(?:_pars)?_reticulata",
    "sn": r"sn|(?:substantia_)?nigra",
    "zi": r"c?zi|zona_incerta",
    "ppn": r"ppn|pedunculopontine",
    **{name: name for name in ("alic", "ant", "atn", "cm", "cmpf", "nacc", "vop", "voa")},
}
_PASSED_WITH_STN = ("snr", "sn", "zi", "psa", "thalamus")
_NO_NUCLEUS = (
    *("and", "or", "the", "of", "dbs", "nucleus", "target"),
    *("left", "right", "l", "r", "both", "bilateral", "unilateral"),
    *("na", "nan", "none", "null", "yes", "no", "true", "false", UNKNOWN),
)
_NOT_STATED = re.compile(r"n_a|no[nt]_[a-z]+|unspecified|missing|tbd")
_LONGEST_NAME = 16


def parse_targets(text: str) -> tuple[str, ...]:
    """Return the possible targets in a text such as `STN_OR_GPi`, or none if it names none.

    Nuclei that are passed together, as in `STN and SNr`, are one target. A word that is not known
    is taken for a nucleus, but a number or a single letter is a code, and names none.
    """
    known, others = _nuclei(text)
    is_choice = "or" in column_name(text.casefold()).split("_") or "/" in text
    if is_choice:
        return merged([known if len(known) > 1 else [*known, *others]])
    if STN in known:
        return merged([[name for name in known if name not in _PASSED_WITH_STN]])
    return tuple((known or others)[:1])


def known_targets(text: str) -> tuple[str, ...]:
    """Return the possible targets in a text, or none unless it names a nucleus that is known."""
    known, _ = _nuclei(text)
    return parse_targets(text) if known else ()


def stated_in(row: Row, columns: Iterable[str] = COLUMNS) -> tuple[str, str]:
    """Return the heading and the text of a row's first cell that could hold a target."""
    return next(((column, row.text(column)) for column in columns if row.text(column)), ("", ""))


def merged(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    """Return every target of several groups once. The STN stays, should there be too many."""
    names = list(dict.fromkeys(name for group in groups for name in group))
    if len(names) > limits.MAX_TARGETS:
        names.sort(key=lambda name: name != STN)
    return tuple(names[: limits.MAX_TARGETS])


def _nuclei(text: str) -> tuple[list[str], list[str]]:
    """Return the known nuclei that a text names, in its order, and its other words."""
    rest = column_name(text.casefold())
    if _NOT_STATED.fullmatch(rest):
        return [], []
    for name, pattern in _NUCLEI.items():
        # In capitals, so that no later pattern takes it again.
        rest = re.sub(rf"(?<![^_])(?:{pattern})(?![^_\d])\d*", name.upper(), rest)
    words = [word for word in rest.split("_") if word.isascii() and word not in _NO_NUCLEUS]
    known = [word.lower() for word in words if word.isupper()]
    others = [word[:_LONGEST_NAME] for word in words if re.fullmatch("[a-z]{2}[a-z0-9]*", word)]
    return list(dict.fromkeys(known)), others
