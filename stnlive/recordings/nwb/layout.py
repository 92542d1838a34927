"""The layout of an export. docs/export.md describes each table."""

SUFFIX = ".nwb"
FORMAT = 1
FORMAT_WITH_COUNTS = 2
"""The format of a file with signal of no scale, which a reader of format 1 would take for volts."""
WRITER = "stnlive export, format "
"""The start of the file's `source_script`, which the format's number completes."""
OURS, TEAM = "stnlive", "team"
"""The names of the two processing modules."""
VOLTS_PER_UV = 1e-6
SETUP_TEXTS = ("side", "ben_gun", "anaesthesia")
ANNOTATION_TEXTS = (
    *("electrode", "kind", "text", "stimulus", "body_side", "body_part"),
    *("benefit", "side_effect", "lead_model"),
)
ANNOTATION_NUMBERS = ("depth_mm", "macro_depth_mm", "current_ma", "benefit_ma", "side_effect_ma")
LEAD_FIELDS = ("title", "contact_mm", "gap_mm", "tip_mm")
