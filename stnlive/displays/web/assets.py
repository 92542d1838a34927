"""The files of the page, which the report draws with too."""

import json
from dataclasses import asdict
from importlib import resources

from stnlive.analysis import wording
from stnlive.analysis.borders import BORDERS
from stnlive.analysis.measures import MEASURES
from stnlive.analysis.wording import team
from stnlive.protocol.annotation import CHOICES
from stnlive.protocol.estimate import BETA_HZ, ENVELOPE_HZ, LFP_HZ, SPIKE_SDS
from stnlive.protocol.limits import MAX_TEXT_LENGTH
from stnlive.settings.choices import REGION_RULES, RULES


def load_assets() -> dict[str, str]:
    """Return each file's text by its name, with a module of Python's constants for the scripts."""
    folder = resources.files("stnlive.displays.web") / "static"
    assets = {
        file.name: file.read_text(encoding="utf-8")
        for file in folder.iterdir()
        if file.name.endswith((".html", ".css", ".js", ".svg")) and not file.name.startswith(".")
    }
    constants = {
        "REGIONS": wording.REGIONS,
        "BORDERS": [asdict(border) for border in BORDERS],
        "LANES": [asdict(m.lane) | {"field": m.field} for m in MEASURES if m.lane],
        "FLAGS": wording.FLAGS,
        "FROZEN": wording.FROZEN,
        "KINDS": team.KINDS,
        "CHOICES": CHOICES,
        "RULES": RULES,
        "REGION_RULES": REGION_RULES,
        "MAX_TEXT_LENGTH": MAX_TEXT_LENGTH,
        "ENVELOPE_HZ": ENVELOPE_HZ,
        "SPIKE_SDS": SPIKE_SDS,
        "BETA_HZ": BETA_HZ,
        "LFP_HZ": LFP_HZ,
    }
    assets["vocabulary.js"] = "".join(
        f"export const {name} = {json.dumps(value)};\n" for name, value in constants.items()
    )
    return assets
