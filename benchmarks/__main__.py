"""Measures every figure of docs/performance.md, or only the parts that are named.

STNLIVE_TEST_DATA=DIR python -m benchmarks [PART ...]

The whole takes about 15 minutes on an idle Linux machine, and 4 GB in the temporary folder.
"""

import argparse

from benchmarks import batch, recovery, scale, scattering, service
from benchmarks.data import data_folder
from benchmarks.timing import Figures

PARTS = {
    part.__name__: part
    for part in (
        *(scattering.speed, scattering.agreement),
        *(service.start, service.live, batch.afterwards, service.memory, service.read_only),
        *(recovery.recovery, service.crowd, scale.long_track, scale.long_site, batch.archive),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    chosen = parser.parse_args().parts or PARTS
    if unknown := [name for name in chosen if name not in PARTS]:
        parser.error(f"no part is called {unknown[0]!r}. They are: {', '.join(PARTS)}")
    data_folder()
    results = {}
    for name in chosen:
        results[name] = PARTS[name]()
        show(name, results[name])
    if {"live", "afterwards"} <= results.keys():
        wait_s = results["live"]["wait_p95_ms"] / 1000
        ratios = {name.removesuffix("_s"): s / wait_s for name, s in results["afterwards"].items()}
        show("times shorter than afterwards", ratios)


def show(heading: str, figures: Figures) -> None:
    lines = (f"  {name:<34}{value:>12,.2f}" for name, value in figures.items())
    print(heading, *lines, sep="\n", flush=True)


if __name__ == "__main__":
    main()
