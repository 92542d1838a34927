"""A Windows PC of its own under wine, with a new user, on which batch files can be started."""

import contextlib
import os
import re
import shutil
import subprocess
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path

import psutil

from tests.support.service import is_gone, wait_until

PREPARED = Path(__file__).parents[1] / "build/wine"
"""The folder that `.ci/wine --prepare` fills."""
USER = "Zoë Müller"
TIMEOUT_S = 900


def windows_path(path: Path) -> str:
    return f"Z:{path}".replace("/", "\\")


class Window:
    """A running program, and all that it has printed."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self.process = process
        self.text = ""
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        while printed := self.process.stdout.read1():
            self.text += printed.decode("cp1252", "replace")

    def wait_for(self, pattern: str) -> re.Match[str]:
        def is_printed_or_over() -> bool:
            return bool(re.search(pattern, self.text)) or not self._reader.is_alive()

        wait_until(is_printed_or_over, pattern, TIMEOUT_S)
        found = re.search(pattern, self.text)
        assert found, f"it ended without {pattern!r}:\n{self.text}"
        return found

    def wait(self) -> int:
        self._reader.join(TIMEOUT_S)
        return self.process.wait(TIMEOUT_S)


class Pc:
    """A copy of the prepared prefix. Its browser only notes the addresses that it is given."""

    def __init__(self, folder: Path) -> None:
        prefix = Path(shutil.copytree(PREPARED / "prefix", folder / "prefix", symlinks=True))
        self.drive_c = prefix / "drive_c"
        self.local_data = self.drive_c / "users" / USER / "AppData/Local"
        self.opened_pages = folder / "opened"
        self.opened_pages.touch()
        browser = folder / "xdg-open"
        browser.write_text(f'#!/bin/sh\necho "$1" >> "{self.opened_pages}"\n')
        browser.chmod(0o755)
        self.windows: list[Window] = []
        self.environment = {
            "PATH": f"{folder}:{os.environ['PATH']}",
            "HOME": str(folder),
            "USER": USER,
            "LC_ALL": "C.UTF-8",
            "WINEPREFIX": str(prefix),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "ucrtbase=n,b;winedbg.exe=d",
        }

    def start(self, *command: str | Path, cwd: Path, variables: Mapping[str, str] = {}) -> Window:
        process = subprocess.Popen(
            ["wine", *command],
            cwd=cwd,
            env={**self.environment, **variables},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        self.windows.append(Window(process))
        return self.windows[-1]

    def launch(self, batch_file: Path, *arguments: str) -> Window:
        """Start a batch file in its own folder. With no arguments, that is a double click."""
        return self.start("cmd", "/c", batch_file.name, *arguments, cwd=batch_file.parent)

    def cpu_s(self) -> float:
        """Return the CPU time of the processes that are running, wine's own among them."""
        return sum(sum(process.cpu_times()[:2]) for process in self._processes())

    def kill_programs(self) -> None:
        """Kill every program that was started, with no warning."""
        while programs := [p for p in self._processes() if p.name() in ("cmd.exe", "python.exe")]:
            for program in programs:
                with contextlib.suppress(psutil.NoSuchProcess):
                    program.kill()
            wait_until(lambda: all(map(is_gone, programs)), "the end of the programs")

    def control(self, *command: str) -> None:
        """Run one of wine's own commands, whose daemons would keep a pipe open for ever."""
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.run(command, env=self.environment, check=True, timeout=TIMEOUT_S, **quiet)

    def _processes(self) -> list[psutil.Process]:
        # Under wine a process is not the child of the one that started it.
        return [
            process
            for process in psutil.process_iter(["environ"])
            if (process.info["environ"] or {}).get("WINEPREFIX") == self.environment["WINEPREFIX"]
        ]


@contextlib.contextmanager
def running_pc(folder: Path) -> Iterator[Pc]:
    pc = Pc(folder)
    pc.control("wineserver", "--persistent")
    try:
        pc.control("wine", "wineboot", "--update")
        yield pc
    except BaseException:
        print(*(window.text for window in pc.windows[-2:]), sep="\n")
        raise
    finally:
        pc.control("wineserver", "--kill")
