"""The names that flags and settings accept. Importing this costs nothing."""

METHODS = ("adaptive", "paper", "hmm")
CONSTANT = "constant"
"""The baseline of `evaluate`, which needs labels and so is no method of the detector."""
ENGINES = ("numba", "kymatio")
RULES = ("ventral-border", "dlor-centre", "dorsal-border")
"""The rules for the depth of a lead in the STN."""
REGION_RULES = ("region-base", "region-centre", "region-top")
"""The same rules, in the same order, for a region that the team has named."""


def target_name(text: str) -> str:
    """Return a nucleus's name in lower case, or raise ValueError if it is not one short word."""
    name = text.strip().lower()
    if not (name.isascii() and name.replace("-", "").isalnum() and len(name) <= 16):
        raise ValueError(f"{text!r} is not a nucleus's short name, such as stn, gpi or vim")
    return name
