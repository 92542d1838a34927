"""Estimates as lines of JSON, the same from `analyze` and `watch`."""

import json

from stnlive.protocol.estimate import Estimate


def json_line(estimate: Estimate, purpose: str | None = None, **extra: object) -> str:
    """Return an estimate as one line of JSON, in ASCII so that any console can carry it."""
    if purpose is not None:
        extra["purpose"] = purpose
    return json.dumps({**extra, **estimate.model_dump()}, separators=(",", ":"))
