"""The last steps: bytecode, licences, launchers and lists, the checks, and the zip."""

import hashlib
import sys
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from string import Template

from bundle.parts import PYTHON_VERSION, BundleError, Part, files_in, run, sha256_of, write

LAUNCHER = Path(__file__).with_name("launcher.bat")
NOTICES = Path(__file__).with_name("notices")
"""Our notes on the licences that a package's own files leave out, named for the package."""
LAUNCHERS = {
    "stnlive.bat": {"clicked": "theatre", "typed": ""},
    "rehearse.bat": {"clicked": "theatre --rehearse", "typed": " theatre --rehearse"},
}
CHECKSUMS = "SHA256SUMS.txt"
LONGEST_WINDOWS_PATH = 259
LONGEST_FOLDER = 130
"""The characters of a path that are left to the user, for the folder that holds the launchers."""


def compile_bytecode(folder: Path) -> None:
    """Compile every module, in a form that Python takes whatever the files' times are.

    A zip rounds those times and shifts them between time zones, which voids ordinary bytecode.
    """
    is_same_python = sys.version.startswith(f"{PYTHON_VERSION}.")
    python = sys.executable if is_same_python else f"python{PYTHON_VERSION}"
    run(
        *(python, "-I", "-m", "compileall", "-q", "-f", "-j", "0", "-s", folder),
        *("--invalidation-mode", "unchecked-hash", folder),
    )


def write_licences(folder: Path, parts: Iterable[Part]) -> None:
    """Give each part a folder of its licences."""
    for part in parts:
        texts = dict(part.licence_texts)
        if (notice := NOTICES / f"{part.name}.txt").exists():
            texts["README.txt"] = notice.read_bytes()
        if not texts:
            raise BundleError(f"{part.name} has no licence file. Say why in {notice}")
        for name, text in texts.items():
            write(folder / "licences" / part.name / name, text)


def write_versions(folder: Path, parts: Sequence[Part]) -> None:
    """List each part's version, with the published file that it came from and its checksum."""
    rows = [("Package", "Version", "SHA-256 of the file it came from", "File")]
    for part in parts:
        archive = part.archive or "scripts and styles in the manual"
        rows.append((part.name, part.version, part.sha256 or "-", archive))
    lines = ["{:<26} {:<14} {:<64} {}\n".format(*row) for row in rows]
    (folder / "VERSIONS.txt").write_text("".join(lines), newline="\r\n")


def write_launchers(folder: Path, parts: Iterable[Part]) -> None:
    """Write the batch files. Each build has its own cache of compiled code."""
    build = hashlib.sha256("".join(part.sha256 for part in parts).encode()).hexdigest()[:12]
    template = Template(LAUNCHER.read_text())
    for name, commands in LAUNCHERS.items():
        text = template.substitute(
            commands, build=build, checksums=CHECKSUMS, longest_folder=LONGEST_FOLDER
        )
        # cmd reads in the PC's own code page, and misses labels in a file with Unix's line ends.
        (folder / name).write_text(text, encoding="ascii", newline="\r\n")


def check(folder: Path, private_paths: Iterable[Path]) -> None:
    """Raise if a file would not unpack on Windows, or names one of these private folders."""
    private = [bytes(path) for path in private_paths]
    spellings: dict[str, str] = {}
    for name, path in files_in(folder).items():
        if LONGEST_FOLDER + len(name) > LONGEST_WINDOWS_PATH:
            raise BundleError(f"{name}: the path is too long for Windows")
        if spellings.setdefault(name.lower(), name) != name:
            raise BundleError(f"{name}: to Windows, this is also {spellings[name.lower()]}")
        content = path.read_bytes()
        if leaked := [text for text in private if text in content]:
            raise BundleError(f"{name}: names {leaked[0].decode()}, a folder of this machine")


def write_zip(folder: Path, destination: Path) -> None:
    """Zip the folder, and end with its files' checksums, by which a launcher knows it is whole."""
    files = files_in(folder)
    sums = "".join(f"{sha256_of(path)}  {name}\n" for name, path in files.items())
    unfinished = destination.with_suffix(".part")
    with zipfile.ZipFile(unfinished, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name, path in files.items():
            archive.write(path, f"{folder.name}/{name}")
        write(folder / CHECKSUMS, sums.encode())
        archive.write(folder / CHECKSUMS, f"{folder.name}/{CHECKSUMS}")
    unfinished.replace(destination)
