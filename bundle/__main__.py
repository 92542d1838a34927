"""Builds build/stnlive-VERSION-windows.zip, from the checkout and the manual in build/docs."""

import sys
import tempfile
from pathlib import Path

import stnlive
from bundle import manual, packing, runtime, wheels
from bundle.parts import BundleError, sha256_of

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build"
OWN_FOLDERS = ("build", "docs", "stnlive", ".venv")
"""The folders of the checkout that a step might write into a file by their whole paths."""


def build(folder: Path) -> Path:
    """Fill a new folder with the bundle, and return the path of its zip."""
    _say("fetching Python")
    runtime_parts = runtime.install(folder / "python")
    _say("fetching the packages")
    packages = wheels.install(ROOT, folder / "python/Lib/site-packages", BUILD / "downloads")
    parts = [*packages, *runtime_parts, *manual.install(BUILD / "docs", folder)]
    _say("compiling bytecode")
    packing.compile_bytecode(folder)
    packing.write_licences(folder, parts)
    packing.write_versions(folder, parts)
    packing.write_launchers(folder, parts)
    _say("checking and packing")
    packing.check(folder, [folder.parent, *(ROOT / name for name in OWN_FOLDERS)])
    destination = BUILD / f"{folder.name}-windows.zip"
    packing.write_zip(folder, destination)
    return destination


def main() -> None:
    """Build the zip, and print its checksum and path."""
    try:
        with tempfile.TemporaryDirectory() as scratch:
            path = build(Path(scratch, f"stnlive-{stnlive.__version__}"))
    except BundleError as error:
        sys.exit(f"bundle: error: {error}")
    checksum = sha256_of(path)
    path.with_suffix(".zip.sha256").write_text(f"{checksum}  {path.name}\n")
    print(f"{checksum}  {path.relative_to(ROOT)}")


def _say(step: str) -> None:
    print(f"bundle: {step}", file=sys.stderr)


if __name__ == "__main__":
    main()
