"""docs/protocol.md says what the models do."""

import json
import types
import typing

import pytest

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
from stnlive.protocol.base import VERSION, Model
from stnlive.protocol.link import DEFAULT_PORT, Port
from tests.support import documents

TABLES = documents.tables("protocol.md")
COMMON = {acquisition.Event: "Every event", published.Published: "Every published message"}
SHARED = {edits.Change: "Every edit", published.Findings: "Borders and states"}
MESSAGES = (acquisition, annotation, edits, delivery, estimate, lead)
MODELS = {
    {**COMMON, **SHARED}.get(model) or getattr(model, "TYPE", name): model
    for module in (*MESSAGES, published, reversal, signal, uptime)
    for name, model in vars(module).items()
    if isinstance(model, type) and issubclass(model, Model) and model.__module__ == module.__name__
}


def as_json(value):
    return json.dumps(value, ensure_ascii=False)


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


@pytest.mark.parametrize("heading", MODELS)
def test_each_field_has_its_type_and_default(heading):
    model = MODELS[heading]
    elsewhere = {codec.RAW_FIELD, *model.__base__.model_fields}
    expected = [
        [
            f"`{name}`",
            spelled(field.annotation),
            # The common fields are filled in on sending, and never left out.
            "" if field.is_required() or model in COMMON else as_json(field.default),
        ]
        for name, field in model.model_fields.items()
        if name not in elsewhere
    ]
    assert [
        [*row[:2], row[2].replace("nil", "null")] for row in TABLES.get(heading, [])
    ] == expected


def test_nothing_is_documented_that_does_not_exist():
    fieldless = {"close_case", "reveal", "end_trajectory", "record_now"}
    assert set(TABLES) == {*MODELS, "Sockets", "Frames", "Limits"} - fieldless


def test_limits():
    stated = {row[0].strip("`"): float(row[1].replace(",", "")) for row in TABLES["Limits"]}
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}


def test_version_ports_and_bands():
    text = documents.page("protocol.md")
    assert text.startswith(f"# Protocol, version {VERSION}\n")
    assert [int(row[0]) for row in TABLES["Sockets"]] == [DEFAULT_PORT + port for port in Port]
    assert f"at {', '.join(map(str, estimate.ENVELOPE_HZ))} Hz" in text
