"""The first start shows that it compiles, and a later one says nothing."""

import logging
import runpy
import sys

from stnlive.workers import jit
from stnlive.workers.features import site

KERNELS = """
from stnlive.workers.jit import jit
@jit()
def inner(x): return 2 * x
@jit()
def outer(x): return inner(x) + inner(0.5)
"""


def test_each_kernel_is_one_step_and_cached_ones_are_none(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setitem(sys.modules, "kernels", sys)
    caplog.set_level(logging.INFO, "stnlive")
    path = tmp_path / "kernels.py"
    path.write_text(KERNELS)
    monkeypatch.setattr(site, "warm_up_lfp", lambda: None)

    def steps_of_a_start():
        monkeypatch.setattr(jit, "_kernels", [])
        caplog.clear()
        outer = runpy.run_path(str(path), run_name="kernels")["outer"]
        monkeypatch.setattr(site.SiteAccumulator, "push", lambda *_: outer(2))
        site.warm_up()
        return [message.rpartition(": ")[2] for message in caplog.messages]

    assert steps_of_a_start() == ["step 1 of 2", "step 2 of 2"]
    assert steps_of_a_start() == []
