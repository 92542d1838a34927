"""stnlive and its dependencies, from their wheels for Windows at the pinned versions."""

import re
import sys
import tarfile
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path, PurePosixPath

from packaging.utils import canonicalize_name, parse_wheel_filename

from bundle.parts import PYTHON_VERSION, BundleError, Part, run, sha256_of, write

EXTRAS = ("leador", "lsl", "nwb")
"""The extras that some command needs."""
PURE_PYTHON_IN_SOURCE = {"crcmod": "python3"}
"""The packages with no wheel, and the folder of their source that works with no compiler."""
_PIP = (sys.executable, "-m", "pip")
_LICENCE_NAME = re.compile(r"licen[cs]e|copying|notice|legal", re.IGNORECASE)
_UNUSED_FOLDERS = frozenset({"test", "tests"})
_UNUSED_SUFFIXES = frozenset({".a", ".h", ".lib", ".pxd", ".pyi", ".pyx"})


def install(root: Path, site_packages: Path, downloads: Path) -> list[Part]:
    """Unpack the checkout at `root` and all that it needs, and return those parts."""
    with tempfile.TemporaryDirectory() as scratch:
        run(*_PIP, "wheel", "--no-deps", "--wheel-dir", scratch, root)
        (own_wheel,) = Path(scratch).iterdir()
        parts = [unpack_wheel(own_wheel, site_packages)]
    pins = pinned_versions(_resolve(root), (root / "constraints.txt").read_text())
    wheel_pins = [pin for pin in pins if _name_of(pin) not in PURE_PYTHON_IN_SOURCE]
    for pin, wheel in _download_wheels(wheel_pins, downloads).items():
        part = unpack_wheel(wheel, site_packages)
        if not any("/" not in name for name in part.licence_texts):
            # The wheel lacks the package's own licence, which its source has.
            texts = _licences_in_source(_download_source(pin, downloads))
            part = replace(part, licence_texts={**part.licence_texts, **texts})
        parts.append(part)
    for pin in sorted(set(pins) - set(wheel_pins)):
        parts.append(unpack_source(pin, _download_source(pin, downloads), site_packages))
    return parts


def pinned_versions(resolved: str, constraints: str) -> list[str]:
    """Return the resolved requirements, as `name==version`. Each must be in the constraints."""
    allowed = {line.partition(";")[0].strip() for line in constraints.splitlines()}
    pins = resolved.split()
    if unpinned := [pin for pin in pins if pin not in allowed]:
        raise BundleError(f"constraints.txt lacks {', '.join(unpinned)}. Run make lock")
    return pins


def unpack_wheel(wheel: Path, site_packages: Path) -> Part:
    """Unpack a wheel, less its tests, its scripts and what only a compiler reads."""
    name, version, _, _ = parse_wheel_filename(wheel.name)
    texts = {}
    with zipfile.ZipFile(wheel) as archive:
        for entry in archive.infolist():
            path = _installed_path(entry.filename)
            if path is None or entry.is_dir():
                continue
            content = archive.read(entry)
            write(site_packages / path, content)
            if licence_name := _licence_name(path):
                texts[licence_name] = content
    return Part(name, str(version), texts, wheel.name, sha256_of(wheel))


def unpack_source(pin: str, source: Path, site_packages: Path) -> Part:
    """Copy the Python modules of a package that has no wheel."""
    name, version = pin.split("==")
    folder = PurePosixPath(PURE_PYTHON_IN_SOURCE[name])
    for path, content in _read_source(source).items():
        if path.is_relative_to(folder / name):
            write(site_packages / path.relative_to(folder), content)
    return Part(name, version, _licences_in_source(source), source.name, sha256_of(source))


def _installed_path(name: str) -> PurePosixPath | None:
    """Return where a wheel's file goes in site-packages, or None if nothing uses it."""
    path = PurePosixPath(name)
    if path.is_absolute() or ".." in path.parts:
        raise BundleError(f"{name}: a wheel's file may not lie outside its folder")
    if path.parts[0].endswith(".data"):
        is_importable = path.parts[1:2] in (("purelib",), ("platlib",))
        return PurePosixPath(*path.parts[2:]) if is_importable else None
    is_unused = path.suffix in _UNUSED_SUFFIXES or not _UNUSED_FOLDERS.isdisjoint(path.parts[:-1])
    return None if is_unused else path


def _licence_name(path: PurePosixPath) -> str | None:
    """Return the relative path under which a wheel's file is kept as a licence, if it is one."""
    top, *rest = path.parts
    is_metadata = top.endswith(".dist-info")
    if is_metadata and rest[0] == "licenses":
        return "/".join(rest[1:])
    if path.suffix == ".py" or not _LICENCE_NAME.match(path.name):
        return None
    return "/".join(rest) if is_metadata else path.as_posix()


def _licences_in_source(source: Path) -> dict[str, bytes]:
    at_top = {
        path.name: text for path, text in _read_source(source).items() if len(path.parts) == 1
    }
    return {name: text for name, text in at_top.items() if _LICENCE_NAME.match(name)}


def _read_source(source: Path) -> dict[PurePosixPath, bytes]:
    """Return the files of a source archive, by their paths inside its one folder."""
    files = {}
    with tarfile.open(source) as archive:
        for member in archive:
            if member.isfile() and (file := archive.extractfile(member)):
                files[PurePosixPath(*member.name.split("/")[1:])] = file.read()
    return files


def _resolve(root: Path) -> str:
    return run(
        *(sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--no-header", "--no-annotate"),
        *("--python-platform", "windows", "--python-version", PYTHON_VERSION),
        *(f"--extra={extra}" for extra in EXTRAS),
        *("--constraint", root / "constraints.txt", root / "pyproject.toml"),
    )


def _download_wheels(pins: list[str], downloads: Path) -> dict[str, Path]:
    """Return the wheel of each pin. Those of an earlier build are used again."""
    if missing := [pin for pin in pins if pin not in _wheels_in(downloads)]:
        run(
            *(*_PIP, "download", "--no-deps", "--only-binary", ":all:", "--dest", downloads),
            *("--platform", "win_amd64", "--python-version", PYTHON_VERSION, *missing),
        )
    wheels = _wheels_in(downloads)
    return {pin: wheels[pin] for pin in pins}


def _wheels_in(downloads: Path) -> dict[str, Path]:
    paths = downloads.glob("*.whl")
    return {"{}=={}".format(*parse_wheel_filename(path.name)): path for path in paths}


def _download_source(pin: str, downloads: Path) -> Path:
    folder = downloads / pin
    if not any(folder.glob("*.tar.gz")):
        run(*_PIP, "download", "--no-deps", "--no-binary", _name_of(pin), "--dest", folder, pin)
    (source,) = folder.glob("*.tar.gz")
    return source


def _name_of(pin: str) -> str:
    return canonicalize_name(pin.partition("==")[0])
