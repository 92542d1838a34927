"""Python itself and its DLLs, from conda-forge's packages for Windows."""

import json
import tempfile
from pathlib import Path, PurePosixPath
from typing import Any

from bundle.parts import PYTHON_VERSION, BundleError, Part, files_in, run, write

PINS = Path(__file__).with_name("python.txt")
SEARCH_PATH = ("Lib", "DLLs", r"Lib\site-packages")
_UNUSED_FOLDERS = frozenset(
    {"__pycache__", "ensurepip", "idlelib", "lib2to3", "test", "tests", "tkinter", "turtledemo"}
)
_UNUSED_MODULES = ("_test", "_ctypes_test", "_tkinter", "xxlimited")


def install(home: Path) -> list[Part]:
    """Put the pinned Python into `home`, and return its parts."""
    lines = [line for line in PINS.read_text().splitlines() if not line.startswith("#")]
    sha256_by_build = dict(line.split() for line in lines)
    with tempfile.TemporaryDirectory() as scratch:
        prefix = Path(scratch, "python")
        run(
            *("micromamba", "create", "--quiet", "--yes", "--no-deps", "--prefix", prefix),
            *("--platform", "win-64", "--override-channels", "--channel", "conda-forge"),
            *sha256_by_build,
        )
        records = [json.loads(path.read_bytes()) for path in prefix.glob("conda-meta/*.json")]
    record_by_build = {"{name}={version}={build}".format(**record): record for record in records}
    parts = [unpack(record_by_build[build], home, sha) for build, sha in sha256_by_build.items()]
    # With this file Python imports from nowhere else, whatever other Python the PC has.
    search_file = home / f"python{PYTHON_VERSION.replace('.', '')}._pth"
    search_file.write_text("\n".join(SEARCH_PATH) + "\n", newline="\r\n")
    return parts


def unpack(record: dict[str, Any], home: Path, pinned_sha256: str) -> Part:
    """Copy what is needed of the package that a record of micromamba's describes."""
    if record["sha256"] != pinned_sha256:
        raise BundleError(f"{record['fn']}: its checksum is not the one in {PINS.name}")
    # The environment's own copies have this machine's paths written into them.
    package = Path(record["extracted_package_dir"])
    for name, path in files_in(package).items():
        if destination := destination_of(PurePosixPath(name)):
            write(home / destination, path.read_bytes())
    texts = {name: path.read_bytes() for name, path in files_in(package / "info/licenses").items()}
    return Part(record["name"], record["version"], texts, record["fn"], pinned_sha256)


def destination_of(path: PurePosixPath) -> PurePosixPath | None:
    """Return where a package's file goes in Python's folder, or None if nothing uses it."""
    folder = path.parent.as_posix()
    # Beside python.exe, Windows finds a DLL with no change to PATH.
    if path.suffix == ".dll" and folder in (".", "Library/bin"):
        return PurePosixPath(path.name)
    is_interpreter = path.as_posix() == "python.exe"
    is_extension = folder == "DLLs" and not path.name.startswith(_UNUSED_MODULES)
    is_library = path.parts[0] == "Lib" and _UNUSED_FOLDERS.isdisjoint(path.parts)
    is_launcher = is_library and path.suffix == ".exe"
    is_used = is_interpreter or is_extension or (is_library and not is_launcher)
    return path if is_used else None
