"""What the bundle records of each thing that it ships, and the helpers that fetch them."""

import hashlib
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

PYTHON_VERSION = "3.11"
"""The bundle's Python, whose exact build is in python.txt."""


class BundleError(Exception):
    """A reason why no bundle can be built."""


@dataclass(frozen=True)
class Part:
    """A package that the bundle holds, in whole or in part."""

    name: str
    version: str
    licence_texts: Mapping[str, bytes]
    """The texts by their relative paths."""
    archive: str = ""
    """The name of the published file that it came from."""
    sha256: str = ""
    """The checksum of that file."""


def sha256_of(path: Path) -> str:
    """Return a file's checksum."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_in(folder: Path) -> dict[str, Path]:
    """Return every file under a folder, in order, by its relative path."""
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path for path in paths}


def write(path: Path, content: bytes) -> None:
    """Write a file, and make its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


def run(*command: str | Path) -> str:
    """Run a program, and return its output. Its log is shown only if it fails."""
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise BundleError(f"{command[0]} is not installed, and the build needs it") from None
    if done.returncode:
        words = " ".join(map(str, command))
        raise BundleError(f"this failed: {words}\n{done.stdout}{done.stderr}")
    return done.stdout
