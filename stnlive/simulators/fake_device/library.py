"""The building of the fake library, and the setting up of a copy with a script."""

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.recordings.trajectory import Trajectory
from stnlive.simulators.fake_device.script import Behaviour, Fault, write_script

SOURCE = Path(__file__).with_name("device.c")
FILE_NAME = "fake_neuro_omega" + (".dll" if sys.platform == "win32" else ".so")


def find_compiler() -> str | None:
    """Return the path of a C compiler that takes GCC's flags, if there is one."""
    names = (os.environ.get("CC", "cc"), "gcc", "clang")
    return next(filter(None, map(shutil.which, names)), None)


def build(folder: Path, flags: Sequence[str] = ()) -> Path:
    """Compile the fake library into `folder`, and return its path."""
    compiler = find_compiler()
    if compiler is None:
        raise StnliveError("the fake device needs a C compiler: cc, gcc or clang")
    folder.mkdir(parents=True, exist_ok=True)
    library = folder / FILE_NAME
    command = [compiler, "-std=c11", "-O1", "-shared", *flags, "-o", str(library), str(SOURCE)]
    if sys.platform != "win32":
        command.append("-fPIC")
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise StnliveError(f"{SOURCE}: does not compile:\n{result.stderr}")
    return library


@dataclass(frozen=True)
class FakeDevice:
    """A copy of the fake library, and the script that it plays."""

    library: Path
    script: Path

    @property
    def environment(self) -> dict[str, str]:
        """The environment variables that the process which loads the library needs."""
        return {"STNLIVE_FAKE_DEVICE": str(self.script)}

    def calls(self) -> set[str]:
        """Return the exports that have been called so far."""
        log = self.script.with_name(f"{self.script.name}.calls")
        return set(log.read_text().split()) if log.exists() else set()


def prepare(
    folder: Path,
    trajectory: Trajectory,
    behaviour: Behaviour = Behaviour(),  # noqa: B008 (frozen)
    faults: Sequence[Fault] = (),
    built: Path | None = None,
) -> FakeDevice:
    """Return a device in `folder` that plays `trajectory`. Give `built` to spare the compiler."""
    folder.mkdir(parents=True, exist_ok=True)
    # Always a copy: a library keeps its state for as long as the process lives.
    library = Path(shutil.copy(built, folder / FILE_NAME)) if built else build(folder)
    device = FakeDevice(library.resolve(), folder.resolve() / "script.bin")
    write_script(device.script, trajectory, behaviour, faults)
    return device
