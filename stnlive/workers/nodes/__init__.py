"""The two thin nodes that put the signal code on the wire."""
