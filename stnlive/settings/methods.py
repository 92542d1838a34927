"""The names by which a method can be chosen. Nothing here imports one."""

import functools
from importlib import metadata

from stnlive.protocol.detection import OWN_METHODS
from stnlive.settings.choices import CONSTANT

ENTRY_POINTS = "stnlive.methods"
_TAKEN = (*OWN_METHODS, CONSTANT, "shown")
"""The names that no installed method can take from ours, or from the columns of `evaluate`."""


def names_module(name: str) -> bool:
    """Return whether a method's name is a `module:function`, which only a flag may give."""
    return ":" in name


def checked_name(name: str) -> str:
    """Return a method's name as it is shown, or raise ValueError with the cause."""
    name = name.strip()
    if name in OWN_METHODS:
        return name
    if names_module(name):
        _check_reference(name)
    elif name not in _installed():
        known = ", ".join((*OWN_METHODS, *_installed()))
        raise ValueError(f"{name!r} is not one of {known}")
    elif len(_installed()[name]) > 1:
        raise ValueError(f"two installed packages offer a method {name!r}. Remove one")
    return name


def reference_of(name: str) -> str | None:
    """Return the `module:function` that a checked name stands for, or None for one of ours."""
    if name in OWN_METHODS:
        return None
    return name if names_module(name) else min(_installed()[name])


def _check_reference(name: str) -> None:
    module, _, function = name.partition(":")
    parts = [*module.split("."), *function.split(".")]
    if module.endswith(".py") or not all(part.isidentifier() for part in parts):
        raise ValueError(
            f"{name!r} is not a module:function. For the function find in the file mine.py, "
            "run the command in that file's folder, and give mine:find"
        )


@functools.cache
def _installed() -> dict[str, set[str]]:
    """Return the references that installed packages offer, by name."""
    offered: dict[str, set[str]] = {}
    for point in metadata.entry_points(group=ENTRY_POINTS):
        if point.name.lower() not in _TAKEN and not names_module(point.name):
            offered.setdefault(point.name, set()).add(f"{point.module}:{point.attr}")
    return offered
