"""Two writers who want the same thing, and the prompts about a side's lead."""

import pytest

from stnlive.annotations.annotation_checks import AlreadySoError
from stnlive.annotations.edit_checks import NeedsConfirmationError, check_closing
from stnlive.protocol.edits import CloseCase, Withdraw
from tests.support.record import Record


@pytest.fixture
def record():
    begun = Record()
    begun.record_sites(3, 2, 3, 1)
    return begun


def implant(record, depth_mm=-1, **fields):
    return record.annotate("lead", depth_mm=depth_mm, lead_model="3389", **fields)


@pytest.mark.parametrize(
    "fields",
    [
        {"kind": "stimulation_start"},
        {"kind": "stn_entry", "depth_mm": 2},
        {"kind": "exclude", "sites": (1,)},
        {"kind": "response", "depth_mm": 2, "body_part": "arm"},
    ],
    ids=lambda fields: fields["kind"],
)
def test_two_who_want_the_same_thing_get_it_once(record, fields):
    record.annotate(**fields)
    with pytest.raises(AlreadySoError):
        record.annotate(**fields, writer="b", replaces=())
    assert len(record.journal) == 1


def test_a_response_may_be_repeated_by_one_who_saw_the_first(record):
    for writer in "ab":
        record.annotate("response", depth_mm=2, body_part="arm", writer=writer)
    assert len(record.store.annotations()) == 2


def test_the_site_to_leave_out_is_the_first_visit_that_the_page_had_not_been_sent(record):
    record.annotate("exclude", depth_mm=3, sites=(1,))
    assert [annotation.sites for annotation in record.store.annotations()] == [(2,)]


def test_a_second_implanted_lead_on_a_side_raises_a_prompt(record):
    assert implant(record) == implant(record, -1.5) == ()
    record.begin("RT1")
    assert implant(record) == ()
    record.begin("LT2")
    assert record.annotate("planned_lead", depth_mm=0, lead_model="3389") == ()
    (prompt,) = implant(record)
    assert "left side (LT1) already has an implanted lead, Central at -1.50 mm" in prompt


def test_removing_a_lead_that_hid_an_earlier_one_raises_a_prompt(record):
    implant(record, -1)
    implant(record, -2, id="later")
    base = record.store.entries["later"]
    (prompt,) = record.confirm(record.request(Withdraw, annotation_id="later", base=base, ask=True))
    assert "at -1.00 would stand again" in prompt


def test_closing_a_case_with_a_side_that_has_no_lead_raises_a_prompt(record):
    implant(record)
    record.begin("LT2")
    check_closing(record.request(CloseCase, ask=True), record)
    record.begin("RT1")
    with pytest.raises(NeedsConfirmationError) as raised:
        check_closing(record.request(CloseCase, ask=True), record)
    prompts = raised.value.prompts
    assert prompts == ("No implanted lead is entered for RT1, right side.",)
    check_closing(record.request(CloseCase, ask=True, confirmed=prompts), record)
    check_closing(record.request(CloseCase), record)
