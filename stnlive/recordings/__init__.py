"""The readers of recordings on disk. Signal is read one site at a time."""
