"""The names that flags and settings accept. Importing this costs nothing."""

METHODS = ("adaptive", "paper", "hmm")
"""The methods that `evaluate` scores unless it is given others. The first is the default."""
CONSTANT = "constant"
"""The baseline of `evaluate`, which needs labels and so is no method of the detector."""
ENGINES = ("numba", "kymatio")
RULES = ("ventral-border", "dlor-centre", "dorsal-border")
"""The rules for the depth of a lead in the STN."""
REGION_RULES = ("region-base", "region-centre", "region-top")
"""The same rules, in the same order, for a region that the team has named."""
