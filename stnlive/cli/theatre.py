"""`stnlive theatre`: the service, the source and the page in one."""

import argparse
import contextlib
import json
import logging
import math
import os
import threading
import time
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING

import filelock
import platformdirs

from stnlive.cli import serve, service_flags
from stnlive.core.errors import StnliveError
from stnlive.theatre.launch import FOLDER_NAME, Launch

if TYPE_CHECKING:
    from stnlive.settings.theatre import Settings

log = logging.getLogger(__name__)

LOOK_AGAIN_S = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive theatre`."""
    parser.add_argument(
        "--rehearse", action="store_true", help="play a synthetic surgery, with no device"
    )
    service_flags.add_speed_argument(parser, default=1)
    parser.add_argument("--no-browser", action="store_true", help="do not open the page")
    serve.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Run until a signal comes, or open the page of an earlier start. Return the exit status."""
    from stnlive.journal.folder import prove_writable
    from stnlive.settings.editing import file_to_edit

    if args.speed != 1 and not args.rehearse:
        raise StnliveError("--speed is for --rehearse. A device runs in real time")
    files = _settings_files(args)
    settings = _load_settings(args, files)
    launch = Launch(
        folder=settings.data_dir.absolute() / FOLDER_NAME,
        settings_files=tuple(files),
        edited_file=file_to_edit(files) or _usual_settings_file(),
        rehearse=args.rehearse,
        speed=None if args.speed == math.inf else args.speed,
        started_s=time.time(),
    )
    prove_writable(settings.data_dir)
    prove_writable(launch.folder)
    lock = filelock.FileLock(launch.lock_file)
    url = _page_of_earlier_start(launch, lock)
    if url is not None:
        log.info("stnlive is running already; the display is at %s", url)
        if not args.no_browser:
            _open_page(url, settings)
        return 0
    try:
        _supervise(args, launch, settings)
    finally:
        _forget_page(launch)
        lock.release()
    return 0


def _usual_settings_file() -> Path:
    return platformdirs.user_config_path("stnlive", appauthor=False) / "settings.toml"


def _settings_files(args: argparse.Namespace) -> list[Path]:
    """Return the files that are named, after the usual one if they are only calibrations."""
    from stnlive.settings.editing import file_to_edit

    variable = os.environ.get(service_flags.SETTINGS_VARIABLE)
    named = [path.absolute() for path in args.settings or ([Path(variable)] if variable else [])]
    return named if file_to_edit(named) else [_usual_settings_file(), *named]


def _load_settings(args: argparse.Namespace, files: list[Path]) -> "Settings":
    """Return the settings. The one file that the page writes need not exist yet."""
    from stnlive.settings.editing import file_to_edit

    edited_file = file_to_edit(files)
    present = [path for path in files if path != edited_file or path.exists()]
    settings = service_flags.load_settings_from(present, args)
    return service_flags.with_example_lead(settings) if args.rehearse else settings


def _page_of_earlier_start(launch: Launch, lock: filelock.BaseFileLock) -> str | None:
    """Return the address of a running theatre's page, once it is up. Or else take the lock."""
    has_waited = False
    while True:
        with contextlib.suppress(filelock.Timeout):
            lock.acquire(LOOK_AGAIN_S)
            _forget_page(launch)
            return None
        with contextlib.suppress(OSError, ValueError, KeyError):
            page = json.loads(launch.page_file.read_bytes())
            if page["rehearse"] != launch.rehearse:
                kind = "as a rehearsal" if page["rehearse"] else "with the real device"
                raise StnliveError(
                    f"stnlive is running {kind}, at {page['url']}. Close its window first"
                )
            return str(page["url"])
        if not has_waited:
            log.info("stnlive is starting in another window; waiting for its page")
        has_waited = True


def _forget_page(launch: Launch) -> None:
    with contextlib.suppress(OSError):
        launch.page_file.unlink()


def _supervise(args: argparse.Namespace, launch: Launch, settings: "Settings") -> None:
    from stnlive.streamer.supervisor import Theatre, supervise
    from stnlive.theatre.channel import write_private
    from stnlive.theatre.logs import keep_log

    def ready(url: str) -> None:
        write_private(
            launch.page_file, json.dumps({"url": url, "rehearse": args.rehearse}).encode()
        )
        log.info("ready; the display is at %s", url)
        log.info("keep this window open until the case is closed")
        if not args.no_browser:
            # A browser that was not running may hold up its caller.
            threading.Thread(target=_open_page, args=(url, settings), daemon=True).start()

    keep_log(launch, "supervisor")
    log.info("starting on %s, with journals in %s", settings.link, settings.data_dir)
    is_new = not launch.edited_file.exists()
    log.info("the settings %s %s", "will be in" if is_new else "are in", launch.edited_file)
    log.info("research use only; not a certified medical device")
    display = settings.display
    if (display.token or display.allowed_hosts) and not display.write_token:
        log.warning("no page can start a case until `write_token` is set under [display]")
    files = list(launch.settings_files)
    supervise(settings, ready, Theatre(launch, lambda: _load_settings(args, files)))


def _open_page(url: str, settings: "Settings") -> None:
    token = settings.display.write_token or settings.display.token
    with contextlib.suppress(webbrowser.Error, OSError):
        if webbrowser.open(f"{url}?token={token}" if token else url):
            return
    log.warning("no browser could be opened. Type the display's address into one")
