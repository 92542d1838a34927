"""Every name in `stnlive.api` documents its arguments, its result and its fields."""

import ast
import dataclasses
import inspect
import itertools
import re
import typing

import pytest
from pydantic import BaseModel

from stnlive import api

UNITS = {"_mm": "mm", "_s": "s", "_hz": "Hz", "_uv": "µV", "_ma": "mA", "_mb": "MB", "_db": "dB"}
CANNOT_FAIL = {
    "Annotator",
    "Annotator.close",
    "Client.close",
    "Estimate.site_records",
    "Link.bind_endpoint",
    "Link.connect_endpoint",
}


def is_model(value):
    return inspect.isclass(value) and (
        issubclass(value, BaseModel) or dataclasses.is_dataclass(value)
    )


def models_in(hint, holders=()):
    """Yield each model in a type, and all those that its fields hold. A model may hold itself."""
    if is_model(hint) and hint not in holders:
        yield hint
        for name in field_names(hint):
            yield from models_in(typing.get_type_hints(hint)[name], (*holders, hint))
    for argument in typing.get_args(hint):
        yield from models_in(argument, holders)


def field_names(model):
    if issubclass(model, BaseModel):
        return list(model.model_fields)
    return [field.name for field in dataclasses.fields(model)]


def our_bases(cls):
    return [base for base in cls.__mro__ if base.__module__.startswith("stnlive.")]


def field_docstrings(model):
    """Return the string that follows each field in the source, by the field's name."""
    found = {}
    for base in reversed(our_bases(model)):
        (definition,) = ast.parse(inspect.getsource(base)).body
        for field, following in itertools.pairwise(definition.body):
            if isinstance(field, ast.AnnAssign) and isinstance(following, ast.Expr):
                found[field.target.id] = following.value.value
    return found


def section(docstring, title):
    """Return the entries of a NumPy-style section, as the description under each heading."""
    match = re.search(rf"^{title}\n-+\n(.*?)(?=\n\n\w+\n-+\n|\Z)", docstring, re.M | re.S)
    entries = re.findall(r"^(\S.*)((?:\n +.*)*)", match[1] if match else "", re.M)
    return {heading: " ".join(description.split()) for heading, description in entries}


def states_unit(name, description):
    units = [unit for ending, unit in UNITS.items() if name.endswith(ending)]
    return all(re.search(rf"(?<![\w']){unit}\b", description) for unit in units)


EXPORTED = {name: getattr(api, name) for name in api.__all__}
MEMBERS = {
    f"{name}.{member_name}": member
    for name, value in EXPORTED.items()
    if inspect.isclass(value)
    for base in our_bases(value)
    for member_name, member in vars(base).items()
    if not member_name.startswith("_")
    if inspect.isroutine(member) or isinstance(member, property)
}
MODELS = {model.__name__: model for value in EXPORTED.values() for model in models_in(value)}
PUBLIC = EXPORTED | MODELS | MEMBERS
CALLED = {
    name: value
    for name, value in PUBLIC.items()
    if callable(value) and not is_model(value) and value is not api.StnliveError
}


def test_the_search_reaches_methods_properties_and_nested_models():
    assert {"analyze", "Feed", "Feed.site", "Annotator.undo"} <= CALLED.keys()
    assert {"Client.silent", "SiteEstimate", "Uncertainty", "Lead", "Link"} <= PUBLIC.keys()


@pytest.mark.parametrize("name", PUBLIC)
def test_each_name_has_a_docstring(name):
    assert PUBLIC[name].__doc__


@pytest.mark.parametrize("name", CALLED)
def test_each_argument_has_its_type_unit_and_shape(name):
    arguments = dict(inspect.signature(CALLED[name]).parameters)
    arguments.pop("self", None)
    entries = section(inspect.getdoc(CALLED[name]), "Parameters")

    assert [heading.split(" : ")[0].lstrip("*") for heading in entries] == list(arguments)
    for argument, (heading, description) in zip(arguments.values(), entries.items(), strict=True):
        assert " : " in heading, f"{argument.name} has no type"
        assert description, f"{argument.name} is not described"
        assert states_unit(argument.name, description), f"{argument.name} has no unit"
        if re.search("Array|Iterable|Sequence", str(argument)):
            assert "shape (" in heading, f"{argument.name} has no shape"


@pytest.mark.parametrize("name", CALLED)
def test_each_call_has_its_result_and_errors(name):
    called = CALLED[name]
    docstring = inspect.getdoc(called)
    has_result = not inspect.isclass(called) and called.__annotations__["return"] is not None
    results = section(docstring, "Returns") | section(docstring, "Yields")

    assert any(results.values()) == has_result
    assert bool(section(docstring, "Raises").get("StnliveError")) == (name not in CANNOT_FAIL)


@pytest.mark.parametrize("name", MODELS)
def test_each_field_is_described_with_its_unit(name):
    docstrings = field_docstrings(MODELS[name])
    for field in field_names(MODELS[name]):
        assert docstrings.get(field), f"{field} is not described"
        assert states_unit(field, docstrings[field]), f"{field} has no unit"
