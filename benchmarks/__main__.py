"""Measures every figure of docs/performance.md, or only the parts that are named.

STNLIVE_TEST_DATA=DIR python -m benchmarks [PART ...]

The whole takes about 40 minutes on an idle Linux machine, and 7 GB in the temporary folder.
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from benchmarks.data import data_folder
from benchmarks.timing import Figures, run_part

PARTS = {
    "speed": "scattering",
    "agreement": "scattering",
    "start": "service",
    "live": "service",
    "released": "released",
    "journal": "released",
    "afterwards": "batch",
    "memory": "service",
    "read_only": "service",
    "recovery": "recovery",
    "crowd": "service",
    "long_track": "scale",
    "long_site": "scale",
    "archive": "batch",
    "archive_cpu": "offline",
    "data_set": "offline",
    "review": "review",
    "export": "interop",
    "export_time": "offline",
    "lsl": "interop",
}
"""The module of each part, which has a function with the part's name."""


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    chosen = parser.parse_args().parts or PARTS
    if unknown := [name for name in chosen if name not in PARTS]:
        parser.error(f"no part is called {unknown[0]!r}. They are: {', '.join(PARTS)}")
    data_folder()
    for name in chosen:
        # In a new process: libraries that an earlier part loaded would lower the service's PSS.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            figures = pool.submit(run_part, PARTS[name], name).result()
        show(name, figures)


def show(heading: str, figures: Figures) -> None:
    lines = (f"  {name:<34}{value:>12,.2f}" for name, value in figures.items())
    print(heading, *lines, sep="\n", flush=True)


if __name__ == "__main__":
    main()
