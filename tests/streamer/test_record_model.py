"""Two writers, closings, restarts and moved journals, against a plain model of the record."""

import dataclasses
import secrets
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from stnlive import journal
from stnlive.protocol.acquisition import Chunk, TrajectoryStart
from stnlive.protocol.annotation_store import annotation_stores
from stnlive.protocol.annotator import correction
from stnlive.protocol.edits import Annotate, CloseCase, ReopenCase, Undo, Withdraw
from stnlive.protocol.source import Source
from stnlive.streamer import case_keeper
from tests.support.desk import Desk, ReleasedSource, trajectory

WRITERS = st.sampled_from(["a", "b"])
PICKS = st.integers(0, 9)
FIELDS = ("text", "depth_mm")


@dataclasses.dataclass(eq=False)
class Patient:
    mark: int
    """The scale of this patient's signal."""
    case_id: str = ""
    number: int = 0
    names: list = dataclasses.field(default_factory=list)
    notes: dict = dataclasses.field(default_factory=dict)
    """By id: the trajectory's number, the text and the depth."""
    setters: dict = dataclasses.field(default_factory=dict)
    """Who last set each field of each note, or removed the note."""
    undos: dict = dataclasses.field(default_factory=lambda: {"a": [], "b": []})
    closed_bytes: bytes | None = None

    def put(self, writer, note_id, note):
        before = self.notes.pop(note_id, None)
        for field in FIELDS:
            if not (before and note and before[field] == note[field]):
                self.setters[note_id, field] = writer
        if note:
            self.notes[note_id] = note
        return note_id, before, note

    def overwrites(self, writer, note_id, seen, fields):
        now = self.notes[note_id]
        return any(now[f] != seen[f] and self.setters[note_id, f] != writer for f in fields)


class Theatre(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.top = Path(tempfile.mkdtemp())
        self.desk = Desk(self.top / "data")
        self.patients, self.on_table = [], None
        self.views = {}
        """By writer: a patient, and that patient's annotations when the writer last looked."""
        self.values = iter(range(1, 10_000))

    def teardown(self):
        self.desk.__exit__()
        shutil.rmtree(self.top)

    def shown(self):
        case = self.desk.cases.shown
        return case and next(patient for patient in self.patients if patient.case_id == case.id)

    @initialize(released=st.booleans())
    def begin(self, released):
        self.connect(released)
        self.record("LT")
        for writer in "ab":
            self.look(writer)
            self.add(writer, 0, True)
        for writer in "ab":
            self.look(writer)

    @rule(released=st.booleans())
    def connect(self, released):
        self.desk.connect(ReleasedSource if released else Source)
        self.source_case_id, self.on_table = secrets.token_hex(8), None

    @rule(side=st.sampled_from(["LT", "RT"]))
    def record(self, side):
        if self.on_table is None:
            self.patients.append(Patient(mark=len(self.patients) + 1))
            self.on_table = self.patients[-1]
        if self.desk.source.is_closed(self.source_case_id):
            self.source_case_id = secrets.token_hex(8)
        patient = self.on_table
        patient.names.append(f"{side}{len(patient.names) + 1}")
        self.desk.send(trajectory(self.source_case_id, patient.names[-1], [1], patient.mark))
        if not patient.case_id:
            patient.case_id, patient.number = self.desk.cases.shown.id, self.desk.cases.shown.number
        assert self.shown() is patient

    @rule(writer=WRITERS)
    def look(self, writer):
        if patient := self.shown():
            descents = range(1, len(patient.names) + 1)
            self.views[writer] = patient, [(d, a) for d in descents for a in self.desk.in_force(d)]

    def takes_changes(self, patient):
        return self.shown() is patient and self.desk.cases.status != "unconfirmed"

    @rule(writer=WRITERS, pick=PICKS, names_case=st.booleans())
    def add(self, writer, pick, names_case):
        meant = self.views[writer][0] if names_case else self.on_table
        descent = 1 + pick % len(meant.names) if meant else 1
        note = {"text": f"note {next(self.values)}", "depth_mm": 0.0}
        case_id = meant.case_id if names_case else None
        receipt = self.desk.annotate("note", writer, descent=descent, case_id=case_id, **note)
        assert (receipt.error is None) == (meant is not None and self.takes_changes(meant))
        if receipt.error is None:
            side = "left" if meant.names[descent - 1].startswith("L") else "right"
            assert f"{side} side" in receipt.text
            step = meant.put(writer, receipt.annotation.id, {"descent": descent, **note})
            meant.undos[writer].append(step)

    @rule(writer=WRITERS, pick=PICKS, field=st.sampled_from([*FIELDS, None]))
    def correct_or_remove(self, writer, pick, field):
        patient, seen = self.views[writer]
        if not seen:
            return
        descent, base = seen[pick % len(seen)]
        now, head = patient.notes.get(base.id), {"writer": writer, "case_id": patient.case_id}
        if field is None:
            receipt = self.desk.ask(Withdraw, **head, annotation_id=base.id, base=base)
            allowed = now and not patient.overwrites(writer, base.id, vars(base), FIELDS)
            wanted = None
        else:
            value = f"text {next(self.values)}" if field == "text" else next(self.values) / 1000
            receipt = self.desk.ask(Annotate, **head, **correction(base, {field: value}))
            if now:
                allowed = not patient.overwrites(writer, base.id, vars(base), [field])
            else:
                allowed = patient.setters[base.id, field] == writer
            stale = {"descent": descent, "text": base.text, "depth_mm": base.depth_mm}
            wanted = {**(now or stale), field: value}
        assert (receipt.error is None) == bool(allowed and self.takes_changes(patient))
        if receipt.error is None:
            patient.undos[writer].append(patient.put(writer, base.id, wanted))

    @rule(writer=WRITERS)
    def undo(self, writer):
        patient = self.views[writer][0]
        receipt = self.desk.ask(Undo, writer=writer, case_id=patient.case_id)
        if not self.takes_changes(patient) or not patient.undos[writer]:
            assert receipt.error
            return
        note_id, before, after = patient.undos[writer].pop()
        now = patient.notes.get(note_id)
        fields = [f for f in FIELDS if not (before and after) or before[f] != after[f]]
        if after is None:
            allowed, wanted = now is None, before
        elif now is None:
            allowed, wanted = before and patient.setters[note_id, "text"] == writer, before
        else:
            wanted = before and {**now, **{field: before[field] for field in fields}}
            lost = [field for field in fields if not wanted or wanted[field] != now[field]]
            allowed = not patient.overwrites(writer, note_id, after, lost)
        assert (receipt.error is None) == bool(allowed)
        if allowed:
            patient.put(writer, note_id, wanted)

    @precondition(lambda self: self.shown())
    @rule()
    def close(self):
        patient, path = self.shown(), self.desk.cases.shown.journal.path
        assert self.desk.ask(CloseCase, case_id=patient.case_id).error is None
        patient.closed_bytes = path.read_bytes()
        self.on_table = None if patient is self.on_table else self.on_table
        self.desk.settle()

    @rule(pick=PICKS)
    def reopen(self, pick):
        patient = self.patients[pick % len(self.patients)]
        receipt = self.desk.ask(ReopenCase, number=patient.number)
        assert receipt.case_id == (None if patient.closed_bytes else patient.case_id)
        self.desk.settle()

    @rule(on_purpose=st.booleans(), moves=st.booleans())
    def restart(self, on_purpose, moves):
        with self.desk.stopped(on_purpose):
            if moves:
                self.file_away_or_put_back()

    @rule()
    def file_away_or_put_back(self):
        for patient in self.patients:
            name = f"case-{patient.number:04d}.stnj"
            here, there = self.desk.data_dir / name, self.top / name
            if patient.closed_bytes:
                here.rename(there) if here.exists() else there.rename(here)

    @invariant()
    def no_closed_case_is_shown(self):
        assert not (self.shown() and self.shown().closed_bytes)
        assert self.desk.refusals.count == 0

    @invariant()
    def each_patient_has_one_journal_with_just_what_was_confirmed(self):
        paths = sorted(self.top.rglob("*.stnj"), key=lambda path: path.name)
        for path, patient in zip(paths, self.patients, strict=True):
            if patient.closed_bytes:
                assert path.read_bytes() == patient.closed_bytes
            events = list(journal.read_events(path))
            assert {e.uv_per_count[0] for e in events if isinstance(e, Chunk)} == {patient.mark}
            assert [e.trajectory for e in events if isinstance(e, TrajectoryStart)] == patient.names
            assert patient.notes == {
                note.id: {"descent": descent, "text": note.text, "depth_mm": note.depth_mm}
                for descent, annotation_store in annotation_stores(journal.read_edits(path)).items()
                for note in annotation_store.annotations()
            }


@pytest.mark.slow
def test_nothing_confirmed_is_lost_and_nothing_lands_elsewhere(monkeypatch):
    monkeypatch.setattr(case_keeper, "GRACE_S", 0)
    patient = settings(
        max_examples=80, stateful_step_count=30, suppress_health_check=list(HealthCheck)
    )
    run_state_machine_as_test(Theatre, settings=patient)
