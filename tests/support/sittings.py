"""Small archives whose cases differ in their signal, and a rater who marks them with no server."""

from stnlive.displays.review.jobs import ListedTrack
from stnlive.displays.review.opening import open_archive
from stnlive.recordings.options import ReadOptions
from stnlive.study.labelled import read_marked
from stnlive.study.labels.marks import Mark
from tests.support.files import SPK, counts, write_mpx

HEADER = "case,trajectory,electrode,mark,depth_mm,answer"
TRACK = ListedTrack("LT1", "Electrode 1", 0)
ENTRY, DLOR, EXIT = Mark("stn_entry", 3.0), Mark("dlor_exit", 1.0), Mark("stn_exit", -2.0)


def write_cases(folder, *names):
    for name in names:
        for row, depth_mm in enumerate((5, 3, 1, -2)):
            signal = counts(seed=[*str(name).encode(errors="replace"), row])
            path = folder / name / f"LT1D{depth_mm:.3f}F0001.mpx"
            write_mpx(path, {SPK: signal}, start_s=100.0 + 10 * row)


class Sitting:
    """One start of `stnlive review`."""

    def __init__(self, folder, rater="AB"):
        self.archive = open_archive(folder, rater, blind=False)
        self.cases = {case.name: case for case in self.archive.checks}

    def marks(self, name, track=TRACK):
        return self.archive.rater.marks_of(self.cases[name], track)

    def mark(self, name, *marks, track=TRACK):
        self.archive.rater.edit(self.cases[name], track, self.marks(name, track), marks)


def write_marks(path, *rows):
    """Each row has the case, and then the cells from `mark` on."""
    lines = (f"{case},LT1,Electrode 1,{rest}" for case, rest in (r.split(",", 1) for r in rows))
    path.write_text("\n".join([HEADER, *lines, ""]), encoding="utf-8")


def marked(folder, *raters):
    return read_marked(folder, ReadOptions(), raters)


def entries(folder, *raters):
    """Each scored case's entry, by its name."""
    return {
        track.name.split("/LT1")[0]: track.truth.stn_entry_mm for track in marked(folder, *raters)
    }
