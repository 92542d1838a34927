"""The annotation store: what the team has said about one trajectory, after all their edits."""

from collections.abc import Iterable
from typing import get_args

from stnlive.protocol.acquisition import TrajectoryStart
from stnlive.protocol.annotation import (
    Annotation,
    Hole,
    Setup,
    is_arranged,
    macro_depth_mm,
    shift_of,
    shifted_annotation,
)
from stnlive.protocol.edits import Annotate, Change, CorrectDepth, SetUp, Withdraw
from stnlive.protocol.kinds import kind_of
from stnlive.protocol.names import named_side


class AnnotationStore:
    """A trajectory's setup and annotations. The service and `analyze` both keep one."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.revision = 0
        """The number of edits applied."""
        self.entries: dict[str, Annotation] = {}
        """The annotations by id, oldest first, including those that a later one has superseded."""

    @property
    def shift_mm(self) -> float:
        """What corrections have added to the recorded depths, in mm."""
        return shift_of(self.setup)

    def apply(self, edit: Change) -> None:
        """Apply an edit that the service has filled in."""
        self.revision += 1
        if edit.depth_shift_mm not in (None, self.shift_mm):
            # Damage has cost the journal a correction, and this edit came after it.
            self._shift_to(edit.depth_shift_mm)
        match edit:
            case Annotate():
                for removed_id in edit.removes:
                    self.entries.pop(removed_id, None)
                self._enter(*edit.neighbours, edit.annotation)
            case Withdraw():
                self.entries.pop(edit.annotation_id or "", None)
                self._enter(*edit.neighbours)
            case SetUp():
                shift = {"depth_shift_mm": self.setup.depth_shift_mm}
                self.setup = edit.setup.model_copy(update=shift)
            case CorrectDepth():
                self._shift_to(edit.shift_mm)

    def _shift_to(self, shift_mm: float | None) -> None:
        by_mm = (shift_mm or 0.0) - self.shift_mm
        self.entries = {key: shifted_annotation(old, by_mm) for key, old in self.entries.items()}
        self.setup = self.setup.model_copy(update={"depth_shift_mm": shift_mm})

    def _enter(self, *annotations: Annotation) -> None:
        for annotation in annotations:
            if kind_of(annotation.kind).depth == "range":
                # Where regions overlap the newest holds, and a correction is news.
                self.entries.pop(annotation.id, None)
            self.entries[annotation.id] = annotation

    def annotations(self) -> tuple[Annotation, ...]:
        """Return the annotations in force.

        A border or lead supersedes the last one until it is withdrawn. So does a region of
        release 0.3 any that it mostly covers.
        """
        in_force: list[Annotation] = []
        for entry in self.entries.values():
            if kind_of(entry.kind).supersedes:
                in_force = [old for old in in_force if not _supersedes(entry, old)]
            in_force.append(self.with_macro_depth(entry))
        return tuple(in_force)

    def after(self, edit: Change) -> "AnnotationStore":
        """Return the store as it would be with this edit, and leave this one as it is."""
        trial = AnnotationStore(self.setup)
        trial.entries = dict(self.entries)
        trial.apply(edit)
        return trial

    def with_macro_depth(self, entry: Annotation) -> Annotation:
        """Return an annotation that acts at the macro contact with its depth, if that is known."""
        offset_mm = self.setup.macro_offset_mm
        if not kind_of(entry.kind).acts_at_macro or entry.depth_mm is None or offset_mm is None:
            return entry
        depth_mm = macro_depth_mm(entry.depth_mm, offset_mm, decimals=3)
        return entry.model_copy(update={"macro_depth_mm": depth_mm})


def annotation_stores(edits: Iterable[Change]) -> dict[int, AnnotationStore]:
    """Return the store of each trajectory that the edits name, by its number."""
    found: dict[int, AnnotationStore] = {}
    for edit in edits:
        found.setdefault(edit.descent or 0, AnnotationStore(Setup())).apply(edit)
    return found


def of_track(annotations: tuple[Annotation, ...], electrode: str) -> tuple[Annotation, ...]:
    """Return the annotations of one electrode, with those that are of all."""
    return tuple(a for a in annotations if a.electrode in (None, electrode))


def first_setup(start: TrajectoryStart, defaults: Setup) -> Setup:
    """Return the setup that a trajectory begins with. Names such as `LT1` and `Lateral` count."""
    side = named_side(start.trajectory) or defaults.side
    given = {name.casefold(): hole for name, hole in defaults.holes.items()}
    hole_of_name = {hole: hole for hole in get_args(Hole)} | given
    holes = {
        electrode.name: hole_of_name[electrode.name.casefold()]
        for electrode in start.electrodes
        if electrode.name.casefold() in hole_of_name
    }
    kinds = {ben_gun_of(hole) for hole in holes.values()} - {None}
    ben_gun = kinds.pop() if len(kinds) == 1 else defaults.ben_gun
    is_set = defaults.macro_offset_mm is not None
    offset_mm = defaults.macro_offset_mm if is_set else start.macro_offset_mm
    found = {"side": side, "holes": holes, "ben_gun": ben_gun, "macro_offset_mm": offset_mm}
    return defaults.model_copy(update=found | {"depth_shift_mm": None, "plan": None})


def ben_gun_of(hole: str) -> str | None:
    """Return the kind of Ben-gun that has this hole, or None for the central one."""
    if hole == "central":
        return None
    return "x" if hole.startswith(("antero", "postero")) else "+"


def _supersedes(new: Annotation, old: Annotation) -> bool:
    kind = kind_of(new.kind)
    if old.kind not in kind.supersedes or is_arranged(new):
        return False
    if kind.depth == "lead":
        # A trajectory leaves one lead, whichever track it is on.
        return True
    is_same_track = old.electrode == new.electrode
    return is_same_track and (kind.depth != "range" or _mostly_covers(new, old))


def _mostly_covers(new: Annotation, old: Annotation) -> bool:
    new_top_mm, old_top_mm = new.depth_mm or 0.0, old.depth_mm or 0.0
    new_bottom_mm, old_bottom_mm = new.bottom_mm or 0.0, old.bottom_mm or 0.0
    shared_mm = min(new_top_mm, old_top_mm) - max(new_bottom_mm, old_bottom_mm)
    return new_top_mm == old_top_mm or 2 * shared_mm > old_top_mm - old_bottom_mm
