"""The form of a target's name, in settings, edits and stored files alike."""


def target_name(text: str) -> str:
    """Return a nucleus's name in lower case, or raise ValueError if it is not one short word."""
    name = text.strip().lower()
    if not (name.isascii() and name.replace("-", "").isalnum() and len(name) <= 16):
        raise ValueError(f"{text!r} is not a nucleus's short name, such as stn, gpi or vim")
    return name
