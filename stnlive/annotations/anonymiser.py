"""The removal of what people typed from a case, since it may name the patient."""

import itertools
import re
from collections.abc import Iterable, Iterator

from stnlive.protocol.acquisition import Electrode, Event, TrajectoryStart
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.annotation_store import first_setup
from stnlive.protocol.edits import Annotate, Change, SetUp, Withdraw
from stnlive.protocol.estimate import Suggestion
from stnlive.protocol.kinds import FIELDS
from stnlive.protocol.lead import Lead
from stnlive.protocol.names import is_plain, named_side
from stnlive.protocol.published import TrajectoryState
from stnlive.settings.leads import LeadSettings
from stnlive.settings.targets import shipped_targets

Record = Iterable[Event | Change]
NewNames = dict[str, str]
"""The new name of each of a trajectory's electrodes, by its old one."""

_RANDOM_ID = re.compile("[0-9a-f]{16}")
_REPLACED_FIELDS = ("lead_model", "region")
"""The free texts that an annotation cannot do without, and that get a stand-in."""
_BLANKED_FIELDS = [
    name for name, field in FIELDS.items() if field.is_free_text and name not in _REPLACED_FIELDS
]


class Anonymiser:
    """The anonymiser of one case. Each id or region that a writer made up gets one number."""

    def __init__(self) -> None:
        self._shipped_leads = LeadSettings().catalogue
        self._shipped_regions = {name for t in shipped_targets().values() for name in t.regions}
        self._ids: dict[str, str] = {}
        self._regions: dict[str, str] = {}

    def blanked(self, annotation: Annotation) -> Annotation:
        """Return an annotation without its text, or any name that its writer made up."""
        fields: dict[str, object] = {"text": "", "id": self._id_for(annotation.id)}
        fields |= dict.fromkeys(_BLANKED_FIELDS)
        if annotation.lead is not None and annotation.lead not in self._shipped_leads:
            lead = _nameless(annotation.lead)
            fields |= {"lead": lead, "lead_model": lead.name}
        if annotation.region is not None and annotation.region not in self._shipped_regions:
            numbered = f"Region {len(self._regions) + 1}"
            fields["region"] = self._regions.setdefault(annotation.region, numbered)
        return annotation.model_copy(update=fields)

    def record_without_text(self, record: Record) -> Iterator[Event | Change]:
        """Yield a record without anything that was typed into its annotations."""
        for item in record:
            if isinstance(item, Annotate):
                removes = tuple(map(self._id_for, item.removes))
                annotation = self.blanked(item.annotation)
                item = item.model_copy(update={"annotation": annotation, "removes": removes})
            elif isinstance(item, Withdraw) and item.annotation_id:
                item = item.model_copy(update={"annotation_id": self._id_for(item.annotation_id)})
            if isinstance(item, Annotate | Withdraw):
                neighbours = tuple(map(self.blanked, item.neighbours))
                item = item.model_copy(update={"neighbours": neighbours})
            yield item

    def state_without_text(
        self, state: TrajectoryState, keeps_plan: bool = False
    ) -> tuple[TrajectoryState, NewNames]:
        """Return a state with no free text, unusual name or plan, and its electrodes' new names."""
        if state.as_shown is not None:
            as_shown, _ = self.state_without_text(state.as_shown)
            state = state.model_copy(update={"as_shown": as_shown})
        names = _plain_names([estimate.electrode for estimate in state.estimates])
        trajectory = state.trajectory
        if not is_plain(trajectory):
            # The side is kept, since it may contradict the setup's.
            trajectory = f"{named_side(trajectory) or ''} T{state.descent}".strip()
        estimates = []
        for estimate in state.estimates:
            blanked = map(self.blanked, estimate.annotations)
            suggestion = estimate.suggestion
            fields = {
                "trajectory": trajectory,
                "electrode": names[estimate.electrode],
                "annotations": tuple(_renamed_annotation(said, names) for said in blanked),
                "suggestion": suggestion and _renamed_suggestion(suggestion, names),
            }
            estimates.append(estimate.model_copy(update=fields))
        setup = state.setup and renamed_setup(state.setup, names)
        if setup is not None and not keeps_plan:
            setup = without_plan(setup)
        reversals = tuple(
            reversal.model_copy(update={"electrode": names[reversal.electrode]})
            for reversal in state.reversals
        )
        renamed = {"trajectory": trajectory, "estimates": tuple(estimates), "setup": setup}
        return state.model_copy(update=renamed | {"reversals": reversals}), names

    def _id_for(self, old: str) -> str:
        """Return an annotation's id, or a number instead unless it is a random one."""
        if _RANDOM_ID.fullmatch(old):
            return old
        return self._ids.setdefault(old, f"{len(self._ids) + 1:016x}")


def record_without_names(record: Record, defaults: Setup) -> Iterator[Event | Change]:
    """Yield a record with all its trajectories and electrodes numbered. Sides and holes stay."""
    names: NewNames = {}
    descent = 0
    for item in record:
        if isinstance(item, TrajectoryStart):
            descent += 1
            names = {e.name: f"Electrode {e.id}" for e in item.electrodes}
            electrodes = tuple(Electrode(id=e.id, name=names[e.name]) for e in item.electrodes)
            yield item.model_copy(update={"trajectory": f"T{descent}", "electrodes": electrodes})
            setup = first_setup(item, defaults)
            yield SetUp(request_id="renamed", setup=renamed_setup(setup, names))
        elif isinstance(item, SetUp):
            yield SetUp(request_id="renamed", setup=renamed_setup(item.setup, names))
        elif isinstance(item, Annotate | Withdraw):
            fields: dict[str, object] = {
                "neighbours": tuple(
                    _renamed_annotation(region, names) for region in item.neighbours
                )
            }
            if isinstance(item, Annotate):
                fields["annotation"] = _renamed_annotation(item.annotation, names)
            yield item.model_copy(update=fields)
        else:
            yield item


def without_plan(setup: Setup) -> Setup:
    """Return a setup without its coordinates, which are the patient's anatomy."""
    return setup.model_copy(update={"plan": None})


def _plain_names(electrodes: list[str]) -> NewNames:
    """Return the electrodes' names, all numbered if any is unusual, so that no two are alike."""
    if all(map(is_plain, electrodes)):
        return {name: name for name in electrodes}
    return {name: f"Electrode {number}" for number, name in enumerate(electrodes, 1)}


def _renamed_annotation(annotation: Annotation, names: NewNames) -> Annotation:
    if not annotation.electrode:
        return annotation
    return annotation.model_copy(update={"electrode": names.get(annotation.electrode, "unknown")})


def renamed_setup(setup: Setup, names: NewNames) -> Setup:
    """Return a setup with its holes under the electrodes' new names."""
    holes = {names[name]: hole for name, hole in setup.holes.items() if name in names}
    return setup.model_copy(update={"holes": holes})


def _renamed_suggestion(suggestion: Suggestion, names: NewNames) -> Suggestion:
    longest_first = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    any_name = re.compile(rf"(?<![\w.])(?:{longest_first})(?!\w|\.\d)")
    return Suggestion(
        electrode=names[suggestion.electrode],
        longest_stn=names[suggestion.longest_stn],
        longest_dlor=names.get(suggestion.longest_dlor or ""),
        reason=any_name.sub(lambda found: names[found[0]], suggestion.reason),
    )


def _nameless(lead: Lead) -> Lead:
    """Return a lead's geometry, with its contacts numbered from the bottom up."""
    numbers = itertools.count(1)
    levels = tuple(tuple(str(next(numbers)) for _ in level) for level in lead.levels)
    return lead.model_copy(update={"name": "other", "title": "Other lead", "levels": levels})
