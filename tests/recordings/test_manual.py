"""The examples of docs/input-formats.md, read as written."""

import numpy as np
import pytest

from stnlive.core.errors import StnliveError
from stnlive.recordings.paths import read
from stnlive.study.labelled import read_labelled
from tests.support import documents
from tests.support.files import counts, depths_of, write_mat, write_mpx, write_track

MANIFEST, LABELS, METADATA = documents.examples("input-formats.md", "csv")


def test_the_table_of_names(tmp_path):
    for name, trajectory, depth in documents.tables("input-formats.md")["Names"]:
        name = name.strip("`")
        path = (write_mat if name.endswith(".mat") else write_mpx)(tmp_path / name)
        if depth:
            assert [(t.name, depths_of(t)) for t in read(path)] == [(trajectory, [float(depth)])]
        else:
            with pytest.raises(StnliveError, match="depth"):
                read(path)


def test_the_manifest(tmp_path):
    (tmp_path / "manifest.csv").write_text(MANIFEST)
    for name in ("site01", "site02"):
        np.save(tmp_path / name, np.array([counts(), counts(seed=1)]))
    (trajectory,) = read(tmp_path)
    assert depths_of(trajectory) == [10, 9.5]
    assert [stretch.uv_per_count for stretch in trajectory.sites[1].load()] == [0.195, 0.195]


def test_the_labels(tmp_path):
    (tmp_path / "labels.csv").write_text(LABELS)
    for name in ("case01", "case02", "case03"):
        write_track(tmp_path / name, [3])
    borders = [(t.truth.stn_entry_mm, t.truth.stn_exit_mm) for t in read_labelled(tmp_path)]
    assert borders == [(3.2, -1.8), (2.4, None), (None, None)]


@pytest.mark.parametrize("first_row", ["P01;LEFT", "p01.;Left.", "P01;L"])
def test_the_metadata_however_its_track_is_spelled(tmp_path, first_row):
    (tmp_path / "metadata.csv").write_text(METADATA.replace("P01;LEFT", first_row, 1))
    np.savez(tmp_path / "data.npz", data=np.zeros((3, 240_000), np.int16))
    (track,) = read_labelled(tmp_path)
    assert (track.truth.stn_entry_mm, track.truth.stn_exit_mm) == (2, -3)
