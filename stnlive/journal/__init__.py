"""The append-only record of a case: its signal, and what was shown."""

from stnlive.journal.messages import Header
from stnlive.journal.reader import (
    count_sites,
    is_journal,
    read_edits,
    read_events,
    read_header,
    read_record,
    read_shown,
)

__all__ = [
    "Header",
    "count_sites",
    "is_journal",
    "read_edits",
    "read_events",
    "read_header",
    "read_record",
    "read_shown",
]
