"""Runs extra code at the start of every process of a service, to break it or to watch it."""

import os

LATE_WORK = """
import pathlib

late = pathlib.Path(__file__).with_name("late")

def note(what):
    if late.exists():
        with late.open("a") as file:
            print(what, file=file)

if "node" in sys.orig_argv:
    sys.addaudithook(lambda event, details: event == "import" and note(f"import {details[0]}"))
if "worker" in sys.orig_argv or "detector" in sys.orig_argv:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _):
            note("compile")

        def on_end(self, _):
            pass

    event.register("numba:compiler_lock", Listener())
"""
"""Once the file `late` exists beside it, this lists there each import and each compilation."""


def injected(folder, code):
    """An environment in which Python runs `code` first, with `sys` imported."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "sitecustomize.py").write_text(f"import sys\n{code}", encoding="utf-8")
    paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
