"""The geometry of a DBS lead."""

from typing import Annotated

from pydantic import Field

from stnlive.protocol.base import Model, Name

Level = Annotated[tuple[Name, ...], Field(min_length=1, max_length=8)]


class Lead(Model):
    """A model of lead: its levels of contacts, and their distances along it."""

    name: Name
    title: str = Field(default="", max_length=100)
    levels: tuple[Level, ...] = Field(min_length=1, max_length=32)
    """From the bottom up, the names of each level's contacts. A ring has one."""
    gap_mm: float = Field(ge=0, le=10)
    """Between one level and the next."""
    tip_mm: float = Field(ge=0, le=10)
    """The insulated end below the lowest contact."""
    contact_mm: float = Field(default=1.5, ge=0.1, le=10)
