"""A released import path of the error that the public functions raise."""

from stnlive.core.errors import StnliveError

__all__ = ["StnliveError"]
