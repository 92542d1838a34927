"""Inputs that could be refused for the wrong cause: each is read, or refused for the true one."""

import shutil

import edfio
import numpy as np
import pytest

from stnlive.cli.main import main
from stnlive.core.errors import StnliveError
from stnlive.recordings.layouts import cases_in
from stnlive.recordings.manifests.draft import draft_rows
from stnlive.recordings.paths import read
from tests.support import bids
from tests.support.files import counts, depths_of, write_mat, write_mpx, write_track
from tests.support.formats import RATE, WRITERS, write_brainvision, write_edf, write_workbook
from tests.support.released import FORMAT_1_JOURNAL

ASKS_FOR_RESULTS = '<calcPr fullCalcOnLoad="1"/>'


def workbook(folder, heading, result, more=""):
    """A manifest whose last column has a formula, with this XML for its result."""
    WRITERS["plain.wav"](folder / "a.wav", counts())
    file = '<c r="A2" t="inlineStr"><is><t>a.wav</t></is></c>'
    cells = f'{file}<c r="B2"><v>3</v></c><c r="C2"><f>B2-1</f>{result}</c>'
    header = ["file", "dial" if heading == "depth" else "depth", heading]
    write_workbook(folder / "manifest.xlsx", more=more, sites=[header, cells])
    return folder


@pytest.mark.parametrize("heading", ["depth", "uv_per_count"])
@pytest.mark.parametrize(
    ("result", "more"), [("", ""), ("<v></v>", ""), ("<v>0</v>", ASKS_FOR_RESULTS)]
)
def test_a_formula_with_no_stored_value_is_named_as_that(tmp_path, heading, result, more):
    with pytest.raises(StnliveError, match=f"line 2: {heading} is a formula with no stored value"):
        read(workbook(tmp_path, heading, result, more))


def test_a_formula_with_a_value_or_in_an_unused_column_does_no_harm(tmp_path):
    assert depths_of(read(workbook(tmp_path, "depth", "<v>2</v>", ASKS_FOR_RESULTS))[0]) == [2]
    assert depths_of(read(workbook(tmp_path, "depth", "<v>0</v>"))[0]) == [0]
    assert depths_of(read(workbook(tmp_path, "remark", ""))[0]) == [3]


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    pytest.importorskip("pynwb")
    folder = tmp_path_factory.mktemp("export")
    write_track(folder / "case", [2, 1])
    assert (
        main(["export", str(folder / "case"), "--format", "nwb", "--out", str(folder / "out")]) == 0
    )
    return next((folder / "out").glob("*.nwb"))


@pytest.mark.parametrize("is_described", [False, True])
@pytest.mark.parametrize("folder", ["sub-01", "sub-01/ses-1/ieeg", "sub-01/ses-1/ecephys"])
def test_an_export_is_found_where_it_was_filed(tmp_path, export, folder, is_described):
    (tmp_path / folder).mkdir(parents=True)
    shutil.copy(export, tmp_path / folder)
    if is_described:
        bids.describe(tmp_path)
    for path in (tmp_path, tmp_path / "sub-01", *cases_in(tmp_path)):
        assert depths_of(read(path)[0]) == [2, 1]
    shutil.copytree(tmp_path / "sub-01", tmp_path / "sub-02")
    assert [depths_of(read(case)[0]) for case in cases_in(tmp_path)] == [[2, 1], [2, 1]]


def test_a_case_further_down_is_pointed_to(tmp_path, export):
    writers = {
        "a.nwb": lambda path: shutil.copy(export, path),
        "a.stnj": lambda path: shutil.copy(FORMAT_1_JOURNAL, path),
        "a.edf": lambda path: write_edf(path, counts(), annotations=[(0, "depth 3")]),
        "sub-01": lambda path: bids.plain_set(path.parent),
    }
    for number, (name, write) in enumerate(writers.items()):
        folder = tmp_path / str(number) / "2021"
        folder.mkdir(parents=True)
        write(folder / name)
        with pytest.raises(StnliveError, match=f"Name one in it, such as .*2021.{name}"):
            read(folder.parent)


@pytest.mark.parametrize("prefix", ["P07_", "case 7 ", "patient", "2021-"])
def test_a_draft_reads_the_devices_names_behind_a_word(tmp_path, prefix):
    for mm in ("2.500", "-0.250"):
        write_mpx(tmp_path / f"{prefix}RT2D{mm}F0001.mpx")
        write_mat(tmp_path / f"{prefix}RT2D{mm}F0001.mat")
        write_mpx(tmp_path / f"{prefix}RT2D{mm}+MF0001.mpx")
        write_mpx(tmp_path / f"{prefix}RT2D{mm}-M copy.mpx")
    assert [row[1:4] for row in draft_rows(tmp_path)] == [
        ["2.5", "right", "2"],
        ["-0.25", "right", "2"],
    ]
    with pytest.raises(StnliveError, match=f"has '{prefix}' in front of the name"):
        read(tmp_path)


def test_a_draft_keeps_descents_with_different_words_in_front_apart(tmp_path):
    for prefix in ("first_", "second_"):
        for mm in (3, 2, 1):
            write_mpx(tmp_path / f"{prefix}LT1D{mm}.000F0001.mpx")
    assert len({row[3] for row in draft_rows(tmp_path)}) == 2


def test_a_draft_names_the_macro_contacts_that_it_leaves_out(tmp_path, caplog):
    write_brainvision(tmp_path / "2mm.vhdr", {"Macro 1": counts(), "Micro 1": counts()})
    WRITERS["plain.wav"](tmp_path / "2mm_macro.wav", counts())
    assert [(row[0], row[5]) for row in draft_rows(tmp_path)] == [("2mm.vhdr", "2")]
    assert "1 Macro 1 are no microelectrodes" in caplog.text
    assert "2mm_macro.wav: is a macro contact's" in caplog.text


def test_a_long_recording_names_the_channels_that_are_no_tracks(tmp_path, caplog):
    rates_hz = {"Central": RATE, "Central macro": RATE, "EMG": RATE, "Drive": 100}
    signals = [
        edfio.EdfSignal(counts(rate_hz).astype(np.float64), rate_hz, label=label)
        for label, rate_hz in rates_hz.items()
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(0, 1, "depth 3")]).write(tmp_path / "a.edf")
    assert [electrode.name for electrode in read(tmp_path / "a.edf")[0].electrodes] == ["Central"]
    assert "2 Central macro, 3 EMG, 4 Drive are no microelectrodes" in caplog.text
