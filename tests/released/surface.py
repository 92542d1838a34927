"""Lists all that a program may rely on, one fact a line. A release may only add lines.

At a release: python -m tests.released.surface > tests/released/surface-COMMIT.txt
"""

import argparse
import importlib
import inspect
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from stnlive.cli.main import COMMANDS
from stnlive.protocol.detection import OWN_METHODS
from stnlive.settings.file import load
from stnlive.settings.targets import Target
from stnlive.study.columns import UNANALYSED

MODULES = (
    "stnlive.api",
    "stnlive.simulators.fake_device",
    "stnlive.simulators.patient",
    "stnlive.simulators.patient.artifacts",
    "stnlive.streamer.journal",
)
DOCUMENTED = (
    *("api.files.Trajectory", "api.files.Site", "api.scoring.Evaluation"),
    *("protocol.estimate.SiteEstimate", "protocol.estimate.Uncertainty", "protocol.estimate.Cue"),
    *("protocol.estimate.Suggestion", "protocol.estimate.Caveat", "protocol.estimate.Trace"),
    *("protocol.published.Published", "protocol.published.Alarm", "protocol.published.CaseHealth"),
    *("protocol.published.SourceHealth", "protocol.published.NodeHealth", "protocol.lead.Lead"),
    *("protocol.estimate.SiteLfp", "protocol.estimate.LfpPeak", "protocol.estimate.Interval"),
    *("protocol.estimate.TissueChange", "protocol.estimate.TissueStretch"),
    *("protocol.reversal.Reversal", "protocol.uptime.Uptime", "protocol.uptime.Fault"),
    *("protocol.reversal.Extent", "protocol.published.Findings"),
    "protocol.annotation.TrajectoryPlan",
)
"""The classes that docs/reference.md shows beside those of `stnlive.api`."""
ARTIFACTS = "drive_ringing movement impedance_tone stimulation clipping mains dead_channel"
MESSAGES = (
    *("acquisition", "delivery", "estimate", "published"),
    *("annotation", "edits", "lead", "signal"),
)


def facts():
    return sorted({*_python(), *_commands(), *_messages(), *_settings()})


def _python():
    for path in MODULES:
        module = importlib.import_module(path)
        for name in getattr(module, "__all__", ARTIFACTS.split()):
            yield from _member(f"{path}.{name}", getattr(module, name))
    for path in DOCUMENTED:
        module, _, name = f"stnlive.{path}".rpartition(".")
        yield from _result(f"{module}.{name}", getattr(importlib.import_module(module), name))
    patient = importlib.import_module("stnlive.simulators.patient")
    trajectory = patient.simulate_track(0, 0, site_s=0.1).trajectory
    for value in (trajectory, trajectory.sites[0], trajectory.sites[0].load()[0]):
        yield from _member(f"simulated {type(value).__name__}", type(value))


def _result(name, result):
    """Programs are handed these and never make one, so the constructor is free to change."""
    constructor = (f"{name} takes ", f"{name} requires ")
    yield from (fact for fact in _member(name, result) if not fact.startswith(constructor))
    yield from (f"{name} has {key}" for key in getattr(result, "__dataclass_fields__", ()))


def _member(name, value):
    yield name
    if isinstance(value, type) and issubclass(value, BaseModel):
        yield from _fields(name, value)
        for attribute, member in vars(value).items():
            is_public = not attribute.startswith("_") or attribute == "_repr_html_"
            if is_public and (inspect.isfunction(member) or isinstance(member, property)):
                yield from _member(f"{name}.{attribute}", member)
    elif isinstance(value, type) and not issubclass(value, Exception):
        yield from _signature(name, value)
        for attribute, member in vars(value).items():
            if not attribute.startswith("_") or attribute in ("__enter__", "__exit__"):
                yield from _member(f"{name}.{attribute}", member)
    elif inspect.isfunction(value):
        yield from _signature(name, value)
    elif isinstance(value, tuple):
        yield from (f"{name}[{place}] is {item!r}" for place, item in enumerate(value))


def _signature(name, function):
    required = []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = "by keyword" if parameter.kind == parameter.KEYWORD_ONLY else f"at {place}"
        yield f"{name} takes {parameter.name} {where}"
        if parameter.default is parameter.empty:
            required.append(parameter.name)
        elif isinstance(parameter.default, str | float | int | None):
            yield f"{name} defaults {parameter.name} to {parameter.default!r}"
    yield f"{name} requires {required}"


def _fields(name, model):
    yield f"{name} requires {[key for key, f in model.model_fields.items() if f.is_required()]}"
    for key, field in model.model_fields.items():
        yield f"{name} has {key}"
        yield from (f"{name}.{key} may be {word!r}" for word in _words(field.annotation))
        if isinstance(field.default, str | float | int | tuple | None):
            yield f"{name} defaults {key} to {field.default!r}"


def _words(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [word for part in get_args(annotation) for word in _words(part)]


def _commands():
    for name in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"stnlive.cli.{name}").add_arguments(parser)
        yield f"stnlive {name} requires {sum(action.required for action in parser._actions)}"
        for action in parser._actions:
            for flag in action.option_strings or [action.metavar or action.dest]:
                yield f"stnlive {name} {flag} takes {action.nargs} values"
                yield from (f"stnlive {name} {flag} may be {c!r}" for c in _choices(name, action))


def _choices(command, action):
    """`--method` takes any name, and the settings then say which are known."""
    if "--method" not in action.option_strings:
        return action.choices or ()
    known = [load(overrides={"service": {"method": name}}).detector.method for name in OWN_METHODS]
    return [*known, *UNANALYSED] if command == "evaluate" else known


def _messages():
    for part in MESSAGES:
        for model in vars(importlib.import_module(f"stnlive.protocol.{part}")).values():
            if isinstance(model, type) and issubclass(model, BaseModel):
                yield from _fields(f"wire {getattr(model, 'TYPE', model.__name__)}", model)


def _settings():
    for table, values in load():
        model = Target if table == "targets" else type(values)
        yield from _fields(f"settings [{table}]", model)


if __name__ == "__main__":
    print("\n".join(facts()))
