"""Estimates as lines of JSON, the same from `analyze` and `watch`."""

import json

from stnlive.protocol.estimate import Estimate


def json_line(estimate: Estimate, **extra: object) -> str:
    """One object with no line end. It is pure ASCII, so any console or pipe can carry it."""
    return json.dumps({**extra, **estimate.model_dump()}, separators=(",", ":"))
