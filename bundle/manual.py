"""The built manual, and the parts of Sphinx that its pages carry."""

import importlib.metadata
import shutil
from pathlib import Path

from bundle.parts import BundleError, Part

IN_ITS_PAGES = ("alabaster", "snowballstemmer", "sphinx")
"""The packages whose scripts and styles Sphinx copies into the manual."""
FIRST_PAGE = "docs/index.html"
_SHORTCUT = f"""<!doctype html>
<meta charset="utf-8">
<meta http-equiv="refresh" content="0; url=manual/{FIRST_PAGE}">
<title>stnlive manual</title>
<a href="manual/{FIRST_PAGE}">The manual</a> opens once the whole zip is extracted.
"""


def install(built: Path, folder: Path) -> list[Part]:
    """Copy the manual that `make docs` built into the bundle's folder, and return its parts."""
    if not (built / FIRST_PAGE).is_file():
        raise BundleError(f"{built}: holds no manual. Run make docs")
    # Sphinx's own hidden files name this machine's folders.
    shutil.copytree(built, folder / "manual", ignore=shutil.ignore_patterns(".*"))
    (folder / "manual.html").write_text(_SHORTCUT)
    return [_installed_part(name) for name in IN_ITS_PAGES]


def _installed_part(name: str) -> Part:
    package = importlib.metadata.distribution(name)
    licences = [file for file in package.files or () if file.stem in ("LICENSE", "COPYING")]
    return Part(name, package.version, {file.name: file.read_binary() for file in licences})
