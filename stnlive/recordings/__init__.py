"""Recordings on disk: the file readers and the journal. Signal is read one site at a time."""
