"""A subject's target, from the data set's table of participants."""

import os
from pathlib import Path

from stnlive.protocol import limits
from stnlive.protocol.detection import STN
from stnlive.recordings.bids.published import PublishedSet
from stnlive.recordings.tables.table import column_name, read_table

PARTICIPANTS = "participants.tsv"
_COLUMNS = ("dbs_target", "target", "surgical_target", "target_nucleus", "implant_target")
_UNKNOWN = ("", "n_a", "na", "nan", "none", "unknown")
_NO_NUCLEUS = (
    *("and", "or", "the", "dbs", "nucleus"),
    *("left", "right", "l", "r", "both", "bilateral", "unilateral"),
)
_SYNONYMS = {"subthalamic": STN, "subthalamicus": STN, "nst": STN, "lstn": STN, "rstn": STN}
_LONGEST_NAME = 16


def targets_of(top: Path | None, subject: str, known: PublishedSet) -> tuple[str, ...]:
    """Return the nuclei that a subject may have been aimed at. Empty if the data set is silent."""
    if top is None or not os.path.lexists(top / PARTICIPANTS):
        return known.targets
    rows = read_table(top / PARTICIPANTS, "a table of participants", [["participant_id"]])
    headings = [column_name(known.target_column)] if known.target_column else _COLUMNS
    column = next((heading for heading in headings if heading in rows[0].cells), None)
    if column is None:
        return known.targets
    stated = {
        row.text("participant_id").casefold().removeprefix("sub-"): row.text(column) for row in rows
    }
    # A data set that lists targets has several, so one that is left out need not be the STN.
    return parse_targets(stated.get(subject.casefold(), "")) or known.targets or (STN, "unknown")


def parse_targets(text: str) -> tuple[str, ...]:
    """Return the possible targets in a text such as `STN_OR_GPi`, or none if it names none.

    Nuclei that are passed together, as in `STN and SNr`, are one target.
    """
    name = column_name(text.casefold())
    if name in _UNKNOWN:
        return ()
    words = [_SYNONYMS.get(word, word) for word in name.split("_")]
    nuclei = [word[:_LONGEST_NAME] for word in words if word.isascii() and word not in _NO_NUCLEUS]
    is_choice = "or" in words or "/" in text or {STN, "gpi"} <= set(nuclei)
    if not is_choice:
        return (STN,) if STN in nuclei else tuple(nuclei[:1])
    return tuple(dict.fromkeys(nuclei))[: limits.MAX_TARGETS]
