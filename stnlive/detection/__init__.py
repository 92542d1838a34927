"""From the summaries of a track's sites to its borders."""
