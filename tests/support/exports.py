"""Cases to export, and commands run in this process."""

import contextlib
import io
import json

import numpy as np

from stnlive.cli.main import main
from stnlive.protocol.acquisition import Electrode, SiteEnd, SiteStart
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.edits import Annotate, SetUp, Withdraw
from stnlive.settings.leads import LeadSettings, find_lead
from tests.support import surgery


def run(*arguments):
    """The lines that a command prints. It must succeed."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([str(argument) for argument in arguments]) == 0
    return out.getvalue().splitlines()


def analysed(path, *flags):
    lines = run("analyze", "--json", "--jobs", 1, path, *flags)
    return [{k: v for k, v in json.loads(line).items() if k != "path"} for line in lines]


def said(number, descent=1, **fields):
    annotation = Annotation(**{"id": f"{number:016x}", **fields})
    return Annotate(request_id=str(number), descent=descent, annotation=annotation)


def annotated_descent():
    *events, end = surgery.descent("Zoltana")
    lead = find_lead("medtronic-3389", LeadSettings().catalogue)
    holes = {"Central": "central", "Anterior": "anterior"}
    setup = Setup(side="left", ben_gun="+", holes=holes, anaesthesia="asleep", macro_offset_mm=3)
    central = {"electrode": "Central"}
    return [
        *events,
        SetUp(request_id="setup", descent=1, setup=setup),
        said(1, kind="note", text="=Zoltana, born 1961-04-17", depth_mm=2.0, id="Zoltana-1"),
        said(2, kind="stn_entry", depth_mm=9.0, **central),
        said(3, kind="stn_entry", depth_mm=3.25, **central),
        said(4, kind="stn_exit", depth_mm=-1.0, **central),
        said(5, kind="no_stn", electrode="Anterior"),
        said(6, kind="exclude", sites=(2, 3), depth_mm=8.0, **central),
        said(7, kind="stimulation", depth_mm=-1.0, current_ma=3, benefit="tremor", **central),
        said(8, kind="lead", depth_mm=-1.5, lead_model=lead.name, lead=lead, **central),
        said(9, kind="note", text="taken back", id="Zoltana-2"),
        Withdraw(request_id="undo", descent=1, annotation_id="Zoltana-2"),
        end,
    ]


def ragged_descent():
    """A site for each way in which signal can be irregular. The source dies in the last."""
    chunk, one = surgery.chunk, {"uv_per_count": (0.5,)}
    floats = np.random.default_rng(0).normal(0, 9, (2, 9000)).astype("<f4").tobytes()
    sites = [
        [chunk(0, 30_000), chunk(30_500, 30_000)],
        [chunk(700, 30_000)],
        [chunk(0, 30_000, electrodes=(2,), **one)],
        [chunk(0, 9000, electrodes=(1,), **one), chunk(50, 20_000, electrodes=(2,), **one)],
        [chunk(0, 30_000, uv_per_count=(0.3, 1.9073486328125))],
        [chunk(0, 30_000), chunk(30_000, 9000, uv_per_count=(0.1, 0.5))],
        [chunk(0, 30_000), chunk(30_000, dtype="float32", data=floats)],
        [],
        [chunk(0, 1)],
    ]
    electrodes = (Electrode(id=2, name='=a/b\t"ü"'), Electrode(id=1, name="../Zoltana"))
    events = [surgery.start("Zoltana", "../Zoltana 2031-05-06", electrodes=electrodes)]
    for index, chunks in enumerate(sites):
        events += [SiteStart(depth_mm=10 - index), *chunks, SiteEnd(signal_lost=index in (4, 7))]
    return [*events, SiteStart(depth_mm=0.5), chunk(0, 30_000)]
