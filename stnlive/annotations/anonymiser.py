"""The removal of what people typed from an annotation, since it may name the patient."""

import itertools
import re

from stnlive.protocol.annotation import Annotation
from stnlive.protocol.lead import Lead
from stnlive.settings.leads import LeadSettings
from stnlive.settings.targets import shipped_targets

_RANDOM_ID = re.compile("[0-9a-f]{16}")


class TextRemover:
    """A filter that blanks the annotations of one case.

    Each id that a program chose gets one number.
    """

    def __init__(self) -> None:
        self._numbers: dict[str, str] = {}
        self._shipped_leads = LeadSettings().catalogue
        self._shipped_regions = {name for t in shipped_targets().values() for name in t.regions}
        self._regions: dict[str, str] = {}

    def id_for(self, old: str) -> str:
        """Return an annotation's id, or a number in its place unless it is a random one."""
        if _RANDOM_ID.fullmatch(old):
            return old
        return self._numbers.setdefault(old, f"{len(self._numbers) + 1:016x}")

    def blanked(self, annotation: Annotation) -> Annotation:
        """Return an annotation without its text, or any name that its writer made up."""
        fields: dict[str, object] = {"text": "", "id": self.id_for(annotation.id)}
        if annotation.lead is not None and annotation.lead not in self._shipped_leads:
            lead = _nameless(annotation.lead)
            fields |= {"lead": lead, "lead_model": lead.name}
        if annotation.region is not None and annotation.region not in self._shipped_regions:
            numbered = f"Region {len(self._regions) + 1}"
            fields["region"] = self._regions.setdefault(annotation.region, numbered)
        return annotation.model_copy(update=fields)


def _nameless(lead: Lead) -> Lead:
    """Return a lead's geometry, with its contacts numbered from the bottom up."""
    numbers = itertools.count(1)
    levels = tuple(tuple(str(next(numbers)) for _ in level) for level in lead.levels)
    return lead.model_copy(update={"name": "other", "title": "Other lead", "levels": levels})
