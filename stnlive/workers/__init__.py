"""Signal code, and the thin nodes that put it on the wire."""
