"""The columns of a study, each of which has a method's name. Importing this costs nothing."""

from stnlive.settings.choices import CONSTANT, METHODS

SHOWN = "shown"
"""The column that has what the journals hold, with nothing analysed again."""
COLUMNS = (SHOWN, *METHODS, CONSTANT)
PUBLISHED = METHODS[1:]
"""The published methods, which a report keeps for its appendix."""
