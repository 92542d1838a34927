"""Works out what kind of recording a path is."""

from dataclasses import replace
from pathlib import Path

from stnlive.simulators.readers.assembly import assemble
from stnlive.simulators.readers.neuro_omega import files, folder
from stnlive.simulators.readers.options import ReadOptions
from stnlive.simulators.readers.problems import reading, refusal, warn
from stnlive.simulators.readers.tabular import manifest, mlstim, signals
from stnlive.simulators.recording import Trajectory

DEEPEST_FOLDERS = 3


def read(path: Path, options: ReadOptions = ReadOptions()) -> list[Trajectory]:  # noqa: B008
    """The trajectories of a Neuro Omega file or folder, or of a manifest, in recorded order."""
    path = Path(path)
    with reading(path, "a recording"):
        if not path.exists():
            raise refusal(path, "no such file or folder")
        if path.is_dir():
            path = _locate(path)
    suffix = path.suffix.lower()
    if path.is_dir() or suffix in files.SUFFIXES:
        if replace(options, electrodes=()) != ReadOptions():
            warn(path, "Neuro Omega files state their own rate, scale, band and depths")
        paths = folder.recordings_in(path) if path.is_dir() else [path]
        return assemble(path, folder.list_descents(path, paths), options.electrodes)
    if suffix in manifest.SUFFIXES:
        return assemble(path, manifest.list_descents(path, options), options.electrodes)
    if suffix in signals.FORMATS:
        raise refusal(path, "does not state its depth. List it in a manifest, and give that")
    if suffix in (".xls", ".xlsx", ".ods"):
        raise refusal(path, "is a workbook. To use it as a manifest, save it as CSV")
    raise refusal(
        path, "is not a recording: expected an .mpx or .mat file, a folder of them, or a manifest"
    )


def _locate(top: Path) -> Path:
    """The manifest or the folder of recordings that `top` stands for.

    Several folders are never read together, since they may be of several patients.
    """
    level = [top]
    for _ in range(DEEPEST_FOLDERS + 1):
        found = [path for path in map(_recording_at, level) if path]
        if len(found) == 1:
            return found[0]
        if found:
            names = ", ".join(str(path.relative_to(top)) for path in found[:3])
            raise refusal(
                top, f"has recordings in {len(found)} folders, such as {names}. Name those to read"
            )
        level = sorted(child for parent in level for child in _subfolders(parent))
    if mlstim.has_layout(top):
        raise refusal(top, "is in ML-STIM's layout, which `stnlive evaluate` reads")
    if not any(top.iterdir()):
        raise refusal(top, "the folder is empty: it holds no recordings")
    raise refusal(top, "holds no recordings: no .mpx or .mat file, and no manifest.csv")


def _recording_at(path: Path) -> Path | None:
    return manifest.find_manifest(path) or (path if folder.recordings_in(path) else None)


def _subfolders(parent: Path) -> list[Path]:
    """Without those that systems make for themselves, which are often unreadable too."""
    litter = (".", "$", "__MACOSX", "@eaDir", "System Volume Information", "lost+found")
    return [p for p in parent.iterdir() if not p.name.startswith(litter) and p.is_dir()]
