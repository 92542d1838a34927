"""Tries the Windows zip under wine, on a host that has no network but its own loopback.

make bundle && .ci/wine --prepare
STNLIVE_TEST_DATA=DIR python -m benchmarks.bundle [--pictures DIR] [PART ...]

It needs Chromium, and root for the network namespace.
"""

import argparse
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import psutil

import stnlive
from benchmarks import whole_case, wine
from benchmarks.__main__ import show
from benchmarks.data import data_folder
from benchmarks.timing import Figures
from stnlive.settings.bridge import VENDOR_LIBRARY
from tests.support import namespaces
from tests.support.browser import chromium, watched_page
from tests.support.service import wait_until

ZIP = wine.PREPARED.with_name(f"stnlive-{stnlive.__version__}-windows.zip")
FOLDER_NAME = "Salle d'opération R&D (Łódź!)"
READY = r"ready; the display is at (http://\S+)\s"
REHEARSAL = "Rehearsal, with no patient"
ROUNDS = 3


@dataclass
class Trial:
    pc: wine.Pc
    bundle: Path
    """The extracted folder, which holds the launchers."""
    pictures: Path | None


def launcher(trial: Trial) -> Figures:
    """Check the launcher's refusals, and that it runs from awkward folders."""
    pc = trial.pc
    alone = pc.drive_c / "alone"
    alone.mkdir()
    window = pc.launch(Path(shutil.copy(trial.bundle / "rehearse.bat", alone)))
    window.wait_for("(?s)Extract All.*Press any key")
    assert window.wait() == 1
    assert pc.launch(trial.bundle / "stnlive.bat", "no-such-command").wait() == 2
    answers = {"100% a^b": stnlive.__version__, "x" * 130: "under 130 characters"}
    for name, answer in answers.items():
        moved = trial.bundle.rename(pc.drive_c / name)
        window = pc.launch(moved / "stnlive.bat", "--version")
        window.wait_for(answer)
        window.wait()
        moved.rename(trial.bundle)
    return {}


def commands(trial: Trial) -> Figures:
    """Run the commands that load the most libraries, of which the bundle leaves files out."""
    lines = (
        r"simulate C:\tracks --tracks 1 --case plain --site-s 2",
        r"export C:\tracks\000-plain --format bids --out C:\dataset",
        r"analyze C:\dataset",
    )
    for line in lines:
        window = trial.pc.launch(trial.bundle / "stnlive.bat", *line.split())
        assert window.wait() == 0
    return {}


def start(trial: Trial) -> Figures:
    """Time a double click until ready, in turns with `serve` from a virtual environment."""
    pc = trial.pc
    caches = {
        "PYTHONPYCACHEPREFIX": wine.windows_path(wine.PREPARED / "bytecode"),
        "NUMBA_CACHE_DIR": wine.windows_path(wine.PREPARED / "numba"),
    }
    serve = (wine.PREPARED / "venv/Scripts/python.exe", "-m", "stnlive", "serve")
    starters = {
        "bundle": lambda: pc.launch(trial.bundle / "stnlive.bat"),
        "serve": lambda: pc.start(*serve, cwd=pc.drive_c, variables=caches),
    }
    shutil.rmtree(pc.local_data / "stnlive-cache", ignore_errors=True)
    figures = {f"first_{name}": s for name, s in _time_start(pc, starters["bundle"]).items()}
    figures["first_steps_shown"] = pc.windows[-1].text.count("compiling")
    _time_start(pc, starters["serve"])
    runs: dict[str, list[Figures]] = {name: [] for name in starters}
    for _ in range(ROUNDS):
        for name, starter in starters.items():
            runs[name].append(_time_start(pc, starter))
            assert "compiling" not in pc.windows[-1].text
    for measure in ("wall_s", "cpu_s"):
        for name in starters:
            figures[f"{name}_{measure}"] = statistics.median(run[measure] for run in runs[name])
        ratios = [
            ours[measure] / other[measure] for ours, other in zip(*runs.values(), strict=True)
        ]
        figures[f"ratio_of_{measure}_median"] = statistics.median(ratios)
        figures[f"ratio_of_{measure}_worst"] = max(ratios)
    return figures


def _time_start(pc: wine.Pc, starter: Callable[[], wine.Window]) -> Figures:
    cpu_before_s = pc.cpu_s()
    began_at = time.monotonic()
    starter().wait_for(READY)
    figures = {"wall_s": time.monotonic() - began_at, "cpu_s": pc.cpu_s() - cpu_before_s}
    pc.kill_programs()
    return figures


def rehearsal(trial: Trial) -> Figures:
    """Walk a rehearsal in real time, from a double click to the report."""
    figures, report = _walk(trial, "rehearse.bat", whole_case.rehearse)
    assert REHEARSAL in report
    return figures


def device(trial: Trial) -> Figures:
    """Walk a first start, with the fake device where the vendor's installer puts its DLL."""
    fake = whole_case.two_electrodes_device(
        trial.pc.drive_c / "device", built=wine.PREPARED / "fake_neuro_omega.dll", stop_s=60
    )
    installed = trial.pc.drive_c.joinpath(*PureWindowsPath(VENDOR_LIBRARY).parts[1:])
    installed.parent.mkdir(parents=True)
    shutil.copy(fake.library, installed)
    trial.pc.environment["STNLIVE_FAKE_DEVICE"] = wine.windows_path(fake.script)
    figures, report = _walk(trial, "stnlive.bat", whole_case.record_two_electrodes)
    assert REHEARSAL not in report
    return figures


def _walk(trial: Trial, launcher_name: str, walk: Callable[..., str]) -> tuple[Figures, str]:
    pc = trial.pc
    shutil.rmtree(pc.local_data / "stnlive", ignore_errors=True)

    def double_click() -> str:
        """Return the address that the PC's browser is then given."""
        pc.opened_pages.write_text("")
        pc.launch(trial.bundle / launcher_name)
        return wait_until(pc.opened_pages.read_text, "the browser", wine.TIMEOUT_S).strip()

    def kill_and_restart() -> None:
        pc.kill_programs()
        double_click()

    url = double_click()
    assert double_click() == url
    assert pc.windows[-1].wait() == 0
    with chromium() as browser, watched_page(browser, whole_case.LAPTOP) as page:
        team = whole_case.Team(page, trial.pictures)
        try:
            report = walk(team, url, kill_and_restart)
        finally:
            team.look(f"{walk.__name__}-last")
    pc.kill_programs()
    assert not any("Traceback" in window.text for window in pc.windows)
    if trial.pictures:
        (trial.pictures / f"{walk.__name__}.html").write_text(report)
        logs = "\n".join(window.text for window in pc.windows[-3:])
        (trial.pictures / f"{walk.__name__}.log").write_text(logs)
    journals = list(pc.local_data.glob("stnlive/*.stnj"))
    words = re.sub(r"(?s)<(script|style).*?</\1>", "", report)
    return {"clicks": team.clicks, "journals": len(journals)}, words


PARTS = {part.__name__: part for part in (launcher, commands, start, rehearsal, device)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--pictures", type=Path, help="a folder for screenshots, logs and reports")
    args = parser.parse_args()
    if unknown := [name for name in args.parts if name not in PARTS]:
        parser.error(f"no part is called {unknown[0]!r}")
    data_folder()
    if any(name != "lo" and state.isup for name, state in psutil.net_if_stats().items()):
        with namespaces.host() as on_own_host:
            again = [*on_own_host, sys.executable, "-m", "benchmarks.bundle", *sys.argv[1:]]
            sys.exit(subprocess.call(again))
    with tempfile.TemporaryDirectory() as scratch, wine.running_pc(Path(scratch)) as pc:
        with zipfile.ZipFile(ZIP) as archive:
            archive.extractall(pc.drive_c / FOLDER_NAME)
        (bundle,) = (pc.drive_c / FOLDER_NAME).iterdir()
        extracted = _times_of_files(bundle)
        for name in args.parts or PARTS:
            show(name, PARTS[name](Trial(pc, bundle, args.pictures)))
        # Python would write any bytecode that it had to compile again.
        changed = _times_of_files(bundle).items() - extracted.items()
        show("afterwards", {"files_written_in_the_bundle": len(changed)})


def _times_of_files(folder: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


if __name__ == "__main__":
    main()
