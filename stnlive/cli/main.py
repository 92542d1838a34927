"""The entry point, which picks the subcommand and turns errors into messages.

Only the chosen subcommand's module is imported. That keeps `--help` quick, and keeps the bridge
free of the analysis libraries.
"""

import argparse
import atexit
import errno
import gc
import importlib
import io
import logging
import os
import re
import sys
from collections.abc import Callable, Sequence

import stnlive
from stnlive.cli.background_log import BackgroundHandler
from stnlive.core.errors import StnliveError

COMMANDS = {
    "theatre": "run a whole case: the service, the source and the page in one",
    "demo": "run the service and the display on a synthetic surgery",
    "serve": "run the service: streamer, workers, detector and display",
    "replay": "play a recording or a journal as a live source",
    "bridge": "send a Neuro Omega's signal to the service",
    "lsl": "send signal from Lab Streaming Layer to the service",
    "watch": "print the service's estimates as they change",
    "analyze": "find the borders in recordings, with no service",
    "manifest": "draft a manifest from a folder of signal files",
    "annotate": "add what the team observed to the present case",
    "reopen": "show a finished case again, to enter its lead",
    "plan": "lay a lead along each track of a recording",
    "coordinates": "put each site, border and contact at its x, y and z",
    "report": "write a printable report of a case",
    "export": "write a case for research, as NWB or BIDS",
    "review": "mark the borders of past cases on the page",
    "evaluate": "score methods against labelled tracks",
    "calibrate": "fit the method to a centre's labelled tracks",
    "simulate": "write labelled synthetic tracks",
    "node": "run one node of the service by itself",
    "health": "exit 0 if the service is up and well",
    "keys": "make a key pair for links between hosts",
    "leador": "feed Lead-OR over OpenIGTLink",
}
LIVE_COMMANDS = ("theatre", "demo", "serve", "node", "replay", "bridge", "lsl", "leador", "watch")
"""The commands that must go on while their log is blocked."""
# At about 100 sites, BLAS threads cost more than they give.
BLAS_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")
COLLECT_AFTER = 50_000
"""The number of new objects between garbage collections.

Imports and estimates make thousands, and hardly any garbage in cycles.
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that `argv` names, and return its exit status."""
    arguments = _with_negatives_joined(sys.argv[1:] if argv is None else argv)
    gc.set_threshold(COLLECT_AFTER)
    # Python would spend half a second on its way out, searching the libraries for garbage.
    atexit.register(gc.freeze)
    for variable in BLAS_THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A pipe on Windows has a narrow code page, which must not cost a result.
        sys.stdout.reconfigure(errors="backslashreplace")
    report = _start_log(live=bool(arguments) and arguments[0] in LIVE_COMMANDS)
    try:
        args = _parser(arguments[0] if arguments else "").parse_args(arguments)
        code: int = args.run(args)
        sys.stdout.flush()
    except StnliveError as error:
        report(str(error))
        return 1
    except MemoryError:
        report("there is not enough memory for this input. Split it, or try --jobs 1")
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader left, as `head` does.
        _drop_output()
        return 141
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        report(f"{error.filename or 'output'}: {error.strerror}")
        _drop_output()
        return 1
    return code


def _with_negatives_joined(arguments: Sequence[str]) -> list[str]:
    """Join `-1,5` or `-1.5mm` to the flag that it is for. argparse would take it for a flag."""
    joined: list[str] = []
    for argument in arguments:
        follows_depth_flag = bool(joined) and re.fullmatch(r"--[a-z-]+-m[ma]", joined[-1])
        if follows_depth_flag and re.match(r"-[.,]?\d", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _start_log(live: bool) -> Callable[[str], None]:
    """Set up the log, and return the function that reports a fatal error."""
    for level in (logging.INFO, logging.WARNING, logging.ERROR):
        # In lower case, as argparse writes its own.
        logging.addLevelName(level, logging.getLevelName(level).lower())
    # A program that calls `main` may have a log of its own.
    background = live and not logging.root.handlers
    handler = BackgroundHandler() if background else logging.StreamHandler()
    form = "stnlive: %(levelname)s: %(message)s"
    logging.basicConfig(level=logging.WARNING, format=form, handlers=[handler])
    log = logging.getLogger("stnlive")
    log.setLevel(logging.INFO)
    if not background:
        return lambda text: print(f"stnlive: error: {text}", file=sys.stderr)
    logging.captureWarnings(True)
    sys.excepthook = lambda *failure: log.error("an unexpected failure", exc_info=failure)
    return lambda text: log.error("%s", text)


def _drop_output() -> None:
    """Send standard output to the null device, so that the flush at exit does not complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stnlive",
        description="Live borders of the subthalamic nucleus from microelectrode recordings.",
        epilog="Research use only. This is not a certified medical device.",
    )
    parser.add_argument("--version", action="version", version=f"stnlive {stnlive.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = importlib.import_module(f"stnlive.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
