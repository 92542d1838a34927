"""The layout of an export. docs/export.md describes each table."""

from stnlive.protocol.acquisition import StreamName
from stnlive.protocol.kinds import FIELDS

SUFFIX = ".nwb"
FORMAT = 1
FORMAT_WITH_COUNTS = 2
"""The format of a file with signal of no scale, which a reader of format 1 would take for volts."""
FORMAT_WITH_MACROS = 3
"""The format of a file with rows for macro contacts, which earlier readers would take for tips."""
FORMATS = (FORMAT, FORMAT_WITH_COUNTS, FORMAT_WITH_MACROS)
WRITER = "stnlive export, format "
"""The start of the file's `source_script`, which the format's number completes."""
OURS, TEAM = "stnlive", "team"
"""The names of the two processing modules."""
ECEPHYS = "processing/ecephys"
STREAMS: dict[StreamName, str] = {"lfp": f"{ECEPHYS}/LFP", "macro_lfp": f"{ECEPHYS}/MacroLFP"}
"""The path of each field potential's container, which is of NWB's type `LFP`."""
VOLTS_PER_UV = 1e-6
SETUP_TEXTS = ("side", "ben_gun", "anaesthesia")
PLAN_COLUMNS = {
    point: tuple(f"{point}_{axis}_mm" for axis in "xyz") for point in ("target", "entry")
}
"""The headings of each of a plan's two points, in the table of electrodes."""
ANNOTATION_TEXTS = (
    *("electrode", "kind", "text"),
    *(name for name, field in FIELDS.items() if field.is_text),
)
ANNOTATION_NUMBERS = (
    *("depth_mm", "macro_depth_mm"),
    *(name for name, field in FIELDS.items() if field.quantity),
)
ANNOTATION_SWITCHES = (
    *(name for name, field in FIELDS.items() if field.is_switch),
    "before_reveal",
)
"""The fields that are stored as 1, 0 or NaN."""
LEAD_FIELDS = ("title", "contact_mm", "gap_mm", "tip_mm")


def series_name(descent: int, index: int) -> str:
    """Return the name of a site's series, which is the same for the spike band and each stream."""
    return f"descent_{descent:02}_site_{index:04}"
