"""What a journal says of its case as a whole, and of each descent. No signal is read."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from stnlive.journal import reader, records, repair
from stnlive.journal.messages import CaseFacts, Header, Period
from stnlive.journal.shifting import at_shift
from stnlive.journal.states import annotated
from stnlive.journal.uptime import UptimeTally
from stnlive.protocol import codec
from stnlive.protocol.acquisition import TrajectoryStart
from stnlive.protocol.annotation import Annotation, Setup, shifted_annotation
from stnlive.protocol.annotation_store import AnnotationStore
from stnlive.protocol.base import Message
from stnlive.protocol.edits import EDITS, Change, CloseCase, Reveal
from stnlive.protocol.published import TrajectoryState
from stnlive.protocol.uptime import Uptime

_MODELS: dict[bytes, type[Message]] = {
    **EDITS,
    **codec.by_type(TrajectoryStart, CaseFacts, Period, Reveal),
}


@dataclass(frozen=True)
class DescentRecord:
    """One trajectory of a journal. All its depths are the corrected ones."""

    shown: tuple[TrajectoryState, ...]
    """The descent's states up to its first final one, with no annotations and nothing withheld."""
    setup: Setup
    annotations: tuple[Annotation, ...]
    """The annotations that are in force now."""
    blind_annotations: tuple[Annotation, ...]
    """The annotations that were made in shadow, and were in force when that ended."""
    revealed: bool
    uptime: Uptime | None


@dataclass(frozen=True)
class CaseRecord:
    """A journal's case."""

    header: Header
    study_code: str | None
    """The team's code for the case, which is free text."""
    purpose: str | None
    """`rehearsal` or `bench` if there was no patient."""
    shadow: bool
    closed: bool
    descents: dict[int, DescentRecord]

    @property
    def case_id(self) -> str:
        """The case's id."""
        return self.header.case_id


def read_case(path: Path, with_states: bool = True) -> CaseRecord:
    """Return a journal's case. Without its states, which take longest, no descent has `shown`."""
    header = reader.read_header(path)
    facts = CaseFacts(shadow=header.shadow)
    purpose = None
    closed = False
    tally = UptimeTally()
    stores: defaultdict[int, AnnotationStore] = defaultdict(lambda: AnnotationStore(Setup()))
    at_reveal: dict[int, tuple[tuple[Annotation, ...], float]] = {}
    for message in _messages(path):
        match message:
            case TrajectoryStart():
                purpose = purpose or message.purpose
            case CaseFacts():
                facts = message
            case Period():
                tally.add(message)
            case CloseCase():
                closed = True
            case Reveal():
                store = stores[message.descent or 0]
                at_reveal.setdefault(message.descent or 0, (store.annotations(), store.shift_mm))
            case Change():
                stores[message.descent or 0].apply(message)

    shown = _states_of_descents(path) if with_states else {}
    descents = {}
    for number in sorted({*stores, *shown, *tally.uptimes}):
        store = stores[number]
        marks, shift_mm = at_reveal.get(number, (store.annotations(), store.shift_mm))
        blind = (mark for mark in marks if mark.before_reveal)
        descents[number] = DescentRecord(
            shown=tuple(at_shift(state, store.shift_mm) for state in shown.get(number, ())),
            setup=store.setup,
            annotations=store.annotations(),
            blind_annotations=tuple(
                shifted_annotation(a, store.shift_mm - shift_mm) for a in blind
            ),
            revealed=number in at_reveal,
            uptime=tally.uptimes.get(number),
        )
    return CaseRecord(header, facts.study_code, purpose, facts.shadow, closed, descents)


def read_purpose(path: Path) -> str | None:
    """Return `rehearsal` or `bench` for the journal of a case that had no patient."""
    return read_case(path, with_states=False).purpose


def _messages(path: Path) -> list[Message]:
    with reader.opened(path) as file:
        index = repair.repaired(file, list(records.scan(file)))
        return [message for record in index if (message := repair.decoded(file, record, _MODELS))]


def _states_of_descents(path: Path) -> dict[int, list[TrajectoryState]]:
    found: dict[int, list[TrajectoryState]] = {}
    for message in reader.read_shown(path):
        if isinstance(message, TrajectoryState):
            states = found.setdefault(message.descent, [])
            has_ended = bool(states) and states[-1].estimates[0].final
            if not has_ended and message.as_shown is None:
                states.append(annotated(message, ()))
    return found
