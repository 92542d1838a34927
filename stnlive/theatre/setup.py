"""The first start's form, and the keys of the settings file that it stands for.

It can set those keys and no other. Above all it cannot name a file or a library.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import ConfigDict, Field

from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.protocol.annotation import Hole
from stnlive.protocol.annotation_store import ben_gun_of
from stnlive.protocol.base import Model, Name
from stnlive.settings import editing, file
from stnlive.settings.bridge import BridgeSettings
from stnlive.settings.lsl import OPENMER_DEPTH, TYPED, LslSettings
from stnlive.settings.theatre import LiveSource, Settings

_Text = Annotated[str, Field(max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")]
_Tables = dict[str, dict[str, Any]]


class FormElectrode(Model):
    """One electrode in use."""

    channel: int | Name
    """Its number on the console, or its LSL channel's number or label."""
    hole: Hole | None


class SetupForm(Model):
    """The values of the form."""

    model_config = ConfigDict(extra="forbid")

    source: LiveSource | None
    mac: _Text = ""
    stream: _Text = ""
    depth_stream: _Text = OPENMER_DEPTH
    depth_sign: Literal["positive-above", "negative-above"] | None = None
    electrodes: tuple[FormElectrode, ...] = Field(max_length=limits.MAX_ELECTRODES)
    ben_gun: Literal["+", "x"] | None = None
    target_mm: float | None
    macro_offset_mm: float | None = None
    lead: _Text = ""


def form_of(settings: Settings) -> SetupForm:
    """Return the form as these settings fill it in."""
    source = settings.live_source
    table = settings.lsl if source == "lsl" else settings.bridge
    holes = {hole: hole for hole in get_args(Hole)}
    holes |= {name.casefold(): hole for name, hole in settings.case.holes.items()}
    electrodes = [
        FormElectrode(channel=channel, hole=holes.get(_name_of(channel, table).casefold()))
        for channel in table.electrodes or table.names
    ]
    kinds = {ben_gun_of(electrode.hole) for electrode in electrodes if electrode.hole} - {None}
    lead = settings.lead.default()
    return SetupForm.model_construct(
        source=source,
        mac=settings.bridge.mac or "",
        stream=settings.lsl.stream or "",
        depth_stream=settings.lsl.depth_stream,
        depth_sign=settings.lsl.depth_sign,
        electrodes=tuple(electrodes),
        ben_gun="x" if "x" in kinds else settings.case.ben_gun,
        # A first start must ask for it: a default that nobody looked at shifts every depth.
        target_mm=table.target_mm if source else None,
        macro_offset_mm=settings.case.macro_offset_mm,
        lead=lead.name if lead else "",
    )


def save(form: SetupForm, files: Sequence[Path], edited_file: Path) -> None:
    """Write the form into one of the settings files, or raise `StnliveError` and write nothing."""
    present_files = [path for path in files if path.exists()]
    before = file.load(present_files)
    _check(form)
    changes = _changes(form, before)
    # All is checked as the next start will read it, but no message names a file that is sound.
    file.load(present_files, changes)
    editing.edit(edited_file, changes)


def _check(form: SetupForm) -> None:
    holes = [electrode.hole for electrode in form.electrodes]
    channels = [electrode.channel for electrode in form.electrodes]
    is_lsl = form.source == "lsl"
    is_typed = is_lsl and form.depth_stream.strip() == TYPED
    needs_sign = is_lsl and form.depth_stream.strip() not in (TYPED, OPENMER_DEPTH)
    lacks = {
        "choose the device": form.source is None,
        "give the device's MAC address": not is_lsl and not form.mac.strip(),
        "give at least one electrode its hole": not holes,
        "give each electrode its hole": None in holes,
        "two electrodes are in one hole": len(set(holes)) < len(holes),
        "two electrodes have the same channel": len(set(channels)) < len(channels),
        "name the depth's stream": is_lsl and not form.depth_stream.strip(),
        "say which sign the depth's stream has": needs_sign and form.depth_sign is None,
        "give the drive's reading at target": form.target_mm is None and not is_typed,
    }
    for cause, applies in lacks.items():
        if applies:
            raise StnliveError(cause)


def _changes(form: SetupForm, before: Settings) -> _Tables:
    table = before.lsl if form.source == "lsl" else before.bridge
    names, holes = _names_and_holes(form, table, before)
    of_source = {
        "electrodes": [electrode.channel for electrode in form.electrodes],
        "names": names,
        "target_mm": form.target_mm,
    }
    changes: _Tables = {"service": {"source": form.source}}
    if form.source == "lsl":
        changes["lsl"] = {
            "stream": form.stream.strip() or None,
            "depth_stream": form.depth_stream.strip(),
            "depth_sign": form.depth_sign,
            **of_source,
        }
    else:
        changes["bridge"] = {"mac": form.mac.strip(), **of_source}
    changes["case"] = {
        "ben_gun": form.ben_gun,
        "holes": holes if holes or before.case.holes else None,
        "macro_offset_mm": form.macro_offset_mm,
    }
    lead = before.lead.default()
    if form.lead != (lead.name if lead else ""):
        changes["lead"] = {"model": form.lead or None}
    return changes


def _names_and_holes(
    form: SetupForm, table: BridgeSettings | LslSettings, before: Settings
) -> tuple[dict[str, str], dict[str, str]]:
    """Return `names` and `holes`. An electrode is named for its hole, unless a user named it."""
    chosen = {electrode.hole for electrode in form.electrodes}
    # The name of an electrode that is not in use stays, unless its hole has gone to another.
    names = {str(n): name for n, name in table.names.items() if name.casefold() not in chosen}
    holes: dict[str, str] = {
        name: hole
        for name, hole in before.case.holes.items()
        if ben_gun_of(hole) in (None, form.ben_gun) and name.casefold() not in chosen
    }
    for electrode in form.electrodes:
        assert electrode.hole is not None
        name = _name_of(electrode.channel, table)
        is_numbered = isinstance(electrode.channel, int)
        if is_numbered and name.casefold() in ("", *get_args(Hole)):
            names[str(electrode.channel)] = electrode.hole.capitalize()
        else:
            holes = {old: hole for old, hole in holes.items() if old.casefold() != name.casefold()}
            holes[name] = electrode.hole
    return names, holes


def _name_of(channel: int | str, table: BridgeSettings | LslSettings) -> str:
    return table.names.get(channel, "") if isinstance(channel, int) else channel
