import unicodedata
import wave

import edfio
import numpy as np
import pytest
from scipy.io import wavfile

from stnlive.core.errors import StnliveError
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import read
from tests.support.files import UV_PER_COUNT, counts, depths_of, layout_of, microvolts, write_mat

RATE = 24_000
PAIR = np.column_stack([counts(2_400, seed=1), counts(2_400, seed=2)])
STATED = {"rate_hz": RATE, "uv_per_count": 0.5, "band": "spike"}


def read_manifest(folder, text, **options):
    (folder / "manifest.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read(folder, ReadOptions(**STATED | options))


@pytest.fixture
def folder(tmp_path):
    for seed, name in enumerate("abcdef"):
        np.save(tmp_path / f"{name}.npy", counts(seed=seed))
    return tmp_path


def write_wav_24(path):
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 3, RATE, 0, "NONE", ""))
        file.writeframes(PAIR.astype("<i4").reshape(-1, 1).view("u1")[:, :3].tobytes())


def write_edf(path, unit="uV", per_count=0.5, offset=0):
    physical_range = (offset - 2_000 * per_count, offset + 2_000 * per_count)
    signals = [
        edfio.EdfSignal(
            column * per_count,
            RATE,
            label=label,
            physical_dimension=unit,
            physical_range=physical_range,
            digital_range=(-2_000, 2_000),
        )
        for label, column in zip(("Central", "Lateral"), PAIR.T, strict=True)
    ]
    edfio.Edf(signals, data_record_duration=0.025).write(path)


def write_text(path, delimiter, decimal=".", head="", encoding="utf-8"):
    lines = [f"{a:.1f}{delimiter}{b:.1f}".replace(".", decimal) for a, b in PAIR]
    path.write_bytes((head + "\r\n".join(lines) + "\r\n").encode(encoding))


WRITERS = {
    "int16.WAV": lambda path: wavfile.write(path, RATE, PAIR),
    "float.wav": lambda path: wavfile.write(path, RATE, PAIR.astype(np.float32)),
    "24-bit.wav": write_wav_24,
    "columns.npy": lambda path: np.save(path, PAIR),
    "rows.npy": lambda path: np.save(path, np.ascontiguousarray(PAIR.T, ">f8")),
    "transposed.npy": lambda path: np.save(path, PAIR.T),
    "fortran.npy": lambda path: np.save(path, np.asfortranarray(PAIR, np.int64)),
    "uv.edf": write_edf,
    "mv.edf": lambda path: write_edf(path, "mV", 0.0005),
    "offset.edf": lambda path: write_edf(path, offset=100),
    "no-unit.edf": lambda path: write_edf(path, "", 1),
    "blanks.txt": lambda path: write_text(path, "  ", head="Exported\n24000\n\n"),
    "commas.csv": lambda path: write_text(path, ",", head="Central,Lateral\n"),
    "units.csv": lambda path: write_text(path, ",", head="Central,Lateral\nµV,µV\n"),
    "marked.tsv": lambda path: path.write_text("".join(f"{a}\t{b}\trest\n" for a, b in PAIR)),
    "european.csv": lambda path: write_text(path, ";", ","),
    "unicode.txt": lambda path: write_text(path, "\t", ",", encoding="utf-16"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_microvolts(tmp_path, name, caplog):
    WRITERS[name](tmp_path / name)
    rows = f"file,depth,electrode,channel\n{name},2.5,Lateral,2\n{name},2.5,Central,1\n"
    (trajectory,) = read_manifest(tmp_path, rows)
    assert (trajectory.name, trajectory.rate_hz) == ("T1", RATE)
    assert [e.name for e in trajectory.electrodes] == ["Lateral", "Central"]
    (site,) = trajectory.sites
    np.testing.assert_allclose(microvolts(site, 1), PAIR[:, 1] * 0.5, atol=1e-4)
    np.testing.assert_allclose(microvolts(site, 2), PAIR[:, 0] * 0.5, atol=1e-4)
    assert not caplog.text


@pytest.mark.parametrize("name", ["int16.WAV", "24-bit.wav", "columns.npy", "uv.edf"])
def test_counts_stay_counts_and_truncation_costs_only_the_end(tmp_path, name, caplog):
    path = tmp_path / name
    WRITERS[name](path)
    path.write_bytes(path.read_bytes()[:-1_001])
    (stretch,) = read_manifest(tmp_path, f"file,depth,channel\n{name},1,2")[0].sites[0].load()
    assert (stretch.samples.dtype, stretch.cut_short) == (np.int16, True)
    assert 1_800 <= len(stretch.samples) < 2_400
    np.testing.assert_array_equal(stretch.samples, PAIR[: len(stretch.samples), 1])
    assert f"{name}: is truncated" in caplog.text


@pytest.mark.parametrize("name", ["uv.edf", "commas.csv", "units.csv"])
def test_a_label_in_the_file_picks_the_channel(tmp_path, name):
    WRITERS[name](tmp_path / name)
    (trajectory,) = read_manifest(tmp_path, f"file,depth,electrode\n{name},1,lateral")
    np.testing.assert_allclose(microvolts(trajectory.sites[0]), PAIR[:, 1] * 0.5)


@pytest.mark.parametrize("hole", ["", "nan", "#VALUE!"])
def test_a_hole_in_a_text_column_is_a_gap(tmp_path, hole):
    lines = [str(value) for value in counts()]
    lines[1_000] = hole
    (tmp_path / "a.txt").write_text("\n".join(lines))
    (site,) = read_manifest(tmp_path, "file,depth\na.txt,1")[0].sites
    assert layout_of(site) == [(1, 0, 1_000, False), (1, 1_001, 999, False)]


def test_one_column_with_decimal_commas_is_not_two(tmp_path):
    signal = counts() / 4
    (tmp_path / "a.txt").write_text("\n".join(f"{v:g}".replace(".", ",") for v in signal))
    (tmp_path / "b.txt").write_text("\n".join(f"{a},{b}" for a, b in PAIR))
    (trajectory,) = read_manifest(tmp_path, "file,depth,channel\na.txt,2,\nb.txt,1,2")
    np.testing.assert_array_equal(microvolts(trajectory.sites[0]), signal * 0.5)
    np.testing.assert_array_equal(microvolts(trajectory.sites[1]), PAIR[:, 1] * 0.5)


def test_a_manifest_gives_device_files_their_depth(tmp_path):
    write_mat(tmp_path / "lt1d9492f0001.mat", {"CSPK_01": counts(), "CSPK_05": counts(seed=5)})
    rows = "file,depth,channel,trajectory\nlt1d9492f0001.mat,9.492,5,LT1"
    (trajectory,) = read_manifest(tmp_path, rows, rate_hz=None, band=None)
    assert (trajectory.name, depths_of(trajectory)) == ("LT1", [9.492])
    np.testing.assert_array_equal(microvolts(trajectory.sites[0], 5), counts(seed=5) * UV_PER_COUNT)


def test_device_files_bring_their_own_electrodes(tmp_path):
    both = {"CSPK_01___Central": counts(), "CSPK_05___Lateral": counts(seed=5)}
    write_mat(tmp_path / "a.mat", both)
    write_mat(tmp_path / "b.mat", {"CSPK_05___Lateral": counts()})
    (trajectory,) = read_manifest(tmp_path, "file,depth\na.mat,2\nb.mat,1", rate_hz=None)
    assert [(e.id, e.name) for e in trajectory.electrodes] == [(1, "Central"), (5, "Lateral")]
    assert [[row[0] for row in layout_of(site)] for site in trajectory.sites] == [[1, 5], [5]]
    (by_number,) = read_manifest(tmp_path, "file,depth,electrode\na.mat,2,5", rate_hz=None)
    np.testing.assert_array_equal(microvolts(by_number.sites[0]), counts(seed=5) * UV_PER_COUNT)
    rows = "file,depth,electrode\na.mat,2,Central\na.mat,2,Lateral\nb.mat,1,Central"
    with pytest.raises(StnliveError, match=r"line 4: b\.mat holds Lateral, not Central"):
        read_manifest(tmp_path, rows, rate_hz=None)


@pytest.mark.parametrize("rate_hz", [12_000, 48_000])
def test_signal_is_taken_as_wide_band_unless_stated(tmp_path, rate_hz):
    np.save(tmp_path / "a.npy", counts() + 4_000)
    (trajectory,) = read_manifest(tmp_path, "file,depth\na.npy,1", band=None, rate_hz=rate_hz)
    assert np.abs(microvolts(trajectory.sites[0])).max() < 70


CLEAN = "file,depth,electrode\na.npy,2.5,Médial\nb.npy,-1.25,Médial\n"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\r\n") + ",,,,\r\n\r\n",
        "sep=;\nLeft side\n\n" + CLEAN.replace(",", ";").replace("2.5", "2,5"),
        CLEAN.replace("file,depth,electrode", '" File ", Depth (mm) ,ELECTRODE'),
        CLEAN.replace("-", "\u2212").replace("a.npy", ".\\A.NPY") + "# checked\n",
        unicodedata.normalize("NFD", CLEAN),
        "```\n" + CLEAN.replace("-1.25", "1.25-").replace("l\n", "l\0\n", 1) + "Total,1.25,\n```",
        CLEAN.replace("2.5", "\uff12\uff0e\uff15").replace("1.25", "1.25 mm"),
        "file;depth_um;electrode\na.npy;2\xa0500 µm;Médial\nb.npy;-1'250;Médial\n",
        "notes,Depth [µm],file,electrode\nx,2500,a.npy,Médial\n,-1250,b.npy,médial\n",
        "file,depth,electrode,depth_unit,depth_sign\n"
        "a.npy,-2500,Médial,µm,negative-above\nb.npy,1250,Médial,um,Negative above\n",
    ],
)
def test_tables_as_spreadsheets_save_them(folder, text):
    (trajectory,) = read_manifest(folder, text)
    assert [e.name for e in trajectory.electrodes] == ["Médial"]
    assert depths_of(trajectory) == [2.5, -1.25]


@pytest.mark.parametrize(
    ("depths", "flags", "remedy"),
    [
        ((5000, 2500, -500), "--depth-unit um", {"depth_unit": "um"}),
        ((-5, -2.5, 0.5), "--depth-sign negative-above", {"depth_sign": "negative-above"}),
        (
            (-5000, -2500, 500),
            "--depth-unit um.*--depth-sign negative-above",
            {"depth_unit": "um", "depth_sign": "negative-above"},
        ),
    ],
)
def test_odd_depths_name_the_flag_that_mends_them(folder, depths, flags, remedy):
    rows = "file,depth\na.npy,{}\nb.npy,{}\nc.npy,{}".format(*depths)
    with pytest.raises(StnliveError, match=f"manifest.csv: .*{flags}"):
        read_manifest(folder, rows)
    assert depths_of(read_manifest(folder, rows, **remedy)[0]) == [5, 2.5, -0.5]


def test_a_wrong_sign_that_sorting_has_hidden_is_doubted(folder, caplog):
    read_manifest(folder, "file,depth\na.npy,4\nb.npy,-3\nc.npy,-10")
    assert "lies mostly below it. If depths are negative" in caplog.text


def test_rows_in_the_order_of_their_file_names_are_read_top_down(tmp_path, caplog):
    depths_mm = list(range(10, -6, -1))
    names = sorted(f"{depth}.npy" for depth in depths_mm)
    for name in names:
        np.save(tmp_path / name, counts(10))
    rows = [f"{name},{name.removesuffix('.npy')}" for name in names]
    assert depths_of(read_manifest(tmp_path, "\n".join(["file,depth", *rows]))[0]) == depths_mm
    assert "read top down" in caplog.text


def test_rows_may_go_electrode_by_electrode(folder):
    rows = ["a.npy,5,A", "b.npy,3,A", "c.npy,2,A", "d.npy,5,B", "e.npy,4.5,B", "f.npy,3,B"]
    (trajectory,) = read_manifest(folder, "\n".join(["file,depth,electrode", *rows]))
    sites = [(s.depth_mm, [row[0] for row in layout_of(s)]) for s in trajectory.sites]
    assert sites == [(5, [1, 2]), (4.5, [2]), (3, [1, 2]), (2, [1])]


def test_an_unreadable_file_costs_only_its_site(folder, caplog):
    (folder / "b.npy").write_bytes(b"")
    np.save(folder / "c.npy", np.array([{}]), allow_pickle=True)
    assert depths_of(read_manifest(folder, "file,depth\na.npy,3\nb.npy,2\nc.npy,1")[0]) == [3]
    assert "b.npy: is empty" in caplog.text
    assert "c.npy: holds values of type object" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", {}, "is empty"),
        ("file,depth\n", {}, "no rows"),
        ("file,dept\na.npy,1", {}, r"column\(s\) depth"),
        ("file,depth,depth\na.npy,1,2", {}, "two columns named depth"),
        ("file,depth\nz.npy,1", {}, "line 2: there is no file 'z.npy'"),
        ("file,depth\na.npy,2,5", {}, "line 2: .*decimal comma"),
        ("file,depth\n\na.npy,deep", {}, "line 3: depth is 'deep'"),
        ("file,depth\na.npy,25 cm", {}, "not a plain number of mm"),
        ("file,depth\n,cm\na.npy,1", {}, "Check its units"),
        ("file,depth\na.npy,NaN", {}, "depth has no value"),
        ('file,depth,notes\na.npy,2,"x\nb.npy,1,y\n', {}, "never closed"),
        ("file;depth_um\na.npy;2.500", {}, "thousands separator"),
        ("file,depth\na.npy,2\na.npy,1", {}, "line 3: .*on line 2 already"),
        ("file,depth,electrode\na.npy,2,A\nb.npy,1,", {}, "line 3: electrode is empty"),
        (f"file,depth,electrode\na.npy,2,{'x' * 65}", {}, "longer than 64"),
        ("file,depth,band\na.npy,2,lfp", {"band": None}, "must be wide or spike"),
        ("file,depth\na.npy,1", {"rate_hz": None}, "--rate-hz"),
        ("file,depth\na.npy,1", {"rate_hz": 24}, "looks like kHz"),
        ("file,depth\npair.wav,1", {}, "1, 2. Choose one in a column channel"),
        ("file,depth,channel\npair.wav,1,0", {}, "no one channel '0'"),
        ("file,depth,channel\npair.wav,1,1", {"rate_hz": 44_000}, "24000 Hz, not 44000"),
        ("file,depth_um\na.npy,5\nb.npy,4\nc.npy,3", {}, "--depth-unit mm"),
    ],
)
def test_a_bad_manifest_is_refused_with_its_cause(folder, text, options, cause):
    wavfile.write(folder / "pair.wav", RATE, PAIR)
    with pytest.raises(StnliveError, match=f"manifest.csv.*{cause}"):
        read_manifest(folder, text, **options)
