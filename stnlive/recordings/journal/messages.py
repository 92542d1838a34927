"""A released import path of the class that `read_header` returns."""

from stnlive.journal.messages import Header

__all__ = ["Header"]
