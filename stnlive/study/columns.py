"""The columns of a study, each of which has a method's name."""

from stnlive.protocol.detection import OWN_METHODS
from stnlive.settings.choices import CONSTANT

SHOWN = "shown"
"""The column that has what the journals hold, with nothing analysed again."""
UNANALYSED = (SHOWN, CONSTANT)
"""The columns that are not a method of the detector."""
PUBLISHED = OWN_METHODS[1:]
"""The published methods, which a report keeps for its appendix."""
