"""The journal's readers under their public import path. They live in `stnlive.journal`."""

from stnlive.journal import Header, count_sites, is_journal, read_events, read_header, read_shown

__all__ = ["Header", "count_sites", "is_journal", "read_events", "read_header", "read_shown"]
