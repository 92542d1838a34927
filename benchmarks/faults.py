"""A seeded campaign: each case is a synthetic descent through a real service, with two faults.

python -m benchmarks.faults [--cases 300] [--first-seed 0] [--jobs 3]
"""

import argparse
import contextlib
import logging
import random
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import psutil

from stnlive import journal
from stnlive.core.errors import StnliveError
from stnlive.protocol.acquisition import Chunk
from stnlive.protocol.published import Health, TrajectoryState
from stnlive.protocol.source import BUDGET_BYTES, Source
from tests.support import disks, surgery
from tests.support.relays import Cable
from tests.support.service import CTRL_Q, CTRL_S, Service, wait_for

SMALL_BUDGET_BYTES = 200_000
"""The buffer of every fourth source, in bytes: under two sites, so that signal is really lost."""
TIMEOUT_S = 60.0
LOSS_ALARMS = {"signal_lost", "site_failed", "analysis_failed"}


@dataclass(frozen=True)
class Theatre:
    service: Service
    cable: Cable


@contextmanager
def kill(name: str, theatre: Theatre) -> Iterator[None]:
    for process in _nodes(theatre, name):
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    yield


@contextmanager
def kill_all(theatre: Theatre) -> Iterator[None]:
    theatre.service.kill()
    yield
    if theatre.service.serve.process.poll() is not None:
        theatre.service.start(terminal=True)


@contextmanager
def freeze(name: str, theatre: Theatre) -> Iterator[None]:
    frozen = _nodes(theatre, name)
    _each(frozen, psutil.Process.suspend)
    yield
    _each(frozen, psutil.Process.resume)


@contextmanager
def full_disk(theatre: Theatre) -> Iterator[None]:
    streamers = _nodes(theatre, "streamer")
    size = sum(path.stat().st_size for path in theatre.service.journals()[-1:]) + 1_000
    _each(streamers, lambda process: disks.limit_file_size(process, size))
    yield
    _each(streamers, lambda process: disks.limit_file_size(process, None))


@contextmanager
def move_journal(theatre: Theatre) -> Iterator[None]:
    for path in theatre.service.journals()[-1:]:
        path.rename(theatre.service.folder / f"moved-{time.monotonic_ns()}.stnj")
    yield


@contextmanager
def delete_journal(theatre: Theatre) -> Iterator[None]:
    for path in theatre.service.journals()[-1:]:
        path.unlink()
    yield


@contextmanager
def block_log(theatre: Theatre) -> Iterator[None]:
    serve = theatre.service.serve
    serve.press(CTRL_S)
    # A blocked log holds up only those who have something to say.
    with kill("display", theatre):
        yield
    serve.press(CTRL_Q)


@contextmanager
def cut_link(theatre: Theatre) -> Iterator[None]:
    theatre.cable.cut = True
    yield
    theatre.cable.cut = False


FAULTS: dict[str, Callable[[Theatre], AbstractContextManager[None]]] = {
    **{f"kill {name}": partial(kill, name) for name in ("streamer", "worker-1", "detector")},
    **{f"freeze {name}": partial(freeze, name) for name in ("streamer", "worker-1", "detector")},
    **{
        fault.__name__.replace("_", " "): fault
        for fault in (kill_all, full_disk, move_journal, delete_journal, block_log, cut_link)
    },
}


@dataclass(frozen=True)
class Outcome:
    seed: int
    faults: tuple[str, ...]
    estimate: str
    """The verdict: `equal`, `explained` by an alarm or a caveat, or else what went wrong."""
    stored_lost: int
    """The number of chunks that were acknowledged as stored, and are in no journal."""
    source_agrees: bool
    """Whether the source reported a loss, if the journals lack signal."""

    @property
    def passed(self) -> bool:
        return (
            self.estimate in ("equal", "explained") and self.source_agrees and not self.stored_lost
        )


def run_case(seed: int, folder: Path) -> Outcome:
    rng, events = random.Random(seed), surgery.descent()
    names = tuple(rng.choices(list(FAULTS), k=2))
    # Close together, so that about half of the pairs overlap.
    first = rng.randrange(5, len(events) - 70)
    begins = [first, first + rng.randrange(30)]
    ends = [begin + rng.randrange(1, 35) for begin in begins]
    budget_bytes = SMALL_BUDGET_BYTES if rng.random() < 0.25 else BUDGET_BYTES
    with contextlib.ExitStack() as stack:
        service = Service(folder, start=False, service={"hung_after_s": 3})
        stack.callback(service.close)
        theatre = Theatre(service.start(terminal=True), stack.enter_context(Cable(service.link)))
        source = stack.enter_context(Source(theatre.cable.link, budget_bytes=budget_bytes))
        under_way: dict[int, AbstractContextManager[None]] = {}
        stored: set[int] = set()
        for index, event in enumerate(events):
            for number, name in enumerate(names):
                if index == begins[number]:
                    under_way[number] = FAULTS[name](theatre)
                    under_way[number].__enter__()
                elif index == ends[number]:
                    _pump(source, rng.choice([0.1, 1.0, 4.0]))
                    under_way.pop(number).__exit__(None, None, None)
            source.send(event)
            source.drain(0.02 if under_way else TIMEOUT_S)
            if source.stored:
                stored.add(index + 1)
        source.store(TIMEOUT_S)
        try:
            source.check_stored()
            reported = False
        except StnliveError:
            reported = True
        estimate = _judge(service, source)
        service.stop()
    kept = {
        event.seq
        for path in folder.rglob("*.stnj")
        if journal.count_sites(path) or path.stat().st_size > 1_000
        for event in journal.read_events(path)
        if isinstance(event, Chunk) and event.data == events[event.seq - 1].data
    }
    lost = [seq for seq, e in enumerate(events, 1) if isinstance(e, Chunk) and seq not in kept]
    stored_lost = len(stored.intersection(lost))
    return Outcome(seed, names, estimate, stored_lost, reported or not lost)


def _judge(service: Service, source: Source) -> str:
    with service.client() as client:
        deadline, state = time.monotonic() + TIMEOUT_S, None
        while not (isinstance(state, TrajectoryState) and state.estimates[0].final):
            if time.monotonic() > deadline:
                return "no final estimate"
            source.pump()
            state = client.receive(0.1)
        if state.estimates == surgery.undisturbed():
            return "equal"
        alarms = {alarm.code for alarm in wait_for(client, Health).alarms}
    told = alarms & LOSS_ALARMS or any(estimate.caveats for estimate in state.estimates)
    return "explained" if told else "differs in silence"


def _nodes(theatre: Theatre, name: str) -> list[psutil.Process]:
    found = []
    for process in theatre.service.serve.family()[1:]:
        with contextlib.suppress(psutil.NoSuchProcess):
            if name in process.cmdline():
                found.append(process)
    return found


def _each(processes: list[psutil.Process], action: Callable[[psutil.Process], object]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            action(process)


def _pump(source: Source, seconds: float) -> None:
    until = time.monotonic() + seconds
    while (left_s := until - time.monotonic()) > 0:
        source.pump(left_s)


def _run_in_new_folder(seed: int) -> Outcome:
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        return run_case(seed, Path(folder))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=3)
    args = parser.parse_args()
    outcomes = []
    with ProcessPoolExecutor(args.jobs, get_context("spawn")) as pool:
        seeds = range(args.first_seed, args.first_seed + args.cases)
        for outcome in pool.map(_run_in_new_folder, seeds):
            print("passed" if outcome.passed else "FAILED", outcome, flush=True)
            outcomes.append(outcome)
    print("Faults:", dict(Counter(name for outcome in outcomes for name in outcome.faults)))
    print("Final estimates:", dict(Counter(outcome.estimate for outcome in outcomes)))
    print("Cases that lost stored signal:", sum(outcome.stored_lost > 0 for outcome in outcomes))
    print("Losses that the source did not report:", sum(not o.source_agrees for o in outcomes))
    return int(not all(outcome.passed for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
