"""The file readers: fuzzed at length, and timed at ten times the usual size.

python -m benchmarks.readers [--files 2000]
"""

import argparse
import logging
import resource
import tempfile
import time
import tracemalloc
from pathlib import Path

from stnlive.recordings.paths import read
from tests.support.files import counts
from tests.support.formats import RATE, WRITERS
from tests.support.fuzzing import KINDS, fuzz

MEMORY_BYTES = 4 * 2**30


def cost(kind: str, folder: Path, seconds: int) -> tuple[float, float]:
    """Return the least CPU time and the peak memory of reading one site."""

    def once(traced: bool = False) -> float:
        # Written anew, since what was parsed last is cached.
        WRITERS[kind](folder / kind, counts(seconds * RATE))
        if traced:
            tracemalloc.start()
        began_s = time.process_time()
        read(folder)[0].sites[0].load()
        return time.process_time() - began_s

    (folder / "manifest.csv").write_text(f"file,depth,uv_per_count\n{kind},1,1")
    time_s = min(once() for _ in range(3))
    once(traced=True)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return time_s, peak_bytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--files", type=int, default=2_000, help="of each kind")
    count = parser.parse_args().files
    logging.disable()
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    for kind in KINDS:
        with tempfile.TemporaryDirectory() as name:
            text = f"{kind}: {fuzz(kind, Path(name), range(count))} of {count} refused"
            if kind in WRITERS:
                typical, large = (cost(kind, Path(name), seconds) for seconds in (4, 40))
                text += (
                    f"; time × {large[0] / typical[0]:.1f}, memory × {large[1] / typical[1]:.1f}"
                )
            print(text, flush=True)


if __name__ == "__main__":
    main()
