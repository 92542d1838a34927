"""Damages files of each kind at random, and reads them as the commands do."""

import contextlib
import random
import shutil

from stnlive import journal
from stnlive.core.errors import StnliveError
from stnlive.protocol.validator import well_formed
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import open_events
from tests.support import bids
from tests.support.files import counts, write_mat, write_mpx
from tests.support.formats import WRITERS, write_workbook
from tests.support.released import FORMAT_1_JOURNAL

TABLE = (
    "File name;Depth;Side;Start;End\n;mm;;s;s\nplain.wav;2,5;L;0;0,04\nplain.wav;1;L;0,04;0,08\n"
)
OTHERS = {
    "LT1D2.500F0001.mpx": write_mpx,
    "LT1D2.500F0001.mat": write_mat,
    "case.stnj": lambda path: shutil.copy(FORMAT_1_JOURNAL, path),
    "table.csv": lambda path: path.write_text(TABLE),
    "table.xlsx": lambda path: write_workbook(path, a=[["file", "depth"], ["plain.wav", 1]]),
}
OF_BIDS = {
    "scans.tsv": "sub-01/sub-01_scans.tsv",
    "channels.tsv": "sub-01/ieeg/sub-01_task-mer_acq-left_run-01_channels.tsv",
    "ieeg.json": "sub-01/ieeg/sub-01_task-mer_acq-left_run-01_ieeg.json",
    "ieeg.eeg": "sub-01/ieeg/sub-01_task-mer_acq-left_run-01_ieeg.eeg",
    "description.json": "dataset_description.json",
    "participants.tsv": "participants.tsv",
}
KINDS = (*WRITERS, *OTHERS, *OF_BIDS)


def fuzz(kind, folder, seeds):
    """Returns how many of the damaged files were refused. Any other exception escapes."""
    path, options = (
        folder / kind,
        ReadOptions(uv_per_count=1.0) if kind.startswith("table") else ReadOptions(),
    )
    WRITERS["plain.wav"](folder / "plain.wav", counts())
    source = path
    if kind in WRITERS:
        WRITERS[kind](path, counts())
        source = folder / "manifest.csv"
        source.write_text(f"file,depth,uv_per_count\n{kind},1,1")
    elif kind in OF_BIDS:
        source = bids.valencia(folder / "set", {"sub-01": {"left": bids.noise([2, 1])}})
        path = source / OF_BIDS[kind]
    else:
        OTHERS[kind](path)
    whole, refused = path.read_bytes(), 0

    def play():
        return list(well_formed(open_events(source, options)))

    assert any(event.TYPE == "chunk" for event in play())
    for seed in seeds:
        path.write_bytes(damaged(whole, random.Random(seed)))
        try:
            play()
        except StnliveError:
            refused += 1
        except BaseException as error:
            error.add_note(f"{kind}, seed {seed}")
            raise
        if kind.endswith(".stnj"):
            with contextlib.suppress(StnliveError):
                list(journal.read_shown(path))
    return refused


def damaged(whole, rng):
    data = bytearray(whole)
    for _ in range(rng.choice([1, 1, 2, 8])):
        # Headers are where a byte matters most.
        at = rng.randrange(min(len(data), rng.choice([64, 700, len(data)])) or 1) if data else 0
        match rng.randrange(5):
            case 0:
                del data[at : rng.choice([None, at + rng.randrange(1, 40)])]
            case 1:
                data[at:at] = data[rng.randrange(len(data) + 1) :][: rng.randrange(200)]
            case 2:
                data[at : at + 4] = rng.choice(
                    [b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", bytes(4), b"9e99"]
                )
            case _:
                data[at : at + 1] = rng.randbytes(1)
    return bytes(data)
