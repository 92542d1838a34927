"""Recordings that a table describes: manifests and the ML-STIM layout."""
