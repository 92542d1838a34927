"""The flags of every command that runs the service or talks to it."""

import argparse
import math
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stnlive.protocol.detection import OWN_METHODS
from stnlive.protocol.kinds import DEPTH, Quantity
from stnlive.protocol.limits import MAX_DEPTH_MM
from stnlive.protocol.link import Link
from stnlive.settings.choices import ENGINES

if TYPE_CHECKING:
    from stnlive.settings.theatre import Settings

SETTINGS_VARIABLE = "STNLIVE_SETTINGS"
EXAMPLE_LEAD = "medtronic-3389"
METHOD_HELP = f"{', '.join(OWN_METHODS)}, an installed method, or your own as module:function"
_SERVICE_FLAGS = ("address", "data_dir", "workers", "method", "target", "engine", "shadow")


def add_settings_file_argument(parser: argparse.ArgumentParser) -> None:
    """Add `--settings`."""
    parser.add_argument(
        "--settings",
        type=Path,
        action="append",
        metavar="FILE",
        help="the theatre's TOML settings, or a calibration. A later file overrides an earlier, "
        f"and flags override both (default: ${SETTINGS_VARIABLE})",
    )


def add_method_argument(parser: argparse.ArgumentParser, more_help: str = "") -> None:
    """Add `--method`."""
    parser.add_argument(
        "--method", metavar="NAME", help=f"{METHOD_HELP} (default: {OWN_METHODS[0]}){more_help}"
    )


def add_target_argument(parser: argparse.ArgumentParser) -> None:
    """Add `--target`."""
    parser.add_argument(
        "--target",
        metavar="NAME",
        help="the nucleus aimed at. Any but stn gets changes of tissue alone (default: stn)",
    )


def add_settings_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `--settings` and `--address`."""
    add_settings_file_argument(parser)
    parser.add_argument(
        "--address",
        metavar="HOST:PORT",
        help=f"the service's host and the first of its four ports (default: {Link()})",
    )


def add_timeout_argument(parser: argparse.ArgumentParser) -> None:
    """Add the `--timeout` of the commands that edit a case."""
    parser.add_argument(
        "--timeout",
        type=positive_number,
        default=10.0,
        metavar="SECONDS",
        help="how long to try (default: 10)",
    )


def add_service_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of the commands that start nodes."""
    add_method_argument(parser)
    add_target_argument(parser)
    parser.add_argument("--engine", choices=ENGINES, help=f"of scattering (default: {ENGINES[0]})")
    parser.add_argument(
        "--shadow",
        action="store_true",
        default=None,
        help="show no finding until the team has committed its own",
    )
    parser.add_argument(
        "--display-port", type=int, metavar="PORT", help="of the web page; 0 takes any free port"
    )


def add_speed_argument(parser: argparse.ArgumentParser, default: float) -> None:
    """Add `--speed`, in multiples of real time."""
    parser.add_argument(
        "--speed",
        type=lambda text: math.inf if text == "max" else positive_number(text),
        default=default,
        metavar="N|max",
        help=f"times real time, or as fast as the service takes it (default: {default:g})",
    )


def add_cue_argument(parser: argparse.ArgumentParser) -> None:
    """Add `--stop-when-enough`."""
    parser.add_argument(
        "--stop-when-enough",
        action="store_true",
        help="end each site where the live cue says that enough has been recorded",
    )


def positive_number(text: str) -> float:
    """Return a flag's value as a finite number above zero."""
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above zero")
    return number


def depth_mm(text: str) -> float:
    """Return a flag's value as a depth."""
    if not abs(number := _typed_number(text, "mm")) <= MAX_DEPTH_MM:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a depth in mm from the target, like -1.5"
        )
    return number


def parser_of(quantity: Quantity) -> Callable[[str], float]:
    """Return the function that reads a flag's value as this quantity."""

    def parse(text: str) -> float:
        if not math.isfinite(number := _typed_number(text, quantity.unit.lower())):
            raise argparse.ArgumentTypeError(
                f"{text!r} is not {quantity.name} in {quantity.unit}, like {quantity.example:g}"
            )
        return number

    return depth_mm if quantity == DEPTH else parse


def case_number(text: str) -> int:
    """Return the number in a flag's value, which may be a journal's whole name."""
    found = re.fullmatch(r"(?:.*case-)?0*([1-9]\d{0,8})(?:\.stnj)?", text.strip())
    if found is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a case's number, like 3")
    return int(found[1])


def _typed_number(text: str, unit: str) -> float:
    """Return a number that may have a decimal comma and this unit, or NaN."""
    bare = text.strip().lower().removesuffix(unit).replace("−", "-").replace(",", ".")
    try:
        return float(bare)
    except ValueError:
        return math.nan


def load_settings(args: argparse.Namespace, **tables: Mapping[str, Any]) -> "Settings":
    """Return the settings file, overridden by the shared flags and by a command's own.

    Those are given by table, as in `load_settings(args, bridge={"mac": args.mac})`.
    """
    default_path = os.environ.get(SETTINGS_VARIABLE)
    paths = getattr(args, "settings", None) or (Path(default_path) if default_path else None)
    return load_settings_from(paths, args, **tables)


def load_settings_from(
    paths: Path | list[Path] | None, args: argparse.Namespace, **tables: Mapping[str, Any]
) -> "Settings":
    """Return the settings of these files, overridden as in `load_settings`."""
    from stnlive.settings.file import load

    overrides = {
        "service": {name: getattr(args, name, None) for name in _SERVICE_FLAGS},
        "display": {"port": getattr(args, "display_port", None)},
    }
    for name, values in tables.items():
        overrides[name] = {**overrides.get(name, {}), **values}
    return load(paths, overrides)


def with_example_lead(settings: "Settings") -> "Settings":
    """Return the settings for a synthetic surgery, whose Room view needs some lead to draw."""
    if settings.lead.model is not None:
        return settings
    lead = settings.lead.model_copy(update={"model": EXAMPLE_LEAD})
    return settings.model_copy(update={"lead": lead})
