"""Python's constants as the script `vocabulary.js`, so that the page repeats none of them.

The checkout keeps a copy for Node and tsc. `python -m stnlive.displays.web.vocabulary` renews it.
"""

import json
from dataclasses import asdict
from pathlib import Path

from stnlive.analysis import wording
from stnlive.analysis.borders import BORDERS
from stnlive.analysis.measures import MEASURES
from stnlive.protocol.aims import aim_of
from stnlive.protocol.detection import STN
from stnlive.protocol.estimate import BETA_HZ, ENVELOPE_HZ, LFP_HZ, SPIKE_SDS
from stnlive.protocol.kinds import KINDS, Kind
from stnlive.protocol.limits import MAX_TEXT_LENGTH
from stnlive.settings.choices import REGION_RULES, RULES

CHECKOUT_COPY = Path(__file__).parent / "static" / "shared" / "vocabulary.js"
_HEAD = """\
// @ts-check
// Generated from Python's constants by `python -m stnlive.displays.web.vocabulary`. Do not edit.

/** @import { Aim, Border, Kind, Lane } from "./types.js" */
"""


def vocabulary_script() -> str:
    """Return the text of `vocabulary.js`."""
    lanes = [asdict(m.lane) | {"field": m.field} for m in MEASURES if m.lane]
    constants = (
        ("DEFAULT_TARGET", "string", STN),
        ("AIMS", "Record<string, Aim>", {STN: asdict(aim_of(STN))}),
        ("REGIONS", "Record<string, string>", wording.REGIONS),
        ("BORDERS", "Border[]", [asdict(border) for border in BORDERS]),
        ("LANES", "Lane[]", lanes),
        ("FLAGS", "Record<string, string>", wording.FLAGS),
        ("FROZEN", "string", wording.FROZEN),
        ("SHADOW_NOTICE", "string", wording.SHADOW_NOTICE),
        ("KINDS", "Record<string, Kind>", {name: _kind(kind) for name, kind in KINDS.items()}),
        ("RULES", "string[]", RULES),
        ("REGION_RULES", "string[]", REGION_RULES),
        ("MAX_TEXT_LENGTH", "number", MAX_TEXT_LENGTH),
        ("ENVELOPE_HZ", "number[]", ENVELOPE_HZ),
        ("SPIKE_SDS", "number", SPIKE_SDS),
        ("BETA_HZ", "[number, number]", BETA_HZ),
        ("LFP_HZ", "number[]", LFP_HZ),
    )
    return _HEAD + "".join(_declaration(*constant) for constant in constants)


def _kind(kind: Kind) -> dict[str, object]:
    """Return a kind with what its form needs of each field."""
    fields = [
        {
            "name": field.name,
            "label": field.label,
            "unit": field.quantity.unit if field.quantity else None,
            "choices": field.choices,
        }
        for field in kind.fields
        if not field.is_filled_in
    ]
    return asdict(kind) | {"fields": fields, "button": kind.button or kind.title}


def _declaration(name: str, script_type: str, value: object) -> str:
    comments = f"/** @type {{{script_type}}} */\n// prettier-ignore"
    return f"\n{comments}\nexport const {name} = {_literal(value)};\n"


def _literal(value: object) -> str:
    """Return a value as JSON. A table gets a line for each entry, which keeps its diffs short."""
    if isinstance(value, dict):
        lines = (f"  {json.dumps(key)}: {json.dumps(entry)},\n" for key, entry in value.items())
        return "{\n" + "".join(lines) + "}"
    if isinstance(value, list):
        return "[\n" + "".join(f"  {json.dumps(entry)},\n" for entry in value) + "]"
    return json.dumps(value)


if __name__ == "__main__":
    CHECKOUT_COPY.write_text(vocabulary_script(), encoding="utf-8", newline="\n")
