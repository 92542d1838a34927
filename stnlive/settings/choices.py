"""The names that flags and settings accept. Importing this costs nothing."""

METHODS = ("adaptive", "paper", "hmm")
ENGINES = ("numba", "kymatio")
