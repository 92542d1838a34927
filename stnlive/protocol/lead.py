"""The geometry of a DBS lead."""

from typing import Annotated

from pydantic import Field

from stnlive.protocol.base import Model, Name

ContactNames = Annotated[tuple[Name, ...], Field(min_length=1, max_length=8)]


class Lead(Model):
    """A model of lead: its levels of contacts, and their distances along it."""

    name: Name
    """The model's short name, by which an annotation refers to it."""
    title: str = Field(default="", max_length=100)
    """The model's name for people to read."""
    levels: tuple[ContactNames, ...] = Field(min_length=1, max_length=32)
    """The names of each level's contacts, from the bottom up. A ring has one contact."""
    gap_mm: float = Field(ge=0, le=10)
    """The gap between one level and the next, in mm."""
    tip_mm: float = Field(ge=0, le=10)
    """The length of the insulated end below the lowest contact, in mm."""
    contact_mm: float = Field(default=1.5, ge=0.1, le=10)
    """The length of one level of contacts, in mm."""
