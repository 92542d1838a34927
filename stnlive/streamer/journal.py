"""The journal's readers under their public import path. They live in `recordings.journal`."""

from stnlive.recordings.journal import (
    Header,
    count_sites,
    is_journal,
    read_events,
    read_header,
    read_shown,
)

__all__ = ["Header", "count_sites", "is_journal", "read_events", "read_header", "read_shown"]
