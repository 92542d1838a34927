"""Labels for each site, and the borders that follow from them."""

import numpy as np
import pytest

from stnlive.core.errors import StnliveError
from stnlive.recordings.options import ReadOptions
from stnlive.study.labelled import read_labelled
from stnlive.study.truth import is_inside, truth_of_sites
from tests.support import bids
from tests.support.files import counts, write_track

DEPTHS = [8, 6, 4, 2, 0, -2]


def borders(track):
    return track.truth.stn_entry_mm, track.truth.stn_exit_mm


def manifest(folder, labels, header="label"):
    """`labels` has a word for each depth, by electrode."""
    folder.mkdir(exist_ok=True)
    rows = [f"file,depth,electrode,rate_hz,{header}"]
    for electrode, words in labels.items():
        for mm, word in zip(DEPTHS, words.split(), strict=True):
            np.save(folder / f"{electrode}{mm}.npy", counts())
            rows.append(f"{electrode}{mm}.npy,{mm},{electrode},24000,{word}")
    (folder / "manifest.csv").write_text("\n".join(rows))
    return folder


@pytest.mark.parametrize(
    ("label", "inside"),
    [
        *((word, True) for word in ("IN", "STN", "1", "1.0", "TRUE", "STN-IN")),
        *((word, False) for word in ("out", "0", "0,0", "SNr", "non-STN")),
        *((word, None) for word in ("", "-1", "2", "n/a", "maybe")),
    ],
)
def test_words(label, inside):
    assert is_inside(label) is inside


def test_a_depth_with_both_labels_is_left_out_and_counted():
    truth = truth_of_sites([(3, False), (2, True), (1, True), (1, False), (0, False)])
    assert (truth.inside, truth.contradicted) == ({3: False, 2: True, 0: False}, 1)
    assert (truth.stn_entry_mm, truth.entry_known, truth.exit_known) == (2, True, False)


@pytest.mark.parametrize(
    ("inside_mm", "expected"),
    [
        ([4, 3, 2, -4], (4, 1, 1)),
        ([8, 4, 3, 2], (4, 1, 1)),
        ([4, 3, 2, 0], (4, -1, 0)),
        ([4, 3, -2, -3], (4, -4, 0)),
    ],
    ids=["lone below", "lone above", "a pocket", "two stretches"],
)
def test_a_lone_site_far_from_the_rest_is_left_out_and_counted(inside_mm, expected):
    truth = truth_of_sites((mm, mm in inside_mm) for mm in range(-5, 10))
    assert (truth.stn_entry_mm, truth.stn_exit_mm, truth.contradicted) == expected


def test_one_label_for_a_run_covers_its_electrodes(tmp_path):
    sides = {"left": bids.noise(DEPTHS, [4, 2]), "right": bids.noise(DEPTHS, [0, -2])}
    left, right = read_labelled(bids.valencia(tmp_path, {"sub-01": sides}))
    assert [(t.name, borders(t)) for t in (left, right)] == [
        ("sub-01/LT1", (4, 0)),
        ("sub-01/RT1", (0, None)),
    ]
    trajectory = right.load()
    assert (trajectory.name, len(trajectory.electrodes)) == ("RT1", 2)
    assert "Rosado-Muñoz" in right.credit


def test_electrodes_whose_labels_differ_are_scored_apart(tmp_path):
    manifest(tmp_path / "a", {"A": "0 0 1 1 0 0", "B": "0 0 0 1 1 0"})
    manifest(tmp_path / "b", {"A": "0 0 1 1 0 0", "B": "0 0 1 1 0 0"})
    tracks = read_labelled(tmp_path)
    assert [(t.name, borders(t), len(t.load().electrodes)) for t in tracks] == [
        ("a/T1/A", (4, 0), 1),
        ("a/T1/B", (2, -2), 1),
        ("b/T1", (4, 0), 2),
    ]


def test_a_flag_names_the_column_and_unclear_words_are_pointed_out(tmp_path, caplog):
    table = manifest(tmp_path, {"A": "out border in in out out"}, "verdict") / "manifest.csv"
    with pytest.raises(StnliveError, match="--label-column"):
        read_labelled(table)
    (track,) = read_labelled(table, ReadOptions(columns={"label": "Verdict"}))
    assert (borders(track), track.truth.entry_known) == ((4, 0), False)
    assert "line 3: the label 'border' is neither" in caplog.text


def test_a_table_of_labels_may_have_a_row_for_each_site(tmp_path):
    write_track(tmp_path / "a", DEPTHS)
    rows = [f"a;{1000 * mm};{'IN' if mm in (4, 2) else 'OUT'}" for mm in DEPTHS]
    (tmp_path / "labels.csv").write_text("\n".join(["Case;Depth (µm);Class", *rows]), "utf-8")
    (track,) = read_labelled(tmp_path)
    assert (borders(track), len(track.truth.inside), len(track.load().sites)) == ((4, 0), 6, 6)
