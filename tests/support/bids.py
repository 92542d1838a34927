"""Small BIDS data sets, laid out as the published ones are. Their signal is synthetic."""

import json
from functools import cache

import numpy as np

from stnlive.simulators.patient import simulate_track
from tests.support.files import counts
from tests.support.formats import write_brainvision

VALENCIA = "doi:10.82901/nemar.nm000406"
GDANSK = "https://doi.org/10.82901/NEMAR.nm000453.v1.0.1"
MOUNT_SINAI = "10.82901/nemar.nm000477"
MADISON = "10.82901/nemar.nm000436"
RATE = 12_000
DEPTHS = [8, 6, 4, 2, 0, -2]


def noise(depths_mm, inside=()):
    """Sites as depth, whether it is in the STN, an active electrode's signal, and a quiet one's."""
    return [
        (mm, mm in inside, counts(seed=k), counts(seed=100 + k)) for k, mm in enumerate(depths_mm)
    ]


@cache
def through_stn(index=0):
    """The sites of a simulated track beside one that misses the STN, and its two borders."""
    active, quiet = (
        simulate_track(0, index, case, rate_hz=RATE, site_s=1.5) for case in ("plain", "no_stn")
    )
    entry_mm, exit_mm = active.stn_entry_mm, active.stn_exit_mm
    background = [site.load()[0].samples for site in quiet.trajectory.sites[:6]]
    sites = []
    for k, site in enumerate(active.trajectory.sites):
        samples = site.load()[0].samples
        inside = exit_mm < site.depth_mm <= entry_mm
        sites.append((site.depth_mm, inside, samples, np.resize(background[k % 6], len(samples))))
    return sites, (entry_mm, exit_mm)


def write_tsv(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join("\t".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")


def describe(top, doi="", participants=()):
    top.mkdir(parents=True, exist_ok=True)
    (top / "dataset_description.json").write_text(json.dumps({"Name": "A", "DatasetDOI": doi}))
    if participants:
        write_tsv(top / "participants.tsv", participants)


def write_run(subject, entities, channels, rate_hz=RATE, unit="µV", bad=(), types=None, **form):
    """Returns the run's name in a table of scans."""
    stem = f"ieeg/{subject.name}_{entities}"
    rows = [
        (name, (types or {}).get(name, "SEEG"), unit, "bad" if name in bad else "good")
        for name in channels
    ]
    write_tsv(subject / f"{stem}_channels.tsv", [("name", "type", "units", "status"), *rows])
    write_brainvision(subject / f"{stem}_ieeg.vhdr", channels, rate_hz, unit, **form)
    (subject / f"{stem}_ieeg.json").write_text(json.dumps({"SamplingFrequency": rate_hz}))
    return f"{stem}_ieeg.vhdr"


def plain_set(top, header=("depth_mm",), cells=None, channels=("A",), **details):
    """A data set that is not known, with one subject. Returns that subject's folder."""
    subject = top / "sub-01"
    describe(top)
    rows = [("filename", *header)]
    for run, row in enumerate(cells or zip(DEPTHS), 1):
        signals = {name: counts(seed=10 * run + k) for k, name in enumerate(channels)}
        rows.append((write_run(subject, f"task-mer_run-{run}", signals, **details), *row))
    write_tsv(subject / "sub-01_scans.tsv", rows)
    return subject


def edit_scans(subject, change):
    """`change` is given the rows below the header, and returns others."""
    table = subject / f"{subject.name}_scans.tsv"
    header, *rows = (line.split("\t") for line in table.read_text("utf-8").splitlines())
    write_tsv(table, [header, *change(rows)])


def valencia(top, subjects):
    """`subjects` has the sites of each side of each subject."""
    describe(top, VALENCIA, [["participant_id"], *zip(subjects)])
    for name, sides in subjects.items():
        rows = [("filename", "hemisphere", "stn_classification", "source_depth_label")]
        for side, sites in sides.items():
            labels = [f"{'-' * (mm < 0)}{abs(round(1000 * mm)):05}" for mm, *_ in sites]
            labels = [text + "001" * labels[:k].count(text) for k, text in enumerate(labels)]
            listed = sorted(zip(labels, sites, strict=True), key=lambda pair: pair[0])
            for run, (label, (_, inside, active, quiet)) in enumerate(listed, 1):
                channels = {"Electrode1": 0 * quiet, "Electrode2": quiet, "Electrode3": active}
                entities = f"task-mer_acq-{side}_run-{run:02}"
                rate_hz = 12_019.23 - run % 3 * 0.3
                file = write_run(top / name, entities, channels, rate_hz, "n/a", ["Electrode1"])
                rows.append((file, side, "IN" if inside else "OUT", label))
        write_tsv(top / name / f"{name}_scans.tsv", rows)
    return top


def gdansk(top, targets, sites):
    """`targets` has each subject's `dbs_target`."""
    describe(top, GDANSK, [("participant_id", "dbs_target"), *targets.items()])
    for name in targets:
        rows = [("filename", "depth_mm", "electrode_label", "trajectory")]
        for label, hole, place in (("Anterior", "anterior", 3), ("3Central", "central", 2)):
            for run, site in enumerate(sites, 1):
                entities = f"task-mer_acq-{label.lower()}_run-{run:03}"
                file = write_run(top / name, entities, {label: site[place][100 * place :]})
                rows.append((file, -site[0], label, hole))
        excerpt = {"3Central": sites[0][2], "3Central_raw": sites[0][2]}
        file = write_run(top / name, "task-merannot_acq-3central_run-001", excerpt)
        rows.append((file, -sites[0][0], "3Central", "central"))
        write_tsv(top / name / f"{name}_scans.tsv", rows)
    return top
