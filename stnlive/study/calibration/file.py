"""The settings file that a calibration is written as. It names no patient, folder or date."""

import textwrap
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import stnlive
from stnlive.core.errors import StnliveError
from stnlive.protocol.detection import DetectorConfig
from stnlive.study.outputs import check_writable

_TABLES = {"priors", "weights", "calibration"}
_LINE_LENGTH = 96


def toml_table(name: str, values: Mapping[str, float]) -> str:
    """Return a table of numbers as TOML."""
    return "\n".join([f"[{name}]", *(f"{key} = {value!r}" for key, value in values.items()), ""])


def calibration_text(config: DetectorConfig, notes: Iterable[str], fitted_to: Sequence[str]) -> str:
    """Return the file's text, with these notes at its top as comments."""
    head = f"Calibration {config.calibration}, by stnlive {stnlive.__version__}. Research use only."
    lines = (line for note in (head, *notes) for line in textwrap.wrap(note, _LINE_LENGTH))
    listed = textwrap.fill(
        " ".join(f'"{fingerprint}",' for fingerprint in sorted(fitted_to)), _LINE_LENGTH
    )
    return "\n".join(
        [
            "".join(f"# {line}\n" for line in lines),
            toml_table("priors", vars(config.priors)),
            toml_table("weights", config.weights),
            "[calibration]",
            "# A fingerprint of each track's signal, so that scoring these again gets a warning.",
            f"fitted_to = [\n{textwrap.indent(listed, '  ')}\n]\n",
        ]
    )


def check_output_path(path: Path) -> None:
    """Refuse a path that cannot be written, or that holds anything but an earlier calibration."""
    check_writable(path)
    try:
        tables: dict[str, object] | None = tomllib.loads(path.read_text("utf-8-sig"))
    except FileNotFoundError:
        return
    except OSError as error:
        raise StnliveError(f"{path}: cannot be replaced: {error.strerror}") from None
    except (ValueError, RecursionError):
        tables = None
    if tables is None or (tables and set(tables) != _TABLES):
        raise StnliveError(f"{path}: holds more than a calibration, and is not overwritten")
