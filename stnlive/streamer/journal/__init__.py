"""The append-only record of a case: its signal, and what was shown."""

from stnlive.streamer.journal.notes import Header
from stnlive.streamer.journal.reader import (
    count_sites,
    is_journal,
    read_events,
    read_header,
    read_shown,
)

__all__ = ["Header", "count_sites", "is_journal", "read_events", "read_header", "read_shown"]
