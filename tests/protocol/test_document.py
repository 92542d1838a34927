"""docs/protocol.md says what the models do, and the API reference has those that it leaves out."""

import json
import re
import types
import typing

import pytest

from stnlive import api
from stnlive.displays.view import ServiceView
from stnlive.displays.web.borders_routes import borders_fields
from stnlive.protocol import (
    acquisition,
    annotation,
    codec,
    delivery,
    edits,
    estimate,
    lead,
    limits,
    published,
    reversal,
    signal,
    uptime,
)
from stnlive.protocol.base import VERSION, Message, Model
from stnlive.protocol.link import DEFAULT_PORT, Port
from tests.support import documents

PAGE = documents.page("protocol.md")
TABLES = documents.tables("protocol.md")
SHARED = {
    acquisition.Event: "Every event",
    published.Published: "Every published message",
    published.Findings: "Borders and states",
    edits.Change: "Every edit",
}
MODULES = (acquisition, annotation, edits, delivery, estimate, lead, published, reversal)
DEFINED = [
    model
    for module in (*MODULES, signal, uptime)
    for model in vars(module).values()
    if isinstance(model, type) and issubclass(model, Model) and model.__module__ == module.__name__
]
SENT_BY_PEERS = (
    *(acquisition.Event, acquisition.Electrode, edits.Change, published.SnapshotRequest),
    *(delivery.Heartbeat, delivery.Leave, delivery.SetDepth, signal.Listen, signal.SignalRequest),
)
"""The page gives the defaults of these alone, since the service sends every field."""
LISTS = (
    *("A source's other messages", "A display's other messages"),
    *("Asking for signal", "Other edits"),
)
"""The tables with a row for each message. The others have a row for each field."""
OF_NO_MODEL = ("Sockets", "Borders as JSON", "Limits", "The journal's format")


def name_of(model):
    return SHARED.get(model) or getattr(model, "TYPE", model.__name__)


def without_links(cell):
    return re.sub(r"\[(\w+)\]\(#[\w.]+\)", r"\1", cell)


def tabled_fields():
    """Return the type of each field as the page spells it, by the name of its message."""
    found = {}
    for heading, rows in TABLES.items():
        if heading in LISTS:
            for name, fields, _ in rows:
                found[name.strip("`")] = dict(re.findall(r"`(\w+)`: ([^,]+)", fields))
        elif heading not in OF_NO_MODEL:
            found[heading] = {
                name: without_links(kind)
                for names, kind, _ in rows
                for name in re.findall(r"\w+", names)
            }
    return found


def referenced_classes():
    lines = re.findall(r"(?::members: |autoclass:: )(.+)", documents.page("reference.md"))
    return {*api.__all__, *re.findall(r"\w+", " ".join(lines))}


TABLED = tabled_fields()
MODELS = {name_of(model): model for model in DEFINED}


def spelled(hint):
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is typing.Annotated:
        return spelled(arguments[0])
    if origin is typing.Literal:
        return " ".join(f"`{value}`" for value in arguments)
    if origin is tuple:
        return f"[{spelled(arguments[0])}]"
    if origin in (typing.Union, types.UnionType):
        kinds = " ".join(spelled(kind) for kind in arguments if kind is not types.NoneType)
        return f"{kinds}?" if types.NoneType in arguments else kinds
    return hint.__name__


def spelled_with_default(model, field):
    kind = spelled(field.annotation)
    # An event's own two fields are filled in on sending, and never left out.
    if not issubclass(model, SENT_BY_PEERS) or model is acquisition.Event:
        return kind
    if kind.endswith("?"):
        assert field.default is None, "the page says that a peer may leave it out"
        return kind
    if field.is_required():
        return kind
    return f"{kind} = {json.dumps(field.default, ensure_ascii=False)}"


def all_fields(model):
    fields = model.model_fields.items()
    return {name: spelled_with_default(model, field) for name, field in fields}


@pytest.mark.parametrize("name", TABLED)
def test_each_field_has_its_type_and_default(name):
    model = MODELS[name]
    expected = all_fields(model)
    for elsewhere in (codec.RAW_FIELD, *model.__base__.model_fields):
        expected.pop(elsewhere, None)
    if model is acquisition.StreamChunk:
        expected = dict(expected.items() - TABLED["chunk"].items())
    assert TABLED[name] == expected


def test_a_stream_chunk_has_every_field_of_a_chunk():
    assert all_fields(acquisition.Chunk).items() <= all_fields(acquisition.StreamChunk).items()


def test_each_model_is_on_the_page_or_in_the_reference():
    left_out = {model.__name__ for name, model in MODELS.items() if name not in TABLED}
    assert left_out <= referenced_classes()


def test_the_page_has_all_that_a_peer_sends_and_names_every_message():
    for name, model in MODELS.items():
        if issubclass(model, SENT_BY_PEERS):
            assert name in TABLED
        if issubclass(model, Message) and model not in SHARED:
            assert f"`{name}`" in PAGE


def test_the_json_has_the_fields_of_borders_and_those_of_its_table():
    added = {row[0].strip("`") for row in TABLES["Borders as JSON"]}
    sent = {*borders_fields(ServiceView(), silent=True), "sent_s"}
    assert sent == {*published.TrajectoryBorders.model_fields, *added}


def test_limits():
    stated = {row[0].strip("`"): float(row[1].replace(",", "")) for row in TABLES["Limits"]}
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}


def test_version_ports_and_bands():
    assert PAGE.startswith(f"# Protocol, version {VERSION}\n")
    assert [int(row[0]) for row in TABLES["Sockets"]] == [DEFAULT_PORT + port for port in Port]
    assert f"at {', '.join(map(str, estimate.ENVELOPE_HZ))} Hz" in PAGE
