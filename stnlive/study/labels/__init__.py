"""The readers of each kind of labels. The labels never enter a trajectory."""
