"""One short signal in each format that can be read, and small workbooks."""

import struct
import zipfile
from xml.sax.saxutils import escape

import edfio
import h5py
import numpy as np
from scipy.io import savemat, wavfile

RATE = 25_000


def write_workbook(path, hidden=(), more="", **sheets):
    """An `.xlsx` file. A row is a list of cells, or their XML. `more` is XML of the whole book."""
    base = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    with zipfile.ZipFile(path, "w") as book:
        listed = "".join(
            f'<sheet name="{name}" sheetId="{k}" state="{state}" r:id="r{k}"/>'
            for k, name in enumerate(sheets, 1)
            for state in ["hidden" if name in hidden else "visible"]
        )
        book.writestr(
            "xl/workbook.xml",
            f'<workbook xmlns:r="{base}"><sheets>{listed}</sheets>{more}</workbook>',
        )
        link = '<Relationship Id="r{0}" Type="{1}/{2}" Target="{3}"/>'.format
        links = "".join(
            link(k, base, "worksheet", f"worksheets/{k}.xml") for k in range(1, len(sheets) + 1)
        )
        book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        root = link(1, base, "officeDocument", "xl/workbook.xml")
        book.writestr("_rels/.rels", f"<Relationships>{root}</Relationships>")
        for k, rows in enumerate(sheets.values(), 1):
            data = "".join(f'<row r="{n}">{_cells(n, row)}</row>' for n, row in enumerate(rows, 1))
            book.writestr(
                f"xl/worksheets/{k}.xml", f"<worksheet><sheetData>{data}</sheetData></worksheet>"
            )


def _cells(number, row):
    if isinstance(row, str):
        return row
    return "".join(
        f'<c r="{letter}{number}" t="inlineStr"><is><t>{escape(cell)}</t></is></c>'
        if isinstance(cell, str)
        else f'<c r="{letter}{number}"><v>{cell}</v></c>'
        for letter, cell in zip("ABCDEFGH", row, strict=False)
    )


def write_edf(path, counts, unit="uV", annotations=(), kind="Edf", changes=()):
    """`changes` are pairs of a place in the header and the bytes that go there."""
    top = 2_000 if kind == "Edf" else 4_000_000
    signal = getattr(edfio, f"{kind}Signal")(
        counts.astype(float),
        RATE,
        label="Central",
        physical_dimension=unit,
        physical_range=(-top, top),
        digital_range=(-top, top),
    )
    marks = [edfio.EdfAnnotation(onset_s, None, text) for onset_s, text in annotations]
    file = getattr(edfio, kind)([signal], data_record_duration=0.04, annotations=marks or None)
    data = bytearray(file.to_bytes())
    for at, text in changes:
        data[at : at + len(text)] = text
    path.write_bytes(data)


def write_smr(path, counts):
    """Version 6 with one waveform channel, in blocks of 8,000 samples."""
    parts = np.array_split(counts.astype("<i2"), range(8_000, len(counts), 8_000))
    size, first, tick = 16_384, 5_120, 10**6 // RATE
    data = bytearray(first + size * len(parts))
    last_tick, last = tick * (len(counts) - 1), len(data) - size
    struct.pack_into(
        "<h18x3hi5hid", data, 0, 6, 1, 1, 0, first, 32, 140, 0, size, 0, last_tick, 1e-6
    )
    struct.pack_into("<6x2ih", data, 512, first, last, len(parts))
    struct.pack_into("<ih10pfBbff6p", data, 614, tick, 0, b"MER", RATE, 1, 0, 6553.6, 0, b"uV")
    for k, part in enumerate(parts):
        at, start = first + k * size, tick * 8_000 * k
        links = at - size if k else -1, at + size if at < last else -1
        head = struct.pack("<4i2h", *links, start, start + tick * (len(part) - 1), 1, len(part))
        data[at : at + 20 + part.nbytes] = head + part.tobytes()
    path.write_bytes(data)


def write_wav(path, counts, mark):
    order = ">" if mark == b"RIFX" else "<"
    samples = counts.astype(f"{order}i2").tobytes()
    sizes = struct.pack("<4sI3QI", b"ds64", 28, 0, len(samples), 0, 0) * (mark == b"RF64")
    layout = struct.pack(f"{order}4sI2H2I2H", b"fmt ", 16, 1, 1, RATE, 2 * RATE, 2, 16)
    head = struct.pack(f"{order}4sI", b"data", 2**32 - 1 if sizes else len(samples))
    path.write_bytes(
        mark + b"\xff" * 4 + b"WAVE" + sizes + layout + head + samples + b"LIST\0\0\0\0"
    )


def write_hdf5_struct(path, counts):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["mer/values"], file["mer/interval"] = counts[None].astype(float), [[1 / RATE]]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_brainvision(path, channels, rate_hz=RATE, unit="µV", resolution="1", **form):
    """`channels` maps names to values. `form` may have `dtype`, `by_channel` and `encoding`.

    Its `settings` are further lines of the header, which take the place of the usual ones.
    """
    dtype = form.get("dtype", "<f4")
    values = np.array(list(channels.values()), dtype)
    (values if form.get("by_channel") else values.T).tofile(path.with_suffix(".eeg"))
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]",
        *form.get("settings", ()),
        f"DataFile={path.stem}.eeg",
        "DataFormat=BINARY",
        f"DataOrientation={'VECTORIZED' if form.get('by_channel') else 'MULTIPLEXED'}",
        f"NumberOfChannels={len(channels)}",
        f"SamplingInterval={1e6 / rate_hz}",
        "[Binary Infos]",
        f"BinaryFormat={'IEEE_FLOAT_32' if dtype == '<f4' else 'INT_16'}",
        "[Channel Infos]",
        *(f"Ch{k}={name},,{resolution},{unit}" for k, name in enumerate(channels, 1)),
        "[Coordinates]",
        "Ch1=0,0,0",
    ]
    path.write_bytes("\r\n".join(lines).encode(form.get("encoding", "utf-8")))


def write_nwb(path, counts, conversion=1e-6, times_s=None, names=()):
    """The part of an NWB file that holds one series, as a program other than ours writes it."""
    with h5py.File(path, "w") as file:
        series = file.create_group("acquisition/ElectricalSeries")
        series.attrs["neurodata_type"] = "ElectricalSeries"
        series["data"] = counts
        series["data"].attrs["conversion"] = conversion
        series["electrodes"] = np.arange(len(names) or 1)
        if names:
            file["general/extracellular_ephys/electrodes/label"] = list(names)
        if times_s is None:
            series["starting_time"] = 100.0
            series["starting_time"].attrs["rate"] = float(RATE)
        else:
            series["timestamps"] = times_s


def _timed(counts, per_s):
    return np.column_stack([per_s * np.arange(len(counts)) / RATE, counts])


def _cell(counts):
    cell = np.empty((1, 1), object)
    cell[0, 0] = counts[None]
    return cell


WRITERS = {
    "plain.wav": lambda path, x: wavfile.write(path, RATE, x),
    "rf64.wav": lambda path, x: write_wav(path, x, b"RF64"),
    "rifx.wav": lambda path, x: write_wav(path, x, b"RIFX"),
    "plain.edf": write_edf,
    "odd.edf": lambda path, x: write_edf(
        path, x, changes=[(168, b"??"), (236, b"-1\0\0\0"), (360, b"-2000,0")]
    ),
    "plain.bdf": lambda path, x: write_edf(path, x, kind="Bdf"),
    "plain.smr": write_smr,
    "floats.vhdr": lambda path, x: write_brainvision(path, {"a": x / 4}, resolution="4"),
    "recorder.vhdr": lambda path, x: write_brainvision(
        path, {"a": x}, resolution="", dtype="<i2", by_channel=True, encoding="latin-1"
    ),
    "plain.nwb": write_nwb,
    "timed.nwb": lambda path, x: write_nwb(path, x[:, None], times_s=_timed(x, 1)[:, 0]),
    "v4.mat": lambda path, x: savemat(path, {"x": x.astype(float), "Fs": RATE}, format="4"),
    "timed.mat": lambda path, x: savemat(path, {"t": _timed(x, 1)[:, 0], "x": x, "note": "a"}),
    "struct.mat": lambda path, x: savemat(
        path, {"d": {"label": "a", "trial": _cell(x), "fsample": RATE}}, do_compression=True
    ),
    "old.mat": lambda path, x: savemat(
        path, {"CElectrode2": x, "CElectrode2_KHz": 25, "CLFP2": x[::2], "CLFP2_KHz": 1}
    ),
    "v73.mat": write_hdf5_struct,
    "timed.npy": lambda path, x: np.save(path, _timed(x, 1).T),
    "seconds.csv": lambda path, x: np.savetxt(
        path, _timed(x, 1), ["%.5f", "%d"], ",", header="Time,MER", footer="End"
    ),
    "milliseconds.txt": lambda path, x: np.savetxt(path, _timed(x, 1000)[:, ::-1], ["%d", "%.2f"]),
}
"""Each file states its rate, and holds microvolts."""
