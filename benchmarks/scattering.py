"""The numba engine beside kymatio, on one core and on real 4 s sites at 44 kHz."""

import importlib.util
import statistics
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from kymatio.scattering1d.frontend.numpy_frontend import ScatteringNumPy1D

from benchmarks.data import CHUNK_SAMPLES, RATE_HZ, RECORDINGS, recorded
from benchmarks.timing import Figures, timed
from stnlive.core.arrays import Floats
from stnlive.workers.jit import jit
from stnlive.workers.scattering import bank
from stnlive.workers.scattering.paths import PATHS
from stnlive.workers.scattering.plan import plan_for
from stnlive.workers.scattering.reference import KymatioScattering
from stnlive.workers.scattering.simd import LANES, fma, load, store
from stnlive.workers.scattering.streaming import StreamingScattering
from tests.support.stock_kymatio import keep_our_filters

SITE_SAMPLES = 4 * RATE_HZ
SITES, ROUNDS = 8, 9
_PEAK_SUMS, _PEAK_STEPS = 10, 10_000_000


def speed() -> Figures:
    """Time the engines, which take turns. Each ratio is the median of the rounds' ratios."""
    recordings = [recording for name in RECORDINGS for recording in recorded(name, 4)][:SITES]
    sites = np.array([recording.samples[:SITE_SAMPLES] for recording in recordings], np.float32)
    on_numpy = same_filters()
    assert len(on_numpy(sites[0])) == 1 + len(PATHS)
    work: dict[str, Callable[[], object]] = {
        "numba": lambda: [_frames(site, SITE_SAMPLES) for site in sites],
        "numba_chunked": lambda: [_frames(site, CHUNK_SAMPLES) for site in sites],
        "numpy": lambda: [on_numpy(site) for site in sites],
        **_on_torch(sites),
        "peak": lambda: _multiply_add(np.zeros(_PEAK_SUMS * LANES, np.float32), _PEAK_STEPS),
    }
    rounds = [{name: timed(run) for name, run in work.items()} for _ in range(1 + ROUNDS)][1:]

    def ratio(slow: str, fast: str) -> float:
        return statistics.median(seconds[slow] / seconds[fast] for seconds in rounds)

    engines = [name for name in work if name != "peak"]
    needed = plan_for(RATE_HZ).multiply_adds_per_sample * sites.size
    at_peak = _PEAK_STEPS * _PEAK_SUMS * LANES
    return {
        **{f"{n}_ms": 1000 * statistics.median(s[n] for s in rounds) / SITES for n in engines},
        **{f"times_{name}": ratio(name, "numba") for name in engines[2:]},
        **{f"chunked_times_{name}": ratio(name, "numba_chunked") for name in engines[2:]},
        "peak_giga_multiply_adds": at_peak / statistics.median(s["peak"] for s in rounds) / 1e9,
        "percent_of_peak": 100 * needed / at_peak * ratio("peak", "numba"),
    }


def agreement() -> Figures:
    """Compare the engines on each path's mean over a whole real site.

    The figures are the worst site's.
    """
    errors = []
    for run in (run for name in RECORDINGS for run in recorded(name)):
        samples = run.samples.astype(np.float32)
        reference = KymatioScattering(RATE_HZ)
        reference.push(samples)
        ours, theirs = _frames(samples, CHUNK_SAMPLES), reference.finish()
        errors.append(100 * np.abs(ours.mean(axis=0) / theirs.mean(axis=0) - 1))
    return {
        "sites": len(errors),
        "median_path_percent": float(np.median(errors, axis=1).max()),
        "worst_path_percent": float(np.max(errors)),
    }


def whole_bank(frontend: type = ScatteringNumPy1D) -> Any:
    """Return kymatio's transform of a 4 s site as it comes.

    Its bank holds our filters, and more.
    """
    return frontend(bank.J, SITE_SAMPLES, bank.Q, bank.T)


def same_filters(frontend: type = ScatteringNumPy1D) -> Any:
    return keep_our_filters(whole_bank(frontend))


def _on_torch(sites: Floats) -> dict[str, Callable[[], object]]:
    if importlib.util.find_spec("torch") is None:
        print("PyTorch is not installed, so it is left out.", file=sys.stderr)
        return {}
    import torch
    from kymatio.scattering1d.frontend.torch_frontend import ScatteringTorch1D

    torch.set_num_threads(1)
    transform, batch = same_filters(ScatteringTorch1D), torch.from_numpy(sites)
    # It would otherwise refill the trimmed lists from the whole bank at each call.
    transform.load_filters = lambda: None
    assert np.allclose(transform(batch)[0, 1:].numpy(), same_filters()(sites[0])[1:], rtol=1e-2)
    return {"torch": torch.inference_mode()(lambda: transform(batch))}


def _frames(samples: Floats, chunk_samples: int) -> Floats:
    scattering = StreamingScattering(RATE_HZ)
    for start in range(0, len(samples), chunk_samples):
        scattering.push(samples[start : start + chunk_samples])
    return scattering.finish()


@jit()
def _multiply_add(x: Floats, steps: int) -> None:
    """Add independent sums in registers, and nothing else: as fast as the core can go."""
    a, b, c, d, e = load(x, 0), load(x, 8), load(x, 16), load(x, 24), load(x, 32)
    f, g, h, i, j = load(x, 40), load(x, 48), load(x, 56), load(x, 64), load(x, 72)
    w = load(x, 1)
    for _ in range(steps):
        a, b, c, d, e = fma(w, w, a), fma(w, w, b), fma(w, w, c), fma(w, w, d), fma(w, w, e)
        f, g, h, i, j = fma(w, w, f), fma(w, w, g), fma(w, w, h), fma(w, w, i), fma(w, w, j)
    for k, total in enumerate((a, b, c, d, e, f, g, h, i, j)):
        store(x, k * LANES, total)
